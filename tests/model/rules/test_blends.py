"""Shares, most ores and least mass. See `two_ores` for the base of the small cases."""

import numpy as np
import pytest
from cases import NAN, random_case, random_cases, two_ores, use
from hypothesis import given, settings
from pytest import approx
from reference import Reference

import linoplan
from linoplan import solve
from linoplan.solver.methods.whole import search

OTHERS = ("limits", "money", "terminals", "guarantees", "ships", "trains", "port", "imposed")


def test_shares_bound_each_ore_and_have_marginal_values():
    plan = solve(two_ores(max_share=[30, NAN]))
    assert use(plan) == approx([30, 70])
    assert plan["marginal_max_share"].values.ravel() == approx([-6, NAN], nan_ok=True)
    assert use(solve(two_ores(min_share=[80, 0]))) == approx([80, 20])
    plan = solve(two_ores(min_share=[80, 0], stock=[40, 100]))
    assert plan["delivered"].item() == approx(50)
    assert plan.explain().shortfalls["cause"][0] == "share"


def test_most_ores_and_least_mass():
    plan = solve(two_ores(max_ores=1, target=66))
    assert (use(plan), plan.dataset.attrs["objective_in_fractions"]) == (approx([100, 0]), 0)
    assert use(solve(two_ores(min_ore_mass=20, target=67.2))) == approx([80, 20])
    assert use(solve(two_ores(min_ore_mass=20, target=67.6))) == approx([100, 0])
    assert solve(two_ores(max_ores=1, stock=60)).explain().shortfalls["cause"][0] == "most ores"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"max_ores": 1, "stock": 60}, ["only 1 of its ores", "Raise max_ores of A from 1 to 2"]),
        ({"min_share": [70, 0], "stock": [50, 99]}, ["rich into A must be at least 70 %", "to 50"]),
        ({"min_ore_mass": 60, "stock": 90}, ["must give at least 60 kt", "from 100 to 120"]),
    ],
)
def test_conflicts_and_repairs(changes, words):
    case = two_ores(min_delivery=100, **changes)
    with pytest.raises(linoplan.InfeasibleError) as caught:
        solve(case)
    assert all(word in str(caught.value) for word in words), caught.value
    assert all(solve(repair.apply(case)) for repair in caught.value.conflict.repairs)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"min_share": 60}, ["min_share[product=A]", "add up to 120 %"]),
        ({"max_share": 0.6}, ["add up to only 1.2 %", "give 40, and not 0.4"]),
        ({"max_share": 60, "max_ores": 1}, ["1 largest"]),
        ({"max_share": 160}, ["160 is above 100"]),
        ({"min_share": [10, 0], "allowed": [0, 1]}, ["primary=rich", "forbidden"]),
        ({"min_share": 10, "max_ores": 1}, ["2 ores have a min_share"]),
        ({"max_ores": 2.5}, ["2.5 is no positive whole number"]),
        ({"max_ores": 0}, ["0 is no positive whole number"]),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(linoplan.InputError) as caught:
        linoplan.check(two_ores(**changes))
    assert all(word in str(caught.value) for word in words), caught.value


def test_the_past_of_a_replan_keeps_its_blends():
    plan = solve(two_ores(2, stock=200))
    new = linoplan.replan(plan, plan.case.assign(max_ores=1), shipped="Q1")
    assert new.flows.groupby("period").size().tolist() == [2, 1]
    assert new.warnings[0].startswith("max_ores: gives way")


@settings(max_examples=settings.default.max_examples // 2)
@given(random_cases(("shares", "few ores", *OTHERS), always=["few ores"]))
def test_agrees_with_the_loop_written_model(case):
    if "imposed" not in case.dims:
        case = case.isel(product=slice(2))
    if "min_share" in case:
        case["max_ores"] = case.max_ores + 4
    expected = Reference(case).minimise()
    try:
        plan = solve(case)
    except linoplan.InfeasibleError:
        assert expected is None
    else:
        assert (plan.status, plan.objective) == ("optimal", approx(expected, rel=1e-6, abs=1e-5))


def test_the_search_for_large_cases_keeps_every_rule_and_improves(monkeypatch):
    case = random_case(5, 7, 4, 3, 3, {"limits", "money", "terminals"})
    case = case.assign(max_ores=2, min_ore_mass=1.0)
    best = solve(case).objective
    monkeypatch.setattr(search, "FEW_WHOLE_NUMBERS", 0)
    monkeypatch.setattr(search._Search, "branch", lambda _: search.Status.FEASIBLE)
    found = solve(case)
    monkeypatch.setattr(search, "FEW_WHOLE_NUMBERS", np.inf)
    assert best - 1e-6 <= found.objective < solve(case).objective
    assert found.flows.groupby(["product", "period"])["primary"].nunique().max() == 2
    assert found.dataset.attrs["bound"] <= best
