"""Trains, rail contracts and ships, on cases worked out on paper."""

import sys

import pytest
from cases import NAN, two_ores, use
from commands import interrupt
from pytest import approx

import linoplan
from linoplan import edit, solve


def conflict(case):
    with pytest.raises(linoplan.InfeasibleError) as error:
        solve(case)
    assert error.value.conflict.repairs
    for repair in error.value.conflict.repairs:
        assert solve(repair.apply(case)).status == "optimal"
    return str(error.value)


@pytest.mark.parametrize("method", ["plain", "tuned"])
def test_ore_goes_by_rail_in_whole_trains(method):
    # Seven trains leave 9 kt short, and four to three is 39 off target.
    plan = solve(two_ores(train_size=13), method=method)
    assert (plan.status, plan.objective, plan.dataset.attrs["gap"]) == ("optimal", approx(9039), 0)
    assert sorted(plan["trains"].values.ravel()) == [3, 4]
    assert "marginal_demand" not in plan.dataset


def test_road_ore_and_ore_with_no_train_size_are_free():
    assert solve(two_ores(train_size=13, transport="road")).objective == approx(0)
    assert use(solve(two_ores(train_size=[13, NAN]))) == approx([52, 48])


def test_a_train_may_feed_several_products():
    plan = solve(two_ores(products=2, demand=13, train_size=13))
    assert (plan.objective, len(plan.flows)) == (approx(0), 4)


def test_the_rail_contract():
    assert solve(two_ores(rail_max=60))["railed"].item() == approx(60)
    assert solve(two_ores(rail_max=60))["marginal_rail_max"].item() == approx(-1000)
    assert solve(two_ores(rail_min=30, price=-2000))["delivered"].item() == approx(30)
    assert solve(two_ores(rail_max=0, transport="road")).objective == approx(0)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"train_size": 13}, "whole trains"),
        ({"rail_max": 60}, "rail contract"),
        ({"train_size": 13, "primary_terminal": "TC1", "terminal_capacity": 30}, "terminal"),
    ],
)
def test_they_are_causes_of_shortfall(changes, cause):
    assert solve(two_ores(**changes)).explain().shortfalls.cause[0] == cause


def test_they_are_named_in_conflicts():
    text = conflict(two_ores(train_size=13, must_use=[20, NAN]))
    assert "rich goes by rail only in whole trains of 13 kt" in text
    assert "must_use of rich from 20 to 26 kt" in text
    assert "rail_min: at least 50 kt must go by rail in Q1" in conflict(
        two_ores(rail_min=50, rail_max=40)
    )
    assert "rail_min" in conflict(two_ores(rail_min=50, transport="road"))


def with_ships(**changes):
    case = two_ores(3, **{"demand": 0} | changes)
    case = edit.add_ship(case, "Aurora", "A", 60, "Q1", "Q2", demurrage=7)
    return edit.add_ship(case, "Boreas", "A", 80, "Q1", demurrage=5)


def test_a_ship_is_loaded_whole_and_the_cheaper_one_waits():
    plan = solve(with_ships(port_capacity=100, price=1))
    assert plan["ship_period"].values.tolist() == ["Q1", "Q2"]
    assert plan["ship_demurrage_paid"].values == approx([0, 5])
    assert plan["port_load"].values == approx([60, 80, 0])
    assert plan.flows.groupby("ship")["mass"].sum().to_dict() == approx(
        {"Aurora": 60, "Boreas": 80}
    )
    assert (plan["margin"].sum().item(), plan.objective) == approx((135, -135))


def test_a_cargo_comes_on_top_of_demand_and_counts_as_rail():
    plan = solve(with_ships(demand=10, primary_terminal="TC1"))
    assert plan["delivered"].values[0] == approx([10, 10, 10])
    assert plan["terminal_load"].values[0] == approx([150, 10, 10])
    assert plan.flow_array().sum().item() == approx(170)


def test_each_ship_is_judged_by_itself():
    # Together with the 20 imposed kt of rich ore, the ship's blend would meet the limit.
    case = edit.add_ship(two_ores(stock=[20, 100], demand=20, lower=64), "Aurora", "A", 40)
    plan = solve(edit.impose(case, "rich", "stock", "A", "Q1", 20))
    assert (plan["grade"].item(), plan["ship_grade"].item()) == approx((68, 62))
    assert plan.objective == approx(60 + 120 + 80)
    assert plan.explain().grades["product"].tolist() == ["A on Aurora"]
    assert plan.table("ships")["Off limit"].tolist() == ["Fe"]
    assert plan.table("cargoes")["Fe"].tolist() == approx([62, 62, 65, 64])


def test_ships_are_named_in_conflicts():
    text = conflict(with_ships(port_capacity=70))
    assert "ship_cargo: Boreas must load 80 kt" in text
    assert "port_capacity" in text
    assert "hard_lower" in conflict(with_ships(stock=[30, 200], hard_lower=64))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ship_product": "Z"}, "unknown product 'Z'"),
        ({"ship_cargo": NAN}, "is not given"),
        ({"ship_first_period": "Q3"}, "comes before its first period"),
        ({"transport": "road"}, "goes by road"),
        ({"train_size": 0}, "is no size for a train"),
        ({"stock_grade": NAN}, "is missing"),
    ],
)
def test_bad_ships_and_trains(changes, message):
    with pytest.raises(linoplan.InputError, match=message):
        linoplan.check(with_ships().assign(changes))


def test_they_reach_workbooks_scenarios_reports_and_replans(tmp_path):
    case = with_ships(train_size=10, rail_max=150, port_capacity=100)
    linoplan.save(case, tmp_path / "case.xlsx", language="pt")
    assert linoplan.load(tmp_path / "case.xlsx").identical(case)
    edits = [{"set": "ship_demurrage", "to": 50, "where": {"ship": "Boreas"}}]
    result = linoplan.sweep(case, {"dear": edits}, tmp_path / "sweep.nc")
    assert result["ship_period"].values.tolist() == [["Q1", "Q2"], ["Q2", "Q1"]]
    assert linoplan.compare(result).table("inputs")["Change"].tolist() == ["5 → 50"]
    plan = linoplan.load_plan(tmp_path / "sweep.nc", "base")
    plan.report(tmp_path / "report.html")
    assert "Loading schedule" in (tmp_path / "report.html").read_text("utf-8")
    assert plan.table("trains").iloc[-1]["All periods"] == 14
    assert linoplan.replan(plan, result.case("dear"), shipped="Q1")["ship_period"].values[0] == "Q1"


def test_a_plan_stopped_early_is_feasible_and_says_its_gap(monkeypatch):
    # With no search after the rounding, the outcome does not depend on the machine's speed.
    monkeypatch.setattr("linoplan.solver.methods.whole.search._Search.branch", lambda _: None)

    plan = solve(linoplan.examples.synthetic(periods=2).assign(train_size=13), time_limit=600)
    about = plan.dataset.attrs
    assert plan.status == "feasible"
    assert about["gap"] == approx(1 - about["bound"] / plan.objective)
    assert 0 < about["gap"] < 0.05


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_keeps_the_best_plan(tmp_path):
    linoplan.save(linoplan.examples.synthetic().assign(train_size=13), tmp_path / "case.nc")
    words = ("solve", "case.nc", "-o", "plan.nc", "--time-limit", "600")
    assert interrupt("Plan of", *words, folder=tmp_path) == 0
    assert linoplan.load_plan(tmp_path / "plan.nc").status == "feasible"
