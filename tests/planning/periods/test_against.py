"""Plan against actual: its tables, the split of the change in margin, and the report."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from cases import two_ores
from pytest import approx
from sale_case import sold

import linoplan
from linoplan import Roll, solve
from linoplan.planning.periods.past.actuals import NOT_SAILED, Actuals
from linoplan.planning.periods.past.past import past_of

RICH, POOR = 0, 1
A, B = 0, 1
Q1, Q2 = 0, 1
FE = 0


def priced(**changes):
    """In each quarter 20 kt each of rich and poor ore make 40 kt of A, at 65 % Fe. B has no demand.

    A tonne earns 10, plus 2 for each point above 64, less 3 for each below 64.5, less a freight of
    1 on rich ore. So Q1's margin is 400 + 80 − 20 = 460.
    """
    case = two_ores(2, 2, price=10.0, base_grade=64.0, premium=2.0, grade_weight=100.0)
    return case.assign(
        demand=("product", [40.0, 0.0]),
        delivery_cost=("primary", [1.0, 0.0]),
        penalty_product=("penalty", ["A", "B"]),
        penalty_parameter=("penalty", ["Fe", "Fe"]),
        penalty_below=("penalty", [64.5, 64.5]),
        penalty_rate=("penalty", [3.0, 3.0]),
    ).assign(changes)


def with_ship(period):
    """The same 40 kt go on a ship that is due in one period, with a demurrage of 7."""
    return priced(
        demand=0.0,
        transport="rail",
        ship_product=("ship", ["A"]),
        ship_cargo=("ship", [40.0]),
        ship_first_period=("ship", [period]),
        ship_last_period=("ship", [period]),
        ship_demurrage=("ship", [7.0]),
    ).assign_coords(ship=["Aurora"])


@pytest.fixture(scope="module")
def plan():
    return solve(priced())


def rolled(plan, drop=1, **figures):
    """A roll with these actuals, each given as values by index."""
    solution = plan._solution
    actuals = Actuals.none(solution.case, drop)
    planned = past_of(solution, drop, actuals)
    for name, values in figures.items():
        for index, value in values.items():
            actuals[name][index] = value
    return Roll(plan.case, [], planned, past_of(solution, drop, actuals), drop)


def steps(roll, product="A"):
    row = roll.table("margin").set_index("Product").loc[product]
    return row[["Planned", "Volume", "Blend", "Grade"]].tolist()


def test_less_of_the_same_blend_is_volume(plan):
    roll = rolled(plan, delivered={(RICH, A, Q1): 15, (POOR, A, Q1): 15})
    assert steps(roll) == approx([460, -115, 0, 0])


def test_the_same_mass_of_other_ores_is_blend(plan):
    # At 63.5 % Fe: 400 − 40 of premium − 120 of penalty − 10 of freight.
    roll = rolled(plan, delivered={(RICH, A, Q1): 10, (POOR, A, Q1): 30})
    assert steps(roll) == approx([460, 0, 230 - 460, 0])


def test_another_assay_of_the_same_blend_is_grade(plan):
    # At 64 % Fe the premium of 80 is lost, and the penalty is 60.
    roll = rolled(plan, delivered_grade={(A, Q1, FE): 64})
    assert steps(roll) == approx([460, 0, 0, -140])
    assert roll.table("product_grades").values.tolist() == [["A", "Fe", *map(approx, (65, 64, -1))]]


def test_a_difference_of_grade_is_shown_no_further_than_the_grade(plan, tmp_path):
    rolled(plan, delivered_grade={(A, Q1, FE): 65.12345}).report(tmp_path / "r.xlsx")
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["Grades of products"]["E4"].value == 0.12


def test_more_moisture_is_grade_on_a_dry_price():
    case = sold().isel(product=[0], penalty=[]).drop_vars(["premium", "base_grade"])
    plan = solve(case)
    moisture = plan["grade"].sel(product="A", quarter="Q1", parameter="H2O").item()
    roll = rolled(plan, delivered_grade={(A, Q1, 2): moisture + 1})
    assert steps(roll)[1:] == approx([0, 0, -0.01 * 40_000 * 100])


def test_a_product_that_was_not_planned_is_volume_and_pays_its_penalties(plan):
    # At 62 % Fe: 100 − 40 of premium − 75 of penalty.
    roll = rolled(plan, delivered={(POOR, B, Q1): 10})
    assert steps(roll, "B") == approx([0, -15, 0, 0])
    assert steps(roll, "A") == approx([460, 0, 0, 0])


def test_ships_that_are_late_assayed_or_still_waiting():
    plan = solve(with_ship("Q1"))
    late = rolled(plan, drop=2, sailed={0: Q2}, ship_grade={(0, FE): 64})
    assert steps(late) == approx([460, -7, 0, -140])
    assert late.table("ships").values.tolist() == [["Aurora", "A", "Q1", "Q2", 40, 40, 0]]
    assert late.table("ship_grades")["Actual"].tolist() == approx([64])

    waiting = rolled(plan, sailed={0: NOT_SAILED})
    assert steps(waiting) == approx([460, -460, 0, 0])
    assert waiting.table("ships")["Actual period"].tolist() == [""]


def test_a_ship_before_its_window_earns_no_demurrage():
    early = rolled(solve(with_ship("Q2")), sailed={0: Q1})
    assert steps(early) == approx([0, 460, 0, 0])


def test_the_steps_add_up_to_the_whole_change(plan):
    masses = {(RICH, A, Q1): 10, (POOR, A, Q1): 20, (RICH, A, Q2): 36, (POOR, A, Q2): 24}
    roll = rolled(plan, drop=2, delivered=masses, delivered_grade={(A, Q2, FE): 66})
    row = roll.table("margin").iloc[0]
    actual = (300 - 45 - 10) + (600 + 240 - 36)
    assert row["Planned"] == approx(plan["margin"].sum().item())
    assert row["Actual"] == approx(actual)
    assert row[["Volume", "Blend", "Grade"]].all()
    assert row["Volume"] + row["Blend"] + row["Grade"] == approx(actual - 920)
    assert row["Difference"] == approx(actual - 920)


def test_an_ore_balances_with_the_adjustment_to_its_measured_stock(plan):
    roll = rolled(plan, stock={RICH: 75}, at_port={RICH: 5}, stock_grade={(RICH, FE): 67})
    assert roll.table("balance").values.tolist()[:2] == [
        ["rich", "Planned", *map(approx, (100, 0, 0, 20, 0, 80, 0))],
        ["rich", "Actual", *map(approx, (100, 0, 0, 20, -5, 75, 5))],
    ]
    assert roll.table("ore_grades").values.tolist()[:2] == [
        ["rich", "shipped", "Fe", *map(approx, (68, 68, 0))],
        ["rich", "stock", "Fe", *map(approx, (68, 67, -1))],
    ]


@pytest.mark.parametrize(("language", "word"), [("en", "delivered"), ("pt", "entregue")])
def test_both_reports_say_delivered_and_hold_the_notes(plan, tmp_path, language, word):
    roll = linoplan.roll_forward(plan, language=language)
    roll.report(tmp_path / "r.html")
    roll.report(tmp_path / "r.xlsx")
    page, _ = (tmp_path / "r.html").read_text("utf-8").split("<footer>")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    cells = " ".join(str(cell) for sheet in book for row in sheet.values for cell in row)
    for text in (page, cells):
        assert word in text
        assert roll.notes[-1] in text
        assert not re.search("shipped|expedido", text, re.IGNORECASE)
    assert '"type":"waterfall"' in page


def test_a_case_with_no_money_grades_or_deliveries_has_a_report(tmp_path):
    case = two_ores(2, demand=[0.0], stock_grade=None, target=None).isel(parameter=[])
    roll = linoplan.roll_forward(solve(case))
    roll.report(tmp_path / "r.xlsx")
    roll.report(tmp_path / "r.html")
    assert "<p>Nothing is delivered.</p>" in (tmp_path / "r.html").read_text("utf-8")
    with pytest.raises(linoplan.InputError, match="'margin' is unknown"):
        roll.table("margin")


@pytest.fixture
def roll_command(plan, run):
    plan.save("plan.nc")
    Path("actuals.csv").write_text("ore,product,delivered\nrich,A,10\npoor,A,30\n")

    def roll_command(*words, status=0):
        return run("roll-forward", "plan.nc", "--actuals", "actuals.csv", *words, status=status)

    return roll_command


def test_the_json_keeps_its_released_names(roll_command):
    printed = json.loads(roll_command("-o", "next.nc", "--report", "r.xlsx", "--json").stdout)
    planned_and_actual = {"Planned": approx(20), "Actual": approx(10), "Difference": approx(-10)}
    assert printed["ores"][0] == {"Ore": "rich", "Mass": "shipped", **planned_and_actual}
    assert list(printed["products"][0]) == ["Product", *planned_and_actual]
    assert printed["margin"][0]["Blend"] == approx(-230)
    assert openpyxl.load_workbook("r.xlsx")["Margin"]["D4"].value == approx(-230)


def test_a_report_that_fails_does_not_lose_the_case(roll_command, monkeypatch):
    def fail(self, path):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Roll, "report", fail)
    result = roll_command("-o", "next.nc", "--report", "r.html")
    assert "Wrote the case to next.nc." in result.stderr
    assert "Wrote next.nc. Next" in result.stdout
    assert linoplan.load("next.nc")["stock"].values == approx(np.array([90, 70]))


def test_a_report_overwrites_neither_the_actuals_nor_the_case(roll_command):
    Path("typed.xlsx").write_text("kept")
    over_input = ("--actuals", "typed.xlsx", "-o", "next.nc", "--report", "typed.xlsx")
    assert "is also an input" in roll_command(*over_input, status=2).stderr
    over_case = ("-o", "next.xlsx", "--report", "./next.xlsx")
    assert "is also the next case" in roll_command(*over_case, status=2).stderr
    assert Path("typed.xlsx").read_text() == "kept"
    assert not list(Path().glob("next.*"))


def test_a_warning_on_actuals_is_shown_once(roll_command, plan, recwarn):
    Path("actuals.csv").write_text("ore,made\nrich,5000\n")
    output = roll_command("-o", "next.nc").output
    assert not [each for each in recwarn if each.category is linoplan.LinoplanWarning]
    linoplan.roll_forward(plan, "actuals.csv")
    assert output.count(str(recwarn.pop(linoplan.LinoplanWarning).message)) == 1
