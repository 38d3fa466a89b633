import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import two_ores
from chain_case import chain
from pytest import approx

import linoplan
from linoplan import edit, replan, roll_forward, solve
from linoplan.case.calendar.next_periods import following

pytestmark = pytest.mark.filterwarnings("ignore::linoplan.LinoplanWarning")


@pytest.fixture(scope="module")
def plan():
    """Q1 takes 50 of each ore. Q2 takes the other 20 of rich stock, and 30 made in Q1."""
    case = two_ores(2, stock=[70.0, 200.0], production_grade=68.0)
    return solve(edit.set_value(case, "production", 500, primary="rich", quarter="Q1"))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("Q1 Q2 Q3 Q4", "Q1+1 Q2+1"),
        ("Q4 Q1+1 Q2+1 Q3+1", "Q4+1 Q1+2"),
        ("Oct Nov", "Dec Jan"),
        ("nov/27 dez/27", "jan/28 fev/28"),
        ("2027-10 2027-11", "2027-12 2028-01"),
        ("2027Q3 2027Q4", "2028Q1 2028Q2"),
        ("2026-W51 2026-W52", "2026-W53 2027-W01"),
        ("01/11/2027 01/12/2027", "01/01/2028 01/02/2028"),
        ("2027-11-30 2027-12-31", "2028-01-31 2028-02-29"),
        ("2027-12-20 2027-12-27", "2028-01-03 2028-01-10"),
        ("M23 M24", "M25 M26"),
        ("P8 P9", "P10 P11"),
        ("wet dry", ""),
    ],
)
def test_labels_continue_the_calendar(labels, expected):
    assert following(labels.split(), 2) == expected.split()


@pytest.mark.parametrize("processes", [False, True])
def test_a_year_rolls_with_its_mass_balance_closed(processes):
    case = chain() if processes else two_ores(2, production=60.0, production_grade=65.0)
    case = case.isel(quarter=[0, 1, 1]).rename(quarter="month")
    case = case.assign_coords(month=["2027-01", "2027-02", "2027-03"])
    if processes:  # the railway runs in a month with little demand, so ore waits at the port
        case["demand"] = "month", [40.0, 100.0, 100.0]
    plan, at_port = solve(case), 0
    for month in range(1, 13):
        first = plan.dataset.isel(month=0)
        assert first["month"] == f"2027-{month:02}"
        fed = first["lot_fed"].sum("origin") if processes else 0
        left = plan.case.get("stock", 0) + first["made"] - first["used"] - fed
        rolled = roll_forward(plan).case
        assert rolled["stock"].values == approx(left.values, abs=1e-6)
        if processes:
            at_port += first["port_stock"]
            assert rolled["stock"].sum() == approx(first["yard_stock"].sum() + first["port_stock"])
        plan = solve(rolled) if month % 6 else replan(plan, rolled)
    assert plan.case["month"].values.tolist() == ["2028-01", "2028-02", "2028-03"]
    assert bool(at_port) == processes


def test_unmade_capacity_is_not_stock_and_a_roll_moves_nothing(plan):
    rolled = roll_forward(plan).case
    assert rolled["stock"].values == approx([50, 150])
    for shipped in (None, "Q1", "Q2"):
        attrs = replan(plan, rolled, shipped=shipped).dataset.attrs
        assert (attrs["mass_moved"], attrs["mass_added"]) == (0, 0)
        assert attrs["shipped"] == "Q2" * (shipped == "Q2")
    again = replan(plan, rolled.assign_coords(quarter=["Q2", "Q1"]))
    assert again.dataset.attrs["mass_moved"] == 0
    less = replan(plan, edit.set_value(rolled, "stock", 40, primary="rich"))
    assert less.dataset.attrs["mass_moved"] == approx(10)


def test_a_shipped_period_can_draw_on_what_waited_at_the_port():
    plan = solve(chain().assign(demand=("quarter", [40.0, 100.0])))
    assert plan["port_stock"][0] > 0
    new = replan(plan, roll_forward(plan).case, shipped="Q2")
    assert new.dataset.attrs["mass_moved"] == 0


def test_dry_grades_are_carried_by_dry_mass():
    case = two_ores(2, stock=None, stock_grade=None, target=None).isel(
        primary=[0], parameter=[0, 0]
    )
    case = case.assign_coords(parameter=["Fe", "H2O"]).assign(
        stock=100.0,
        demand=("quarter", [0.0, 200.0]),
        production=("quarter", [100.0, 0.0]),
        parameter_basis=("parameter", ["dry", "moisture"]),
        stock_grade=("parameter", [60.0, 0.0]),
        production_grade=("parameter", [66.0, 20.0]),
    )
    grade = roll_forward(solve(case)).case["stock_grade"].values[0]
    assert grade == approx([(6000 + 66 * 80) / 180, 10])


def test_commitments_records_and_ships_are_carried():
    case = two_ores(2, stock=300.0, production=50.0, production_grade=62.0)
    case = case.assign(must_use=("primary", [150.0, np.nan]), min_use=10.0, pinned_mean_grade=65.0)
    for origin, period, mass in (("stock", "Q1", 70), ("stock", "Q2", 5), ("Q1", "Q2", 7)):
        case = edit.impose(case, "poor", origin, "A", period, mass)
    case = case.assign_coords(ship=["gone", "due"]).assign(
        ship_product="A",
        ship_cargo=("ship", [10.0, 90.0]),
        ship_first_period="Q1",
        ship_last_period=("ship", ["Q1", "Q2"]),
        port_capacity=("quarter", [10.0, 90.0]),
    )
    plan = solve(case)
    rolled, (rich, poor) = roll_forward(plan, add=0).case, plan["used"].values[:, 0]
    assert rolled["must_use"].values == approx([150 - rich, np.nan], nan_ok=True)
    assert rolled["min_use"].values.tolist() == [0, 0]
    assert rolled["pinned_mean_grade"].item() == approx((65 * 300 - 68 * rich - 62 * poor) / 190)
    assert (rolled["imposed_origin"].item(), rolled["imposed_mass"].item()) == ("stock", 12)
    assert rolled["ship"].item() == "due"
    assert replan(plan, rolled).dataset.attrs["mass_moved"] == 0


def test_actuals_in_each_form(plan, tmp_path):
    frame = pd.DataFrame(
        {"ore": ["rich", "poor"], "product": "A", "shipped": [40.5, 55], "made": [10, None]}
    ).assign(stock=[None, 140])
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    headings = ["Minério", "Produto", "Expedido", "Produzido", "Estoque"]
    frame.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False, header=headings)
    for actuals in (frame, tmp_path / "a.xlsx", tmp_path / "a.csv"):
        roll = roll_forward(plan, actuals)
        assert roll.case["stock"].values == approx([39.5, 140])
        assert roll.table("products").iloc[0].tolist() == approx(["A", 100, 95.5, -4.5])
        assert roll.table("ores").iloc[0].tolist() == approx(["rich", "made", 30, 10, -20])
        assert "measured at 140 kt, where the other figures give 145 kt" in roll.notes[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("rick,A,1", "line 2, column 1: 'rick' is unknown. Did you mean 'rich'"),
        ("rich,A,-1", "line 2, column 3: -1 is not a mass"),
        ("rich,,1", "1 is shipped in no product"),
        ("rich,A,1\nrich,A,2", "line 3, column 3: 2 is a second figure"),
        ("rich,A,1,5", "'5' is under no heading"),
        ("rich,A,101", "line 2, column 3: 101 kt of rich was shipped or fed, but .* only 100 kt"),
    ],
)
def test_bad_actuals_are_refused(plan, tmp_path, rows, message):
    (tmp_path / "a.csv").write_text(f"ore,product,shipped\n{rows}\n")
    with pytest.raises(linoplan.InputError, match=message):
        roll_forward(plan, tmp_path / "a.csv")


@pytest.mark.parametrize("options", [{"drop": 3}, {"drop": 2, "add": 0}, {"labels": ["Q1"]}])
def test_bad_periods_are_refused(plan, options):
    with pytest.raises(linoplan.InputError):
        roll_forward(plan, **options)


def test_the_commands_follow_the_setting_unless_told_otherwise(run, plan):
    linoplan.Plan(plan.dataset, plan.case.assign_attrs(language="pt")).save("plan.nc")
    Path("a.csv").write_text("ore,product,shipped\nrich,A,40.5\n")
    words = "roll-forward", "plan.nc", "--actuals", "a.csv", "-o", "next.xlsx"
    screen = run(*words).stdout
    assert "40,5" in screen
    assert not re.search(r"\b(the|is|has|and|of|with|Planned|Ore)\b", screen)
    assert linoplan.load("next.xlsx")["stock"].values == approx([59.5, 200])
    assert "Plan against actual" in run(*words, "--language", "en").stdout
    assert json.loads(run(*words, "--json").stdout)["products"][0]["Actual"] == 40.5
