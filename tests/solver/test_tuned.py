"""The tuned method at full size, with shortfall, pins and hard limits."""

import runpy
from typing import NamedTuple

import numpy as np
import pytest
from cases import CHAIN, RULES, SALE, random_case
from pytest import approx

import linoplan
from linoplan.solver.methods.linear import tuned
from linoplan.solver.methods.linear.fronts import Fronts


class Outcome(NamedTuple):
    objective: float | None
    """None if there is no plan."""
    fell_back: bool
    """Whether the tuned method handed over to the plain one."""


def outcome(problem, method):
    messages = []
    try:
        objective = problem.solve(method=method, progress=messages.append).objective
    except linoplan.InfeasibleError:
        objective = None
    return Outcome(objective, tuned.FALLING_BACK in messages)


def case_with_random_rules(seed):
    rng = np.random.default_rng(seed)
    rules = {rule for rule in (*RULES, *SALE, *CHAIN) if rng.random() < 0.4}
    if seed % 3 == 0:  # a least share needs its pair to be allowed
        rules = rules - {"allowed", "families"} | {"shares"}
    case = random_case(seed, *rng.integers([2, 1, 1, 1], [8, 5, 4, 5]), rules)
    if seed % 4 == 0:  # equal ores, so that many plans and many prices tie
        case["production_grade"] = case.production_grade.isel(primary=0, drop=True)
    return case


@pytest.fixture(scope="module")
def case(root):
    return runpy.run_path(str(root / "benchmarks/cases.py"))["make_case"]("quarterly-3-tight")


@pytest.fixture(scope="module")
def plan(case):
    return linoplan.solve(case, method="tuned")


def test_it_has_the_plain_optimum_and_no_dust(case, plan):
    assert plan["shortfall"].max() > 0
    assert plan.objective == approx(linoplan.solve(case, method="plain").objective, rel=1e-9)
    assert plan["flow_mass"].min() > 1e-5


def test_every_run_gives_the_same_plan(case, plan):
    assert linoplan.solve(case, method="tuned").dataset.equals(plan.dataset)


def test_the_marginal_value_of_demand_is_right(full_plan):
    case = full_plan.case
    step = 1e-3
    more = case.assign(demand=case.demand + step * (case["product"] == "PFin43"))
    slope = (linoplan.solve(more).objective - full_plan.objective) / step
    marginal = full_plan["marginal_demand"].sel(product="PFin43").sum().item()
    assert slope == approx(marginal, rel=1e-3)


def test_an_added_constraint_on_flows_that_no_guess_would_pick_is_honoured(full_plan):
    problem = linoplan.build(full_plan.case)
    used = problem.flows.merge(full_plan.flows, how="left")["mass"].notna()
    flow = problem.model.variables["flow"]
    unused = used[~used].index[::500]
    problem.model.add_constraints(flow.loc[unused] >= 1, name="forced")
    assert problem.solve(method="tuned").objective > full_plan.objective
    assert flow.solution.values[unused].min() == approx(1)


@pytest.mark.parametrize(("price", "demand_weight"), [(0, 1e4), (80, 0.0)])
def test_ties_do_not_make_it_fall_back(case, price, demand_weight):
    tied = case.drop_vars("target").assign(price=price, demand_weight=demand_weight)
    assert not outcome(linoplan.build(tied), "tuned").fell_back


def test_it_agrees_with_plain_highs_and_seldom_falls_back(count=24):
    fell_back = []
    for seed in range(count):
        problem = linoplan.build(case_with_random_rules(seed))
        expected = outcome(problem, "plain").objective
        found = outcome(problem, "tuned")
        if expected:
            assert found.objective == approx(expected, rel=1e-6, abs=1e-5), seed
        else:  # no plan, or one that costs nothing
            assert found.objective == expected, seed
        if expected is not None:
            fell_back.append(found.fell_back)
    assert np.mean(fell_back) <= 0.1, f"{sum(fell_back)} of {len(fell_back)}"


def test_flows_left_out_are_taken_back(monkeypatch):
    problem = linoplan.build(linoplan.examples.synthetic(periods=2))
    expected = outcome(problem, "tuned")
    monkeypatch.setattr(tuned, "SPARE_COLUMNS", 1)
    assert outcome(problem, "tuned") == (approx(expected.objective, rel=1e-9), False)


def test_fronts_solve_a_sparse_system():
    rng = np.random.default_rng(1)
    cliques = [np.unique(rng.integers(start, start + 300, 60)) for start in range(0, 1700, 20)]
    dense = np.eye(2000)
    for rows in cliques:
        vector = rng.normal(size=len(rows))
        dense[np.ix_(rows, rows)] += np.outer(vector, vector)

    fronts = Fronts(2000, cliques, pairs=np.empty((2, 0), dtype=int))
    dense = dense[np.ix_(fronts.order, fronts.order)]
    matrix = np.zeros(fronts.size)
    i, j = np.nonzero(np.tril(dense))
    matrix[fronts.place(i, j)] = dense[i, j]
    fronts.factor(matrix)
    assert len(fronts.widths) > 3
    assert fronts.solve(dense @ np.arange(2000.0)) == approx(np.arange(2000), abs=1e-6)
