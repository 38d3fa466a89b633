"""Processes, yards, routes and port stock. See `two_ores` for the base of the small cases."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from cases import CHAIN, LOGISTICS, NAN, SALE, random_case, random_cases, two_ores, use
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from reference import Reference

import linoplan
from linoplan import solve
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import Engine
from linoplan.solver.tightening import whole_number_rows

EVERYTHING = {*CHAIN, "money", "limits", "plants"}


def by_period(*values):
    return "quarter", list(values)


def screen(**changes):
    """Run-of-mine gives 25 % of rich ore and 75 % of poor, and only the rich sells."""
    terms = {
        "stock": None,
        "target": None,
        "production_grade": [68.0, 62.0],
        "allowed": [1, 0],
        "process_yield": (("process", "primary"), [[0.25, 0.75]]),
    }
    return two_ores(**terms | changes).assign_coords(process=["screen"])


def conflict(case):
    with pytest.raises(linoplan.InfeasibleError) as caught:
        solve(case)
    assert all(solve(repair.apply(case)) for repair in caught.value.conflict.repairs)
    return str(caught.value)


def test_a_co_product_is_made_too_and_can_fill_the_yard():
    plan = solve(screen(process_cost=1.0))
    assert plan["feed"].item() == approx(400)
    assert plan["yard_stock"].values.ravel() == approx([0, 300])
    assert (plan["margin"].item(), plan["whole_margin"].item()) == approx((0, -400))
    plan = solve(screen(max_stock=150.0))
    assert plan["delivered"].item() == approx(50)
    assert plan["marginal_max_stock"].values.ravel() == approx([0, -1000 / 3])
    assert plan.explain().shortfalls["cause"].tolist() == ["stock limit"]


def test_washing_draws_on_the_lots_and_on_a_resource():
    case = screen(
        stock=[0, 200.0],
        process_yield=(("process", "primary"), [[0.8, 0]]),
        process_feed="poor",
        process_use=2.0,
        resource_capacity=("resource", [200.0]),
        must_use=[NAN, 0],
    ).assign_coords(resource=["water"])
    plan = solve(case)
    assert plan["delivered"].item() == approx(80)
    assert plan["closing_stock"].values.ravel() == approx([0, 100])
    assert plan["marginal_resource_capacity"].item() == approx(-400)
    assert "water is used up" in plan.explain().shortfalls["reason"][0]


def test_a_second_route_takes_what_the_first_cannot():
    case = two_ores(primary_terminal="T1", terminal_capacity=("terminal", [60.0, 500]))
    case = case.assign_coords(terminal=["T1", "T2"])
    plan = solve(case.assign(route_cost=(("primary", "terminal"), [[NAN, 2], [NAN, NAN]])))
    assert plan["route_load"].values.ravel() == approx([10, 40, 50, 0])
    assert plan.objective == approx(80)
    assert plan["marginal_route"].sel(primary="poor").values.ravel() == approx([0, -2])


def test_trains_run_ahead_of_a_ship_and_demand_is_no_sum_of_trains():
    ship = {"ship_product": "A", "ship_cargo": 100.0, "ship_first_period": "Q2", "demand": 0.0}
    case = two_ores(2, **ship, rail_max=60.0, train_size=15.0).assign_coords(ship=["Aurora"])
    assert "rail_max" in conflict(case)
    plan = solve(case.assign(port_stock_capacity=60.0))
    assert plan["railed"].sum() >= 105 - 1e-6 and plan["port_stock"][0] >= 45 - 1e-6
    assert use(plan) == approx([50, 50])


def test_old_ore_at_the_port_does_not_stand_in_for_new():
    case = two_ores(
        2,
        stock=[100.0, 0],
        stock_grade=60.0,
        production=by_period(0, 100.0),
        production_grade=66.0,
        hard_lower=65.0,
        demand=by_period(0, 100.0),
        rail_max=by_period(100.0, 0),
        port_stock_capacity=100.0,
    )
    assert solve(case)["delivered"].sum() == 0


def test_a_yard_overflows_in_the_planners_words():
    case = two_ores(
        3,
        stock=None,
        production=150.0,
        production_grade=65.0,
        min_production=150.0,
        demand=by_period(250.0, 250, 200),
        primary_yard="North",
        yard_capacity=150.0,
    )
    text = conflict(case)
    assert (
        "Yard North overflows in Q3: its plants must make 900 kt and only 700 kt can leave" in text
    )
    assert "Raise yard_capacity of North in Q3 from 150 to 200 kt" in text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"process_yield": -0.2}, ["process_yield", "-0.2 is negative"]),
        ({"process_feed": "pour"}, ["process_feed[process=screen]", "Did you mean 'poor'"]),
        ({"primary_yard": "Nrth", "yard": ("yard", ["North"])}, ["unknown yard 'Nrth'"]),
        ({"min_stock": 9.0, "max_stock": 5.0}, ["min_stock", "9 is above max_stock"]),
        ({"stock_value": 3.0, "process_cost": 1.0}, ["process=screen", "earn without limit"]),
        ({"demand": np.inf, "price": 9.0}, ["process=screen", "earn without limit"]),
        ({"production_grade": NAN, "target": 65.0}, ["production_grade", "from a process"]),
    ],
)
def test_bad_input_is_named(changes, words):
    for call in (linoplan.check, solve):
        with pytest.raises(linoplan.InputError) as caught:
            call(screen(**changes))
        assert all(word in str(caught.value) for word in words), caught.value


def test_a_process_that_something_else_limits_may_earn():
    assert solve(screen(stock_value=3.0, max_stock=600.0))["feed"].item() == approx(800)


@given(random_cases((*LOGISTICS, *SALE[:1], *CHAIN)), st.sampled_from(CHAIN), st.integers(0, 10**6))
def test_agrees_with_the_loop_written_model(case, rule, seed):
    whole = random_case(seed, 3, 2, 1, 3, {rule, "port", "routes", "trains", "ships", "money"})
    each = whole if seed % 2 else case
    expected = Reference(each).minimise()
    try:
        plan = solve(each)
    except linoplan.InfeasibleError as error:
        assert expected is None
        assert all(linoplan.check(repair.apply(each)) for repair in error.conflict.repairs)
    else:
        assert (plan.status, plan.objective) == ("optimal", approx(expected, rel=1e-6, abs=1e-5))


def plans(rules, periods=3, time="quarter"):
    for seed in range(100):
        try:
            yield solve(random_case(seed, 4, 2, 2, periods, rules, time))
        except linoplan.InfeasibleError:
            continue


@pytest.mark.parametrize("seed", range(6))
def test_no_tightening_row_cuts_off_a_plan(seed):
    """Brute force: no count of trains that some row forbids has a plan."""
    commitment = "guarantees" if seed % 2 else "must_use"
    rules = {"routes", "port", "trains", "money", "contract", commitment}
    case = random_case(seed, 2, 2, 1, 2, rules).assign(train_size=("primary", [30.0, 22.0]))
    model = linoplan.build(case.assign(transport="rail"))._snapshot()
    program = model.program
    trains = model.columns["trains"].positions
    matrix, upper = whole_number_rows(model)
    counts = np.array([*itertools.product(range(4), repeat=len(trains))], dtype=float)
    forbidden = counts[(matrix[:, trains] @ counts.T > upper[:, None] + 1e-9).any(axis=0)]
    assert len(forbidden)
    for count in forbidden:
        low, high = program.lower.copy(), program.upper.copy()
        low[trains] = high[trains] = count
        fixed = replace(program, lower=low, upper=high, integer=program.integer & False)
        assert not Engine(fixed, Clock()).simplex().has_values


@pytest.mark.parametrize(
    "name",
    [
        "min_production",
        "yard_capacity",
        "min_stock",
        "process_capacity",
        "port_stock_capacity",
        "stock",
    ],
)
def test_a_small_change_confirms_each_marginal_value(name):
    def has_a_price(plan):
        return np.any(abs(plan.dataset.get(f"marginal_{name}", 0)) > 0.01)

    plan = next(filter(has_a_price, plans(EVERYTHING - {"plants"}, 2)))
    values = plan[f"marginal_{name}"]
    index = np.unravel_index(np.nanargmax(np.abs(values.values)), values.shape)
    slopes = []
    for step in (-1e-3, 1e-3):
        changed = plan.case[name].broadcast_like(values).transpose(*values.dims).copy(deep=True)
        changed[index] += step
        slopes.append((solve(plan.case.assign({name: changed})).objective - plan.objective) / step)
    assert slopes[0] - 1e-3 <= values.values[index] <= slopes[1] + 1e-3


def test_a_replan_keeps_what_was_made_and_moved(tmp_path):
    for plan in itertools.islice(plans(EVERYTHING), 3):
        plan.save(tmp_path / "plan.nc")
        case = plan.case
        past = {"quarter": ["T8"]}
        is_past = case.quarter == "T8"
        changed = case.assign(
            demand=case.demand * 1.2,
            process_capacity=case.process_capacity.where(~is_past, 0.5),
            port_stock_capacity=case.port_stock_capacity.where(~is_past, 0),
            process_cost=case.process_cost + 50,
        )
        new = linoplan.replan(linoplan.load_plan(tmp_path / "plan.nc"), changed, shipped="T8")
        for name in ("made", "feed", "yard_stock", "port_stock", "route_load"):
            xr.testing.assert_allclose(new[name].sel(past), plan[name].sel(past), atol=1e-7)
        assert new.explain().text()


def test_a_roll_up_sums_the_decisions_and_keeps_the_last_stock():
    plan = next(plans(EVERYTHING, 6, "month"))
    rolled = linoplan.roll_up(plan)
    for name in ("made", "feed", "route_load", "whole_margin", "terminal_load"):
        assert rolled[name].values == approx(
            plan[name].variable.coarsen({"month": 3}, "sum").values, abs=1e-7
        )
    for name in ("yard_stock", "port_stock"):
        assert rolled[name].values == approx(plan[name].values[..., 2::3], abs=1e-7)


def test_a_split_shares_rates_and_keeps_levels():
    case = screen(max_stock=90.0, process_capacity=300.0, yard_cost=3.0, port_stock_capacity=20.0)
    months = linoplan.split(case)
    names = ("max_stock", "process_capacity", "yard_cost", "port_stock_capacity")
    assert [months[name].max().item() for name in names] == approx([90, 100, 1, 20])


@settings(max_examples=settings.default.max_examples // 4)
@given(st.integers(0, 10**6), st.sampled_from(["weighted", "strict", "balanced"]))
def test_every_ranking_is_explained(seed, ranking):
    case = random_case(seed, 4, 2, 2, 2, EVERYTHING - {"yards", "making"})
    why = solve(case, ranking=ranking).explain()
    assert all(why.shortfalls["cause"]) and "added rule" not in why.text(None)
