import numpy as np
import pytest
from cases import two_ores
from pytest import approx

import linoplan
from linoplan import edit, roll_up, solve, split

MADE = {"production": 90, "production_grade": [68, 62], "stock": 0, "demand": 120}


def test_masses_are_shared_and_the_rest_is_kept():
    case = two_ores(2, **MADE, rail_max=("quarter", [300, 60]), holding_cost=3, price=5)
    monthly = split(case)
    assert monthly.month.values.tolist() == ["M1", "M2", "M3", "M4", "M5", "M6"]
    assert monthly.production.values.tolist() == approx([30] * 6)
    assert monthly.rail_max.values.tolist() == approx([100] * 3 + [20] * 3)
    assert (monthly.holding_cost, monthly.price, monthly.target) == (1, 5, 65)


def test_profiles():
    case = two_ores(2, **MADE, min_delivery=12)
    assert split(case, [1, 1, 2]).demand.values == approx([30, 30, 60] * 2)
    monthly = split(case, {"demand": [1, 1, 2, 1, 0, 0]})
    assert monthly.min_delivery.values == approx([3, 3, 6, 12, 0, 0])
    assert monthly.production.values == approx([30] * 6)
    for profile in ([1, 1], [0, 0, 0], [1, -1, 1], {"price": [1, 1, 1]}):
        with pytest.raises(linoplan.InputError, match="profile"):
            split(case, profile)


def test_an_even_split_keeps_the_optimum_the_pin_and_the_imposed_blend(pfin4):
    quarterly, monthly = solve(pfin4), solve(split(pfin4))
    rolled = roll_up(monthly)
    assert monthly.objective == approx(quarterly.objective)
    assert rolled["grade"].sel(quarter="Q1", parameter="Fe").item() == approx(66)
    assert rolled.flow_array().sel(primary="PPri30", origin="Q1", quarter="Q2").item() == approx(30)
    assert rolled.case.demand.values == approx(pfin4.demand.values)
    assert rolled.case.imposed_mass.values == approx([30])


def test_an_imposed_blend_stays_exact_and_is_no_floor():
    case = edit.impose(two_ores(**MADE), "rich", "Q1", "A", "Q1", 12)
    assert roll_up(solve(split(case, [3, 2, 1])))["used"].values[0] == approx([12])


def test_an_imposed_blend_that_would_go_back_in_time_is_refused():
    case = edit.impose(two_ores(**MADE), "rich", "Q1", "A", "Q1", 12)
    with pytest.raises(linoplan.InputError, match="delivered in M1 but made only in M2"):
        split(case, {"demand": [2, 1, 1]})


def test_a_ships_window_covers_the_months_of_its_quarters():
    monthly = split(edit.add_ship(two_ores(3), "Aurora", "A", 10, "Q2", "Q2", demurrage=9))
    assert [monthly[f"ship_{n}"].item() for n in ("first_period", "last_period", "demurrage")] == [
        "M4",
        "M6",
        3,
    ]


def test_a_roll_up_weights_grades_by_mass_and_reopens(tmp_path):
    monthly = split(two_ores(**MADE, price=1, allowed=[1, 0]))
    monthly["production_grade"] = ("month", [60, 63, 69])
    monthly["demand"] = ("month", [30, 30, 15])
    monthly["price"] = ("month", [1, 1, 4])
    plan = solve(monthly)
    roll_up(plan).save(tmp_path / "plan.nc")
    rolled = linoplan.load_plan(tmp_path / "plan.nc")
    grade = np.average([60, 63, 69], weights=[30, 30, 15])
    assert (rolled["grade"].item(), rolled["margin"].item(), rolled.objective) == approx(
        (grade, 120, plan.objective)
    )
    assert rolled.table("composition")["Fe"].iloc[0] == approx(grade)
    rolled.report(tmp_path / "report.html")


def test_the_commands(run):
    run("example", "-o", "case.nc")
    run("split", "case.nc", "-o", "monthly.xlsx", "--profile", "1,1,2")
    assert linoplan.load("monthly.xlsx").demand.values[0, :3] == approx([76.75, 76.75, 153.5])
    run("solve", "monthly.xlsx", "-o", "monthly.nc")
    run("rollup", "monthly.nc", "-o", "quarterly.nc")
    assert "Q4" in run("show", "quarterly.nc", "--table", "transport").stdout
    run("rollup", "quarterly.nc", "-o", "again.nc", status=2)
    run("split", "monthly.xlsx", "-o", "again.nc", status=2)


def test_a_roll_up_with_trains_a_ship_and_terminals_named_by_the_primaries():
    case = two_ores(2, train_size=5, primary_terminal="TC1", terminal_capacity=300, demand=30)
    plan = solve(split(edit.add_ship(case, "Aurora", "A", 10, "Q2", demurrage=1)))
    rolled = roll_up(plan)
    assert rolled["terminal_load"].sel(terminal="TC1").values == approx([30, 40])
    assert (rolled["trains"].sum().item(), rolled["ship_period"].item()) == (14, "Q2")


def with_ship(**changes):
    return edit.add_ship(two_ores(demand=0, **changes), "S", "A", 95)


@pytest.mark.parametrize("limit", ["port_capacity", "rail_max", "terminal_capacity"])
def test_a_cargo_that_fits_no_month(limit):
    case = with_ship(primary_terminal="TC1", **{limit: 180})
    with pytest.warns(linoplan.LinoplanWarning, match=f"ship=S.*95 kt.*{limit}.* 60 kt a month"):
        monthly = split(case)
    with pytest.raises(linoplan.InfeasibleError, match=r"60 kt .*in each of M1 to M3") as error:
        solve(monthly)
    assert "180" not in str(error.value)


def test_a_conflict_gives_each_months_limit():
    with pytest.raises(
        linoplan.InfeasibleError, match="45 kt in each of M1 and M2 and 90 kt in M3"
    ):
        solve(split(with_ship(port_capacity=180), [1, 1, 2]))


@pytest.mark.parametrize("limit", ["rail_max", "terminal_capacity", "demand"])
def test_a_train_that_fits_no_month(limit):
    case = two_ores(train_size=13, primary_terminal="TC1", **{limit: 30})
    with pytest.warns(linoplan.LinoplanWarning, match=f"13 kt of rich and poor.*{limit}.* 10 kt"):
        split(case)


@pytest.mark.filterwarnings("error::linoplan.errors.LinoplanWarning")
def test_no_warning_for_what_still_fits_or_never_did():
    assert solve(split(with_ship(port_capacity=180), [1, 1, 4])).status == "optimal"
    assert solve(split(two_ores(train_size=13, rail_max=39))).status == "optimal"
    split(with_ship(port_capacity=90))


def test_demand_with_no_cap_has_none_in_any_month():
    assert split(two_ores(demand=np.inf), [1, 0, 1]).demand.values.tolist() == [np.inf] * 3
