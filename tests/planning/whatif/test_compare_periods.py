"""Plans whose periods differ are compared over the periods that they share."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import two_ores
from pytest import approx

import linoplan
from linoplan import compare, edit, replan, roll_forward, solve

SHARED = "only those that they share are compared: Q2 and Q3."


@pytest.fixture(scope="module")
def plan():
    """200 kt are made in Q1 at 3, and 40 kt are sold in each of three quarters at 10."""
    case = two_ores(
        3,
        stock=0.0,
        demand=40.0,
        price=10.0,
        production_cost=3.0,
        stock_value=2.0,
        yard_cost=0.5,
        must_use=[60.0, np.nan],
    )
    made = ("quarter", [100.0, 0.0, 0.0])
    return solve(
        case.assign(production=made, min_production=made, production_grade=case.stock_grade)
    )


@pytest.fixture(scope="module")
def replanned(plan):
    return replan(plan, roll_forward(plan, add=0).case)


def changed_tables(comparison):
    names = ("inputs", "demand", "grades", "terminals", "stock", "made", "margin")
    return [name for name in names if len(comparison.table(name))]


def test_a_plan_and_its_replan_do_not_differ_in_either_order(plan, replanned):
    # 80 kt at 10 − 3, less the yards for 120 and 80 kt, and 80 kt left at 2.
    margin = 560 - 100 + 160
    for comparison in (compare(plan, replanned), compare(replanned, plan)):
        summary = comparison.table("summary")
        assert summary["Margin"].tolist() == approx([margin, margin])
        assert summary["Objective"].tolist() == approx([-margin, -margin])
        assert summary["Stock left"].tolist() == approx([80, 80])
        assert changed_tables(comparison) == []


def test_stock_is_counted_and_valued_at_the_end_of_the_shared_periods(plan):
    rolled = roll_forward(plan).case
    longer = replan(plan, edit.set_value(rolled, "price", 50, quarter="Q4"))
    comparison = compare(plan, longer)
    assert longer["delivered"].sel(quarter="Q4").item() > 0
    assert comparison.table("summary")["Stock left"].tolist() == approx([80, 80])
    assert comparison.table("summary")["Margin"].tolist() == approx([620, 620])
    assert comparison.table("inputs").empty


def test_a_change_in_a_shared_period_is_listed_with_what_it_did(plan):
    case = edit.set_value(roll_forward(plan, add=0).case, "price", 12, quarter="Q3")
    comparison = compare(plan, replan(plan, case))
    assert comparison.table("inputs").values.tolist() == [["plan 2", "price", "Q3", "10 → 12"]]
    assert comparison.table("margin").iloc[0].tolist()[1:] == ["A", *map(approx, (560, 640, 80))]


def test_stock_that_is_not_what_the_plan_left_is_a_change(plan):
    actuals = pd.DataFrame({"ore": ["poor"], "stock": [70]})
    comparison = compare(plan, replan(plan, roll_forward(plan, actuals, add=0).case))
    assert comparison.table("inputs").values.tolist() == [["plan 2", "stock", "poor", "80 → 70"]]
    assert comparison.table("stock")["Change"].tolist() == approx([-10])


def test_a_label_that_comes_round_again_is_new(plan, replanned):
    later = replan(replanned, roll_forward(replanned, labels=["Q1"]).case)
    for comparison in (compare(plan, later), compare(later, plan)):
        assert comparison.table("periods")["Compared"].tolist() == ["Q3", "Q3"]
        assert comparison.table("inputs").empty


def test_ships_and_imposed_blends_of_other_periods_are_no_change():
    case = two_ores(3, demand=10.0, transport="rail").assign_coords(ship=["Early", "Late"])
    case = case.assign(
        ship_product=("ship", ["A", "A"]),
        ship_cargo=("ship", [20.0, 20.0]),
        ship_first_period=("ship", ["Q1", "Q3"]),
        ship_last_period=("ship", ["Q1", "Q3"]),
    )
    whole = solve(edit.impose(case, "rich", "stock", "A", "Q3", 5))
    shorter = solve(case.isel(quarter=[0, 1], ship=[0]))
    comparison = compare(whole, shorter)
    assert comparison.table("inputs").empty
    assert comparison.table("demand").empty


def test_every_form_says_which_periods_are_compared(plan, replanned, run, tmp_path):
    plan.save("old.nc")
    replanned.save("new.nc")
    assert SHARED in repr(compare(plan, replanned))
    assert SHARED in run("compare", "old.nc", "new.nc").output

    printed = json.loads(run("compare", "old.nc", "new.nc", "--json", "-o", "c.html").stdout)
    assert printed["notes"][0].endswith(SHARED)
    assert printed["periods"][0] == {
        "Scenario": "old",
        "Periods": "Q1 to Q3",
        "Compared": "Q2 and Q3",
    }
    assert SHARED in (tmp_path / "c.html").read_text("utf-8")

    compare(plan, replanned).report("c.xlsx")
    assert openpyxl.load_workbook("c.xlsx").worksheets[0]["A2"].value.endswith(SHARED)


def test_plans_that_share_no_period_compare_whole_and_say_so():
    case = two_ores(2, demand=40.0, price=1.0)
    first = solve(case)
    with pytest.raises(linoplan.InputError, match="'periods' is unknown"):
        compare(first, first).table("periods")
    for other in (case.assign_coords(quarter=["Q3", "Q4"]), case.rename(quarter="month")):
        comparison = compare(first, solve(other))
        assert "no period in common, so their whole horizons are compared" in repr(comparison)
        assert comparison.table("summary")["Margin"].tolist() == approx([80, 80])
