"""The tuned method at full size, with shortfall, pins and hard limits."""

import runpy

import pytest
from pytest import approx

import linoplan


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


def test_the_marginal_value_of_demand_is_right_though_rows_were_bounds(full_plan):
    case, step = full_plan.case, 1e-3
    more = case.assign(demand=case.demand + step * (case["product"] == "PFin43"))
    slope = (linoplan.solve(more).objective - full_plan.objective) / step
    assert slope == approx(
        full_plan["marginal_demand"].sel(product="PFin43").sum().item(), rel=1e-3
    )


def test_an_added_constraint_on_flows_that_no_guess_would_pick_is_honoured(full_plan):
    problem = linoplan.build(full_plan.case)
    used = problem.flows.merge(full_plan.flows, how="left")["mass"].notna()
    flow = problem.model.variables["flow"]
    unused = used[~used].index[::500]
    problem.model.add_constraints(flow.loc[unused] >= 1, name="forced")
    assert problem.solve(method="tuned").objective > full_plan.objective
    assert flow.solution.values[unused].min() == approx(1)


@pytest.mark.parametrize("money", [False, True])
def test_ties_do_not_keep_it_going_round_after_round(case, money):
    tied = case.drop_vars("target").assign(price=80 * money, demand_weight=1e4 * (not money))
    messages = []
    linoplan.solve(tied, method="tuned", progress=messages.append)
    assert sum(message.startswith("Solving with") for message in messages) <= 6
