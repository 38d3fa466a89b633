"""What one pile of each ore would give, and the note on it."""

from collections import Counter, defaultdict

import numpy as np
import openpyxl
import pytest
import xarray as xr
from cases import random_case
from pytest import approx

import linoplan
from linoplan import edit, solve
from linoplan.results.report.headline import headline

NOTE = "Premium in Q1 has Fe 65; from one pile it would have 63"


def two_lots(**changes):
    masses = {"stock": 100, "production": 100, "demand": 100, "min_delivery": 100}
    grades = {"stock_grade": 60, "production_grade": 66, "hard_lower": ("product", [65, 61])}
    labels = {"primary": ["A"], "product": ["Premium", "Standard"], "parameter": ["Fe"]}
    return xr.Dataset(masses | grades | changes, labels | {"quarter": ["Q1"]})


def note(plan):
    return dict(headline(plan._solution)).get("If mixed")


@pytest.mark.filterwarnings("error::linoplan.errors.LinoplanWarning")
def test_every_report_says_what_one_pile_would_give(tmp_path, capsys):
    plan = solve(two_lots())
    assert plan["grade"].values.ravel() == approx([65, 61])
    assert plan["grade_if_mixed"].values.ravel() == approx([63, 63])
    assert note(plan) == NOTE
    (row,) = plan.table("lots_apart").values.tolist()
    assert row == ["Premium", "Q1", "Fe", approx(65), approx(63), 65, "A"]

    plan.show()
    assert NOTE in capsys.readouterr().out
    plan.report(tmp_path / "plan.html")
    assert NOTE in (tmp_path / "plan.html").read_text(encoding="utf-8")
    plan.report(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert any(NOTE in row for row in book["Summary"].values)
    assert book["Lots apart"]["E4"].value == approx(63)


def test_a_hard_limit_comes_before_a_soft_one():
    plan = solve(two_lots(hard_lower=("product", [64, 0]), upper=("product", [70, 61])))
    assert dict(headline(plan._solution))["Lots apart"].startswith("2 deliveries keep a limit")
    assert plan.table("lots_apart")["Limit"].tolist() == [64, 61]


def test_no_note_for_a_limit_that_one_pile_keeps_or_the_plan_breaks():
    assert note(solve(two_lots(hard_lower=62))) is None
    assert note(solve(two_lots(hard_lower=0, lower=67, lower_weight=1))) is None


def test_a_ship_is_named():
    case = two_lots(demand=("product", [0, 100]), min_delivery=("product", [0, 100]))
    plan = solve(edit.add_ship(case, "Aurora", "Premium", 100))
    assert plan["ship_grade_if_mixed"].item() == approx(63)
    assert NOTE.replace("Premium", "Premium on Aurora") in note(plan)


def test_a_lot_with_no_assay_leaves_unknown_only_the_piles_that_hold_it():
    case = two_lots(hard_lower=np.nan, stock_grade=np.nan, demand=50).drop_vars("quarter")
    case = case.assign(min_delivery=50, production=("quarter", [0, 100]))
    plan = solve(case.assign_coords(quarter=["Q1", "Q2"]))
    assert plan["grade_if_mixed"].values.ravel() == approx([np.nan, 66] * 2, nan_ok=True)


def test_a_plan_stored_without_the_result_has_the_note(tmp_path):
    plan = solve(two_lots())
    linoplan.Plan(plan.dataset.drop_vars("grade_if_mixed"), plan.case).save(tmp_path / "old.nc")
    assert NOTE in note(linoplan.load_plan(tmp_path / "old.nc"))


def test_a_roll_up_has_neither_the_result_nor_the_note():
    rolled = linoplan.roll_up(solve(linoplan.split(two_lots())))
    assert "grade_if_mixed" not in rolled.dataset
    assert note(rolled) is None


def test_an_own_result_of_that_name_stays_the_users():
    def rules(problem, case):
        problem.add_result("grade_if_mixed", problem.total("product"))

    plan = solve(linoplan.split(two_lots()), rules=rules)
    assert "from one pile it would have" in note(plan)
    assert plan["grade_if_mixed"].values == approx([100, 100])
    assert linoplan.roll_up(plan)["grade_if_mixed"].values == approx([100, 100])


def draw(pile, mass):
    """Take a mass from a pile, each lot in proportion."""
    total = sum(pile.values())
    taken = {lot: held * mass / total for lot, held in pile.items() if mass > 1e-9 and held > 1e-9}
    pile.subtract(taken)
    return taken


def mixed_in_loops(plan):
    """By product or ship and period: the mass of each ore's lot in it, from mixed piles."""
    solution = plan._solution
    case, flows = solution.case, solution.flows
    fed = solution.quantity("lot_fed").sum(axis=1)
    railed = solution.quantity("lot_railed").sum(axis=1)
    deliveries = defaultdict(Counter)
    for ore in range(len(case.axes["primary"])):
        port = Counter(dict(enumerate(case.opening.port_mass[ore])))
        mine = Counter(dict(enumerate(case.opening.mass[ore] - case.opening.port_mass[ore])))
        for period, label in enumerate(case.periods):
            mine[case.axes["origin"].index(label)] = plan["made"].values[ore, period]
            draw(mine, fed[ore, period])
            port.update(draw(mine, railed[ore, period]))
            for flow in np.flatnonzero((flows.primary == ore) & (flows.period == period)):
                pile = port if flows.by_rail[flow] else mine
                delivery = deliveries[flows.product[flow], flows.ship[flow], period]
                for lot, mass in draw(pile, solution.mass[flow]).items():
                    delivery[ore, lot] += mass
    return deliveries


def grades_in_loops(case, product, lots):
    """Of Fe, P and SiO2 on a dry basis, H2O, and the two formulas of a random case."""
    content, wet, dry = np.zeros(3), 0, 0
    for (ore, lot), mass in lots.items():
        assay = case.lot_grade[ore, lot] + case["port_shift"][product]
        if case.by_rail[product]:
            assay = assay + case["rail_shift"][ore]
        dry_mass = mass * (1 - assay[3] / 100)
        content, wet, dry = content + dry_mass * assay[:3], wet + mass, dry + dry_mass
    fe, p, silica = content / dry
    return [fe, p, silica, 100 * (1 - dry / wet), silica + 10 * p + 1, 100 * p / (1 + silica)]


@pytest.mark.parametrize(
    ("seed", "more"),
    [(1, ()), (2, ("port",)), (5, ("processes",)), (4, ("port", "processes", "ships"))],
)
def test_against_mixing_written_in_loops(seed, more):
    case = random_case(seed, 4, 3, 3, 4, {"bases", "formulas", "shifts", "money", *more})
    case["transport"] = "product", ["rail", "road", "rail"]
    case = case.drop_vars("port_capacity", errors="ignore")
    case["opening_primary"] = "opening", case.primary.values[[0, 0]]
    case["opening_origin"] = "opening", ["old", "older"]
    case["opening_mass"] = "opening", [30.0, 20.0]
    case["opening_port_mass"] = "opening", [12.0 if "port" in more else 0.0, 0.0]
    case["opening_grade"] = case.stock_grade.isel(primary=xr.Variable("opening", [1, 2])).variable
    plan = solve(case)

    assert abs(plan["grade_if_mixed"] - plan["grade"]).max() > 0.1
    for (product, ship, period), lots in mixed_in_loops(plan).items():
        if ship < 0:
            found = plan["grade_if_mixed"].values[product, period]
        else:
            found = plan["ship_grade_if_mixed"].values[ship]
        assert found == approx(grades_in_loops(plan._solution.case, product, lots), rel=1e-7)
