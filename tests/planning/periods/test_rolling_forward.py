import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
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
    assert rolled["imposed_origin"].values.tolist() == ["stock", "Q1"]
    assert rolled["imposed_mass"].values.tolist() == [5, 7]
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


def one_ore(products=("F",), **inputs):
    """Ore A over two quarters. A list is by quarter."""
    coords = {
        "primary": ["A"],
        "product": [*products],
        "parameter": ["Fe"],
        "quarter": ["Q1", "Q2"],
    }
    inputs = {name: ("quarter", v) if isinstance(v, list) else v for name, v in inputs.items()}
    return xr.Dataset({"production": ("quarter", [100.0, 0.0])} | inputs, coords)


def lots(case, *fields):
    names = case["opening_origin"].values.tolist()
    values = np.column_stack([case[f"opening_{field}"].values for field in fields])
    return dict(zip(names, values.tolist(), strict=True))


@pytest.fixture(scope="module")
def rich_lot_first():
    """Q1 needs all of the new lot of 66 % Fe, and leaves the stock of 60 %."""
    inputs = {"stock": 100.0, "stock_grade": 60.0, "production_grade": 66.0}
    return solve(one_ore(**inputs, demand=100.0, hard_lower=[66.0, 59.0]))


def delivered(mass, **others):
    return pd.DataFrame({"ore": ["A"], "product": "F", "delivered": mass, **others})


@pytest.mark.parametrize(("mass", "stock"), [(99.999, 100.001), (100.001, 99.999)])
def test_actuals_make_no_metal(rich_lot_first, mass, stock):
    rolled = roll_forward(rich_lot_first, delivered(mass)).case
    assert rolled["stock"].item() == approx(stock)
    assert rolled["stock_grade"].item() == approx(60, abs=1e-4)


def test_a_measured_stock_scales_and_shifts_the_lots_alike(rich_lot_first):
    actuals = pd.concat([delivered(50), pd.DataFrame({"ore": ["A"], "stock": 120, "Fe": 63})])
    rolled = roll_forward(rich_lot_first, actuals).case
    assert lots(rolled, "mass", "grade") == {"stock": approx([80, 61]), "Q1": approx([40, 67])}
    assert not linoplan.check(rolled.drop_encoding()).warnings


def test_a_little_more_than_there_was_is_rounding(rich_lot_first):
    roll = roll_forward(rich_lot_first, delivered(200.04))
    assert roll.case["stock"].item() == 0
    assert any("0.04 kt more of A was used than there was" in note for note in roll.notes)


@pytest.fixture(scope="module")
def railed_early():
    """The railway runs only in Q1, for the demand of Q2."""
    inputs = {"production_grade": 62.0, "demand": [0.0, 100.0], "rail_max": [100.0, 0.0]}
    return solve(one_ore(**inputs, port_stock_capacity=100.0))


def test_ore_at_the_port_is_not_railed_twice(railed_early):
    rolled = roll_forward(railed_early, add=0).case
    assert lots(rolled, "mass", "port_mass") == {"Q1": approx([100, 100])}
    new = replan(railed_early, rolled)
    assert (new["shortfall"].item(), new["railed"].item()) == (0, 0)


def test_the_stock_at_the_port_can_be_measured(railed_early):
    rolled = roll_forward(railed_early, pd.DataFrame({"ore": ["A"], "at the port": 70}), add=0).case
    assert lots(rolled, "mass", "port_mass") == {"Q1": approx([100, 70])}
    assert replan(railed_early, rolled)["shortfall"].item() == approx(30)
    with pytest.raises(linoplan.InputError, match="120 kt of A is at the port, but only 100 kt"):
        roll_forward(railed_early, pd.DataFrame({"ore": ["A"], "at the port": 120}))


def test_a_case_made_by_hand_rails_again_what_the_plan_left_at_the_port(railed_early):
    by_hand = one_ore(stock=100.0, stock_grade=62.0, demand=100.0, port_stock_capacity=100.0)
    new = replan(railed_early, by_hand.isel(quarter=[1]), shipped="Q2")
    assert (new.dataset.attrs["mass_moved"], new["railed"].item()) == (0, approx(100))


def test_a_lot_keeps_its_cost_and_its_age():
    money = {"price": 50.0, "production_cost": 30.0, "holding_cost": 2.0}
    plan = solve(one_ore(production_grade=62.0, demand=[0.0, 100.0], **money))
    rolled = roll_forward(plan, add=0).case
    assert lots(rolled, "cost", "age") == {"Q1": [30, 1]}
    assert replan(plan, rolled)["margin"].item() == approx(100 * (50 - 30 - 2))


def test_lots_of_different_grades_stay_apart():
    case = one_ore(
        ["Premium", "Standard"],
        stock=100.0,
        stock_grade=60.0,
        production_grade=66.0,
        demand=[0.0, 100.0],
        min_delivery=[0.0, 100.0],
        hard_lower=("product", [65.0, 59.0]),
    )
    plan = solve(case)
    new = replan(plan, roll_forward(plan, add=0).case)
    pd.testing.assert_frame_equal(new.flows, plan.flows)


def test_a_lot_makes_way_for_a_new_period_of_its_name(plan):
    second = replan(plan, roll_forward(plan, delivered(0).assign(ore="rich", product="A")).case)
    rolled = roll_forward(second, delivered(0).assign(ore="rich", product="A"), labels=["Q1"]).case
    assert "Q1-1" in rolled["opening_origin"].values
    assert replan(second, rolled).dataset.attrs["mass_moved"] == 0


@pytest.fixture(scope="module")
def ships():
    """The port takes one ship a quarter, so one waits."""
    case = one_ore(production_grade=62.0, price=50.0, port_capacity=40.0)
    case = case.assign_coords(ship=["first", "second"]).assign(
        ship_product="F",
        ship_cargo=40.0,
        ship_last_period=("ship", ["Q1", "Q2"]),
        ship_demurrage=7.0,
    )
    return solve(case)


def test_a_waiting_ship_keeps_its_demurrage(ships):
    new = replan(ships, roll_forward(ships, add=0).case)
    assert new["margin"].item() == approx(40 * 50 - 7)


def test_ships_are_carried_as_they_sailed(ships):
    actuals = pd.DataFrame({"ship": ["first", "second"], "sailed": ["no", "yes"]})
    roll = roll_forward(ships, actuals, add=0)
    assert roll.case["ship"].values.tolist() == ["first"]
    assert (roll.case["ship_last_period"].item(), roll.case["stock"].item()) == ("Q2", approx(40))
    assert any("missed their window" in note for note in roll.notes)
    assert replan(ships, roll.case)["ship_demurrage_paid"].item() == approx(7)


def test_a_plan_stands_though_delivering_nothing_would_escape_its_mean_pin():
    """Q1 is sold at 60 % Fe, and Q2 at 66 % and a loss, to average the 63 that was promised."""
    inputs = {"stock": 100.0, "stock_grade": 60.0, "production_grade": 66.0, "demand_weight": 0.0}
    case = one_ore(**inputs, production=[0.0, 100.0], demand=100.0, price=[50.0, -10.0])
    plan = solve(case.assign(pinned_mean_grade=63.0))
    rolled = roll_forward(plan, add=0).case
    with pytest.warns(linoplan.LinoplanWarning, match="The earlier plan stands"):
        new = replan(plan, rolled)
    assert new["margin"].item() == approx(plan["margin"].values[0, 1]) == approx(-1000)
    assert (new.status, new.dataset.attrs["mass_moved"]) == ("feasible", 0)
    assert new.dataset.attrs["bound"] < new.objective
    assert str(new.explain())
    assert replan(plan, rolled, change_weight=0)["delivered"].item() == 0


def test_an_assay_of_no_mass_draws_a_warning(railed_early):
    with pytest.warns(linoplan.LinoplanWarning, match="an assay of ore that has no mass"):
        roll_forward(railed_early, pd.DataFrame({"product": ["F"], "Fe": 61}))


def test_remnants_are_carried_as_one_lot_and_large_parts_are_not():
    inputs = {"stock": 100.0, "stock_grade": 60.0, "production_grade": 66.0}
    plan = solve(one_ore(**inputs, demand=[200.0, 0.0], production_cost=30.0, price=50.0))
    rolled = roll_forward(plan, delivered(196)).case
    assert lots(rolled, "mass", "grade", "cost") == {"Q1": approx([4, 63, 15])}
    rolled = roll_forward(plan, delivered(100)).case
    assert lots(rolled, "mass", "grade") == {"stock": approx([50, 60]), "Q1": approx([50, 66])}
