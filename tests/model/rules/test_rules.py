"""Each rule on a case small enough to work out on paper. See `two_ores` for the base."""

import numpy as np
import pytest
from cases import NAN, two_ores, use
from pytest import approx

import linoplan
from linoplan import edit, solve


def test_an_even_blend_hits_the_target():
    plan = solve(two_ores())
    assert (plan.status, plan.objective) == ("optimal", approx(0))
    assert use(plan) == approx([50, 50])


def test_stock_limits_a_lot():
    # 20 rich + 80 poor is 63.2 %: 1.8 points on 100 kt.
    assert solve(two_ores(stock=[20, 100])).objective == approx(180)


def test_demand_is_never_exceeded_and_the_rest_is_shortfall():
    plan = solve(two_ores(stock=[30, 30]))
    assert (plan["shortfall"].item(), plan.objective) == approx((40, 40_000))


def test_a_cheap_shortfall_beats_shipping_off_grade():
    # Poor ore beyond the first 20 kt costs 3 a unit, and shortfall 2.
    plan = solve(two_ores(stock=[20, 100], demand_weight=2))
    assert (plan["delivered"].item(), plan.objective) == approx((40, 120))


def test_production_carries_forward_but_not_back():
    made = (("primary", "quarter"), [[0, 80, 0], [0, 80, 0]])
    case = two_ores(3, stock=0, production=made, production_grade=[68, 62], demand=70)
    plan = solve(case)
    assert plan["delivered"].values[0] == approx([0, 70, 70])
    assert plan["closing_stock"].sum("primary").values == approx([0, 90, 20])
    assert set(plan.flows.origin) == {"Q2"}


def test_stock_counts_in_the_grade_where_nothing_is_produced():
    case = two_ores(stock=[0, 100], production=0, production_grade=0)
    assert solve(case).objective == approx(300)


def test_families_never_mix():
    plan = solve(two_ores(primary_family=["LO", "SF"], product_family=["SF"]))
    assert use(plan) == approx([0, 100])


def test_a_forbidden_pair_is_not_blended():
    assert use(solve(two_ores(allowed=[1, 0]))) == approx([100, 0])


@pytest.mark.parametrize(("transport", "rich"), [("rail", 25), ("Rodoviário", 50)])
def test_the_rail_shift_applies_to_rail_products_only(transport, rich):
    # By rail the ores are 68 and 64.
    assert use(solve(two_ores(rail_shift=[0, 2], transport=transport)))[0] == approx(rich)


def test_the_specification_applies_after_the_port_shift():
    plan = solve(two_ores(port_shift=1.5, transport="road"))
    assert (*use(plan), plan["grade"].item()) == approx((25, 75, 65))


def test_a_soft_limit_adds_to_the_cost_of_the_target():
    # 62 % is 3 off target and 2 below the limit.
    assert solve(two_ores(stock=[0, 100], lower=64)).objective == approx(500)


def test_limits_follow_from_the_standard_deviation():
    assert solve(two_ores(stock=[100, 0], std_dev=0.5)).objective == approx(300 + 200)
    assert solve(two_ores(stock=[100, 0], std_dev=0.5, tolerance=1)).objective == approx(550)


def test_a_limit_is_measured_on_what_is_delivered():
    # 50 kt at 62 %: 150 off target, 100 below the limit, and 50 short.
    assert solve(two_ores(stock=[0, 50], lower=64)).objective == approx(50_250)


def test_a_target_may_be_absent_or_outside_its_limits():
    assert solve(two_ores(target=None, lower=63, upper=64)).objective == approx(0)
    # Anywhere from 64 to 65 costs one point in all.
    assert solve(two_ores(lower=63, upper=64)).objective == approx(100)


def test_zero_is_a_value():
    case = two_ores(stock_grade=[1, 2], target=0)
    assert solve(case).objective == approx(100)
    assert use(solve(two_ores(must_use=[0, NAN]))) == approx([0, 100])


@pytest.mark.parametrize(
    ("changes", "weight"),
    [
        ({"std_dev": 2, "grade_priority": "CR"}, 15),
        ({"std_dev": 2, "grade_priority": "Muito Crítico"}, 50),
        ({"std_dev": 2, "grade_priority": "slightly important"}, 0.5),
        ({}, 3 / 0.65),
        ({"target": None, "lower": 65}, 3 / 0.65),
        ({"target": 0, "stock_grade": 3}, 3),
    ],
)
def test_a_class_sets_the_grade_weight(changes, weight):
    case = two_ores(stock=[0, 100], grade_weight=None, **changes)
    assert solve(case).objective == approx(300 * weight)


def test_a_class_sets_the_demand_weight():
    assert solve(two_ores(stock=0, demand_weight=None)).objective == approx(100 * 10_000)
    case = two_ores(stock=0, demand_weight=None, demand_priority="PI")
    assert solve(case).objective == approx(100 * 100)


def test_a_pin_replaces_the_target_but_not_the_limits():
    plan = solve(two_ores(pinned_grade=66.5, upper=66))
    assert (*use(plan), plan.objective) == approx((75, 25, 50))


def test_a_horizon_pin_holds_the_weighted_mean():
    plan = solve(two_ores(2, demand=("quarter", [20, 80]), pinned_mean_grade=66.5))
    assert (*use(plan), plan.objective) == approx((75, 25, 150))


def test_a_pin_met_by_delivering_nothing_is_said():
    with pytest.warns(linoplan.LinoplanWarning, match="70 is met only by delivering nothing in Q1"):
        plan = solve(two_ores(pinned_grade=70))
    assert plan["delivered"].item() == 0
    assert np.isnan(plan["grade"].item())
    assert "delivering nothing" in plan.warnings[0]


def test_a_terminal_limits_rail_but_not_road():
    case = two_ores(primary_terminal=["TC1", ""], terminal_capacity=20)
    plan = solve(case)
    assert (plan["terminal_load"].item(), plan.objective) == approx((20, 180))
    assert solve(case.assign(transport="road")).objective == approx(0)


def test_an_imposed_blend_counts_everywhere_even_if_forbidden():
    plan = solve(edit.impose(two_ores(allowed=[0, 1]), "rich", "stock", "A", "Q1", 10))
    assert (*use(plan), plan["grade"].item(), plan.objective) == approx((10, 90, 62.6, 240))


def test_must_use_is_exact():
    assert solve(two_ores(must_use=[NAN, 70])).objective == approx(120)
    assert solve(two_ores(must_use=[NAN, 30])).objective == approx(120)


@pytest.mark.parametrize(
    "case",
    [
        two_ores(must_use=[150, NAN]),
        two_ores(must_use=[10, NAN], allowed=[0, 1]),  # a row with no terms
        two_ores(min_delivery=10, allowed=0),
        two_ores(min_delivery=101),
        two_ores(min_use=[5, 0], allowed=[0, 1]),
        two_ores(min_delivery=1, hard_lower=69),
        two_ores(must_use=10, stock=0),  # no flows at all
        edit.impose(two_ores(), "rich", "Q1", "A", "Q1", 5),  # a lot with no mass
        edit.impose(two_ores(demand=0), "rich", "stock", "A", "Q1", 5),
    ],
)
def test_rules_that_cannot_hold_are_infeasible(case):
    with pytest.raises(linoplan.InfeasibleError):
        solve(case)


@pytest.mark.parametrize("time", ["quarter", "month", "week", "period"])
def test_periods_keep_their_name_and_order(time):
    case = two_ores(2, stock=0, production=("quarter", [100, 0]), production_grade=[68, 62])
    plan = solve(case.rename(quarter=time).assign_coords({time: ["M2", "M10"]}))
    assert plan["delivered"].to_series().to_dict() == approx({("A", "M2"): 100, ("A", "M10"): 100})
    assert plan["delivered"].dims == ("product", time)


def test_a_case_may_have_no_grades_or_no_demand():
    assert solve(two_ores(stock_grade=None, target=None).drop_vars("parameter")).objective == 0
    assert solve(two_ores(demand=0)).flows.empty


def test_each_limit_has_its_own_weight():
    weights = {"lower": 64, "upper": 66, "lower_weight": 10, "upper_weight": 100}
    assert solve(two_ores(stock=[0, 100], **weights)).objective == approx(300 + 10 * 200)
    assert solve(two_ores(stock=[100, 0], **weights)).objective == approx(300 + 100 * 200)


def test_a_hard_limit_is_never_crossed():
    # 20 rich kt carry 40 poor kt at 64 %.
    plan = solve(two_ores(stock=[20, 100], hard_lower=64))
    assert (*use(plan), plan.objective) == approx((20, 40, 40_060))
    assert use(solve(two_ores(stock=[100, 20], hard_upper=66))) == approx([40, 20])
    assert "delivering nothing" in solve(two_ores(hard_lower=69)).warnings[0]


def test_a_committed_delivery_is_made_even_at_a_loss():
    plan = solve(two_ores(stock=[0, 100], demand_weight=1, min_delivery=30))
    assert (plan["delivered"].item(), plan.objective) == approx((30, 90 + 70))


def test_min_use_is_a_floor():
    assert use(solve(two_ores(min_use=[70, 0]))) == approx([70, 30])
    assert use(solve(two_ores(min_use=[30, 0]))) == approx([50, 50])


def test_a_plant_limits_what_is_made_and_not_what_is_delivered():
    made = {"production": ("quarter", [100, 0]), "production_grade": 65, "primary_plant": "ITM1"}
    plan = solve(two_ores(2, stock=5, demand=("quarter", [0, 100]), plant_capacity=30, **made))
    assert plan["delivered"].values[0] == approx([0, 40])
    assert plan["plant_load"].values[0] == approx([30, 0])


def test_margin_is_revenue_less_production_and_holding_cost():
    made = {"production": ("quarter", [0, 20, 0]), "production_grade": 65, "production_cost": 4}
    case = two_ores(3, stock=30, demand=("quarter", [0, 0, 100]), **made)
    plan = solve(case.assign(price=10, holding_cost=1, money_weight=2))
    # 60 kt of stock wait two quarters, and 40 kt made in Q2 wait one.
    money = [
        plan[name].sum().item() for name in ("revenue", "cost_of_production", "cost_of_holding")
    ]
    assert money == approx([1000, 160, 160])
    assert plan["margin"].values[0] == approx([0, 0, 680])
    assert plan["objective_by_goal"].to_series().to_dict() == approx(
        {"demand": 0, "limits": 0, "targets": 0, "margin": -1360}
    )
