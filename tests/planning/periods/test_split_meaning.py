"""A case means the same by months as by quarters, and its opening lots go through both ways."""

import warnings

import numpy as np
import pytest
import xarray as xr
from cases import NAN, random_case, two_ores
from pytest import approx

import linoplan
from linoplan import edit, roll_up, solve, split

pytestmark = pytest.mark.filterwarnings("error::linoplan.errors.LinoplanWarning")


def one_ore(periods=1, **changes):
    return two_ores(periods, target=None, grade_weight=None, **changes).isel(primary=[0])


def solve_quietly(case):
    """Any other warning of linoplan's fails these tests."""
    with warnings.catch_warnings(action="ignore", category=linoplan.LinoplanWarning):
        return solve(case)


def with_lots(case, names, mass, **fields):
    """The rich ore opens with these lots, in place of the case's stock."""
    fields |= {"primary": ["rich"] * len(names), "origin": names, "mass": mass}
    records = {f"opening_{name}": ("opening", values) for name, values in fields.items()}
    return case.drop_vars("stock").assign(records)


def test_three_lots_do_not_hide_the_error_of_one():
    assays = {"production_grade": 62.3, "assay_std_dev": 0.5, "confidence": 95, "hard_lower": 62}
    case = one_ore(4, stock=0, production=30, demand=("quarter", [0, 0, 0, 90]), **assays)
    monthly = split(case)
    assert monthly.assay_std_dev.item() == approx(0.5 * 3**0.5)
    plan = solve_quietly(monthly)
    assert plan["delivered"].sum().item() == approx(0, abs=1e-6)
    assert roll_up(plan).case.assay_std_dev.item() == approx(0.5)


def test_opening_stock_is_named_only_where_a_confidence_judges_it():
    case = two_ores(assay_std_dev=[0.5, 0], lower=64)
    split(case)
    with pytest.warns(linoplan.LinoplanWarning, match="opening stock of rich stays whole"):
        split(case.assign(confidence=90))


def test_a_limit_for_the_quarters_end_does_not_hold_from_its_first_month():
    monthly = split(one_ore(stock=90, demand=90, max_stock=10))
    assert solve(monthly)["yard_stock"].values[0] == approx([60, 30, 0])


@pytest.mark.parametrize(
    ("name", "limits", "by_months"),
    [
        ("max_stock", [60, 80, NAN, 20], [90, 80, 60, 80, 80, 80, *[NAN] * 5, 20]),
        ("yard_capacity", [120, 40, 40, 0], [120, 120, 120, 100, 80, 40, 40, 40, 40, 30, 20, 0]),
        ("min_stock", [140, 20, NAN, 8], [110, 120, 140, 20, 20, 20, *[NAN] * 5, 8]),
        ("port_stock_capacity", [20, NAN, 8, 4], [50, 40, 20, 15, 10, NAN, 8, 8, 8, 7, 6, 4]),
    ],
)
def test_a_tighter_limit_closes_in_by_the_profile(name, limits, by_months):
    case = one_ore(4, primary_yard="North", **{name: ("quarter", limits)})
    case = with_lots(case, ["old"], [160], port_mass=[60])
    assert split(case, [1, 1, 2])[name].values.ravel() == approx(by_months, nan_ok=True)


def test_limits_that_never_tighten_are_left_as_they_are():
    case = one_ore(2, max_stock=100)
    monthly = split(case)
    assert set(monthly) == set(case)
    assert monthly.max_stock.identical(case.max_stock)


def test_ore_that_opens_at_a_port_with_no_capacity_has_the_quarter_to_leave():
    case = with_lots(one_ore(demand=90), ["old"], [90], port_mass=[90])
    assert solve(split(case))["port_stock"].values == approx([60, 30, 0])


@pytest.mark.parametrize(
    ("changes", "profile", "reason"),
    [
        ({}, {"demand": [4, 1, 1]}, "production and demand have different profiles"),
        ({"train_size": 45}, None, "whole trains"),
        ({"min_ore_mass": 45}, None, "min_ore_mass holds in each month"),
        ({"assay_std_dev": 1, "confidence": 95, "hard_lower": 63}, None, "with the confidence"),
    ],
)
def test_a_warning_says_why_the_months_may_have_no_plan(changes, profile, reason):
    case = one_ore(stock=0, production=90, production_grade=65, demand=90, min_delivery=90)
    case = case.assign(changes)
    assert solve(case).status == "optimal"
    with pytest.warns(linoplan.LinoplanWarning) as caught:
        monthly = split(case, profile)
    assert any(reason in str(w.message) for w in caught if "min_delivery: may be" in str(w.message))
    with pytest.raises(linoplan.InfeasibleError):
        solve_quietly(monthly)


def test_different_profiles_draw_no_warning_where_nothing_is_owed():
    split(one_ore(production=90, production_grade=65, max_stock=100), {"demand": [4, 1, 1]})


def test_ships_that_fit_a_month_only_one_by_one():
    case = two_ores(demand=0, port_capacity=150)
    for name in "PQRS":
        case = edit.add_ship(case, name, "A", 35)
    with pytest.warns(linoplan.LinoplanWarning, match="loaded in one month, within port_capacity"):
        split(case)


@pytest.mark.parametrize(("at_port", "fits"), [(60, True), (20, False)])
def test_ore_at_the_port_counts_towards_a_cargo(at_port, fits):
    case = with_lots(one_ore(demand=0, rail_max=90), ["old"], [100], port_mass=[at_port])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        split(edit.add_ship(case, "S", "A", 90))
    assert any("fits no month" in str(warning.message) for warning in caught) != fits


def test_ore_that_is_all_at_the_port_needs_no_train():
    case = one_ore(train_size=13, rail_max=30, port_stock_capacity=50)
    split(with_lots(case, ["old"], [50], port_mass=[50]))
    with pytest.warns(linoplan.LinoplanWarning, match="a train of 13 kt of rich no longer fits"):
        split(with_lots(case, ["old"], [70], port_mass=[50]))


def tight_case(seed):
    """A random case with a plan, whose limits on stock and commitments leave it little room."""
    rules = {"money", "making", "yards", "processes", "port", "terminals", "plants"}
    case = random_case(seed, 4, 2, 1, 3, rules).drop_vars(["min_production", "min_stock"])
    case = case.drop_vars(["max_stock", "yard_capacity", "stock"])
    rng = np.random.default_rng(seed)
    case["opening_primary"] = "opening", case.primary.values[:2]
    case["opening_origin"] = "opening", ["old", "older"]
    case["opening_mass"] = "opening", [30.0, 20.0]
    case["opening_port_mass"] = "opening", [5.0, 0.0]
    case["port_stock_capacity"] = "quarter", rng.uniform(5, 40, 3)
    plan = solve_quietly(case)

    def here_and_there(result, factor):
        values = plan[result] * factor
        return values.where(xr.DataArray(rng.random(values.shape) < 0.7, dims=values.dims))

    return case.assign(
        min_stock=here_and_there("yard_stock", 0.999),
        max_stock=here_and_there("yard_stock", 1.001),
        yard_capacity=here_and_there("yard_load", 1.001),
        port_stock_capacity=plan["port_stock"] * 1.001,
        min_delivery=here_and_there("delivered", 0.999),
        min_production=here_and_there("made", 0.999),
    )


@pytest.mark.parametrize("seed", range(6))
def test_quarters_with_a_plan_have_one_by_months_or_warn(seed):
    case = tight_case(seed)
    profile = np.random.default_rng(seed).integers(1, 6, 9)
    assert solve_quietly(split(case, profile)).status == "optimal"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        uneven = split(case, {"demand": profile})
    if any("may be impossible to meet by months" in str(each.message) for each in caught):
        with pytest.raises(linoplan.InfeasibleError):
            linoplan.check(uneven)
    else:
        assert solve_quietly(uneven).status == "optimal"


def test_times_in_periods_are_three_times_as_many_months():
    case = with_lots(one_ore(demand=0, holding_cost=3), ["old"], [90], age=[2])
    case = edit.add_ship(case, "S", "A", 90, demurrage=30).assign(ship_waited=1)
    monthly = split(case)
    assert (monthly.opening_age.item(), monthly.ship_waited.item()) == (6, 3)
    rolled = roll_up(solve(monthly))
    assert (rolled.case.opening_age.item(), rolled.case.ship_waited.item()) == approx((2, 1))
    assert rolled["margin"].item() == approx(solve(case)["margin"].item())


def test_a_lot_named_like_a_month_is_renamed_in_its_imposed_blend():
    case = with_lots(one_ore(demand=60), ["M1", "old"], [50, 50])
    monthly = split(edit.impose(case, "rich", "M1", "A", "Q1", 12))
    assert monthly.opening_origin.values.tolist() == ["M1-1", "old"]
    assert monthly.imposed_origin.values.tolist() == ["M1-1"] * 3


def test_a_lot_whose_name_has_come_round_keeps_its_origin():
    case = one_ore(4).assign_coords(quarter=["Q2", "Q3", "Q4", "Q1"])
    case = with_lots(case, ["Q1"], [50], age=[1])
    assert set(solve(split(case))["flow_origin"].values) == {"Q1-1"}


def test_a_rolled_case_is_split_solved_and_rolled_up(tmp_path):
    case = one_ore(
        3,
        stock=30,
        production=("quarter", [150, 30, 30]),
        production_grade=("quarter", [66, 64, 63]),
        production_cost=("quarter", [10, 20, 30]),
        demand=("quarter", [0, 120, 120]),
        price=50,
        rail_max=90,
        port_stock_capacity=60,
    )
    case = edit.impose(case, "rich", "Q1", "A", "Q3", 60)
    case = edit.impose(case, "rich", "Q2", "A", "Q3", 12)
    following = linoplan.roll_forward(solve(case), add=0).case
    assert following.opening_origin.values.tolist() == ["stock", "Q1"]

    monthly = solve(split(following))
    roll_up(monthly).save(tmp_path / "plan.nc")
    rolled = linoplan.load_plan(tmp_path / "plan.nc")
    assert rolled.case.opening_origin.values.tolist() == ["stock", "Q1-1"]
    assert rolled.case.imposed_origin.values.tolist() == ["Q1-1", "Q1"]
    assert rolled.case.imposed_mass.values == approx([60, 12])
    by_lot = rolled.flow_array().sum(["primary", "product", "quarter"]).to_series().to_dict()
    assert by_lot == approx({"stock": 30, "Q1-1": 150, "Q1": 30, "Q2": 30})
    assert rolled["lot_railed"].sum().item() == approx(180)
    for name in ("yard_stock", "port_stock"):
        assert rolled[name].values == approx(monthly[name].values[..., 2::3])
    assert rolled["margin"].sum().item() == approx(solve(following)["margin"].sum().item())
    assert solve(rolled.case).status == "optimal"
