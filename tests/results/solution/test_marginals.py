"""Each marginal value is the slope that solving again with a small change finds."""

import numpy as np
import pytest
from cases import NAN, random_case, two_ores
from pytest import approx

import linoplan
from linoplan import edit, solve

HARD_GRADES = ("pinned_grade", "pinned_mean_grade", "hard_lower", "hard_upper")
RULES = {"allowed", "shifts", "limits", "terminals", "money", "plants"}


def test_values_worked_out_on_paper():
    # One more rich kt replaces a poor one: 6 points. One more kt of demand is poor: 3 points off.
    plan = solve(two_ores(stock=[20, 100]))
    assert plan["marginal_stock"].values == approx([-6, 0])
    assert plan["marginal_demand"].item() == approx(3)
    assert np.isnan(plan["marginal_production"]).all()

    forbidden = solve(two_ores(allowed=[0, 1], stock=150))
    assert forbidden["marginal_allowed"].values.ravel() == approx([-6, NAN], nan_ok=True)

    pinned = solve(two_ores(pinned_grade=66, upper=65.5))
    assert pinned["marginal_pinned_grade"].item() == approx(100)


def test_a_pair_is_priced_for_a_product_with_no_ore():
    plan = solve(two_ores(allowed=0, hard_lower=63))
    assert plan["marginal_allowed"].values.ravel() == approx([3 - 1000, 0])


def slope(plan, name, index, step):
    """The change of the objective for each unit of a step in one cell of an input."""
    marginals = plan[f"marginal_{name}"]
    values = plan.case[name].broadcast_like(marginals).transpose(*marginals.dims).copy(deep=True)
    values[index] += step
    if values[index] < 0 and name not in HARD_GRADES:
        return -np.inf
    try:
        return (solve(plan.case.assign({name: values})).objective - plan.objective) / step
    except linoplan.InfeasibleError:
        return np.inf * np.sign(step)


def feasible_plans(rules):
    for seed in range(200):
        case = random_case(seed, 6, 3, 2, 2, RULES | rules)
        try:
            yield solve(case)
        except linoplan.InfeasibleError:
            continue


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("stock", "classes"),
        ("production", "classes"),
        ("terminal_capacity", "classes"),
        ("plant_capacity", "classes"),
        ("demand", "guarantees"),
        ("min_delivery", "guarantees"),
        ("min_use", "guarantees"),
        ("hard_lower", "guarantees"),
        ("hard_upper", "guarantees"),
        ("must_use", "must_use"),
        ("rail_max", "contract"),
        ("imposed_mass", "imposed"),
        ("pinned_grade", "pins"),
        ("pinned_mean_grade", "pins"),
    ],
)
def test_a_small_change_confirms_each_value(name, rule):
    confirmed = 0
    for plan in feasible_plans({rule}):
        values = plan.dataset.get(f"marginal_{name}")
        if values is None or not (np.abs(values) > 1e-3).any():
            continue
        index = np.unravel_index(np.nanargmax(np.abs(values.values)), values.shape)
        step = 1e-7 if name in HARD_GRADES else 1e-3
        below = slope(plan, name, index, -step)
        above = slope(plan, name, index, step)
        # At a kink the value lies between the two slopes; elsewhere all three agree.
        slack = 2e-3 * abs(values.values[index])
        assert below - slack <= values.values[index] <= above + slack
        if above - below <= slack:
            confirmed += 1
        if confirmed == 2:
            break
    assert confirmed == 2


def test_a_little_ore_through_a_forbidden_pair_gains_what_was_promised():
    checked = 0
    for plan in feasible_plans({"guarantees", "pins", "must_use"}):
        values = plan.dataset.get("marginal_allowed")
        delivers = (plan["delivered"] > 0).all("quarter")
        if values is None or not (values.where(delivers) < -1e-3).any():
            continue
        best = values[values.where(delivers).argmin(...)]
        pair = best["primary"].item(), best["product"].item()
        problem = linoplan.build(edit.allow(plan.case, *pair))
        through = (problem.flows[["primary", "product"]] == list(pair)).all(axis=1)
        flow = problem.model.variables["flow"]
        problem.model.add_constraints(flow.loc[through[through].index].sum() <= 1e-3)
        gain = (problem.solve().objective - plan.objective) / 1e-3
        assert gain >= best.item() * (1 + 1e-4)
        if gain == approx(best.item(), rel=1e-4):
            checked += 1
        if checked == 4:
            break
    assert checked == 4


def test_bottlenecks_are_ranked():
    case = two_ores(stock=[30, 100], primary_terminal=["TC1", ""], terminal_capacity=20)
    first = solve(case).explain().bottlenecks.iloc[0].tolist()
    assert first == ["terminal_capacity", "TC1", "Q1", "raise", approx(6), "kt"]
