"""Strict and balanced rankings of the goals."""

import pytest
import xarray as xr
from cases import random_cases, two_ores
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from reference import Reference

import linoplan
from linoplan import solve

GOALS = ["demand", "limits", "targets", "margin"]


def by_goal(plan):
    return plan["objective_by_goal"].to_series().to_dict()


def test_a_strict_order_ignores_the_size_of_the_weights():
    case = two_ores(stock=[20, 100], demand_weight=2)
    assert solve(case)["delivered"].item() == approx(40)
    assert solve(case, ranking="strict")["delivered"].item() == approx(100)
    assert solve(case.assign(demand_weight=1e6), order="targets,demand")["delivered"] == approx(40)


def test_a_later_goal_may_use_the_tolerance_and_no_more():
    case = two_ores(stock=[20, 60])
    assert solve(case, ranking="strict")["shortfall"].item() == approx(20, rel=1e-9)
    assert solve(case, ranking="strict", tolerance=0.1)["shortfall"].item() == approx(22)


def test_an_order_by_priority_class():
    case = two_ores(products=2, stock=[50, 150], grade_weight=[1, 99], grade_priority=["CR", "PI"])
    assert solve(case)["grade"].values.ravel() == approx([62, 65])
    assert solve(case, order="priority")["grade"].values.ravel() == approx([65, 62])


def test_balanced_shares_the_bad_ore():
    # The deviations of 300 in all split so that 1·a = 2·b.
    case = two_ores(products=2, stock=[50, 150], grade_weight=[1, 2])
    assert solve(case)["grade"].values.ravel() == approx([62, 65])
    plan = solve(case, ranking="balanced")
    assert plan["grade"].values.ravel() == approx([63, 64])
    assert plan.objective == approx(400)
    assert "marginal_demand" not in plan.dataset


def test_balanced_shares_a_shortfall_and_still_the_bad_ore():
    plan = solve(two_ores(products=2, stock=[40, 120]), ranking="balanced")
    assert plan["shortfall"].values.ravel() == approx([20, 20])
    assert plan["grade"].values.ravel() == approx([63.5, 63.5])


def test_balanced_then_takes_the_least_total():
    allowed = xr.DataArray([[0, 1], [1, 1]], dims=("primary", "product"))
    plan = solve(two_ores(products=2, stock=200, allowed=allowed), ranking="balanced")
    assert plan["grade"].values.ravel() == approx([62, 65])


@settings(max_examples=settings.default.max_examples // 2)
@given(random_cases(always=["money", "limits"]), st.permutations(GOALS))
def test_a_strict_order_agrees_with_the_loop_written_model(case, order):
    reference = Reference(case)
    if reference.minimise() is None:
        return
    found = by_goal(solve(case, order=order))
    for goal in order:
        least = reference.minimise(reference.cost(goal))
        assert found[goal] == approx(least, rel=1e-3, abs=0.5)
        reference.row(reference.cost(goal), high=least + 1e-9 * abs(least) + 1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": "demand,limts"}, "Did you mean 'limits'"),
        ({"ranking": "balance"}, "Did you mean 'balanced'"),
        ({"ranking": "balanced", "order": "demand"}, "no effect"),
        ({"tolerance": 0.1}, "no effect"),
    ],
)
def test_a_wrong_option_is_bad_input(options, message):
    with pytest.raises(linoplan.InputError, match=message):
        solve(two_ores(), **options)
