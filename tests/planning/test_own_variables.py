"""A user's variables and results in a replan, a roll-up and a sweep."""

import json

import pandas as pd
import pytest
from cases import two_ores
from pytest import approx

import linoplan
from linoplan import InputError, LinoplanWarning


def hiring(wage):
    """Each 10 kt take a truck, hired or the mine's own. The mine's own cost 5."""

    def rules(problem, case):
        hired, own = (problem.add_variable(name, "time") for name in ("hired", "own"))
        problem.add_rule("trucks", 10 * (hired + own), at_least=problem.total("time"))
        problem.add_goal("wages", wage * hired + 5 * own)
        problem.add_result("trucks_hired", hired)
        problem.add_result("all_hired", hired.sum())

    return rules


def test_a_replan_keeps_the_past_of_an_own_variable(tmp_path):
    case = two_ores(2)
    linoplan.solve(case, rules=hiring(1)).save(tmp_path / "plan.nc")
    plan = linoplan.load_plan(tmp_path / "plan.nc")
    new = linoplan.replan(plan, case, shipped="Q1", rules=hiring(9))
    assert (new["trucks_hired"].values, new.warnings) == (approx([10, 0]), [])


def test_a_replan_says_when_the_earlier_plan_lacks_an_own_variable():
    case = two_ores(2)
    with pytest.warns(LinoplanWarning, match="hired: is decided again for shipped periods"):
        linoplan.replan(linoplan.solve(case), case, shipped="Q1", rules=hiring(9))


@pytest.mark.parametrize(
    ("name", "limit"), [("shortfall", {"at_least": 5}), ("yard_stock", {"at_least": 160})]
)
def test_a_rule_on_a_stock_or_a_shortfall_gives_way_to_the_past(name, limit):
    def rules(problem, case):
        in_q1 = problem.total("time", of=problem[name]).sel(quarter=["Q1"])
        problem.add_rule("mine", in_q1, **limit)

    case = two_ores(2, min_stock=1, demand=50)
    with pytest.warns(LinoplanWarning, match="mine: gives way to what was shipped, in 1 place"):
        new = linoplan.replan(linoplan.solve(case), case, shipped="Q1", rules=rules)
    assert new["delivered"].values.ravel() == approx([50, 50])


def test_a_roll_up_keeps_or_names_own_results():
    monthly = linoplan.solve(linoplan.split(two_ores()), rules=hiring(1))
    with pytest.warns(LinoplanWarning, match="trucks_hired: is not rolled up"):
        plan = linoplan.roll_up(monthly)
    assert plan["all_hired"].item() == approx(10)
    assert json.loads(plan.dataset.attrs["added_results"]) == ["all_hired"]
    assert "trucks_hired" in plan.warnings[-1]
    assert plan.table("added")["Result"].tolist() == ["all_hired"]


SCENARIO = pd.Index(["wet", "dry"], name="scenario")


@pytest.mark.parametrize(
    ("rules", "name"),
    [
        (lambda problem, _: problem.add_result("status", problem.total()), "status"),
        (
            lambda problem, _: problem.add_result("spare", problem.add_variable("x", SCENARIO)),
            "scenario",
        ),
        (
            lambda problem, _: problem.add_rule(
                "cap", problem.add_variable("x", SCENARIO), at_most=1
            ),
            "scenario",
        ),
        (lambda problem, _: problem.add_variable("x", SCENARIO, "time"), "scenario"),
    ],
)
def test_a_sweep_refuses_its_own_names_before_solving(rules, name):
    assert linoplan.solve(two_ores(), rules=rules).status == "optimal"
    with pytest.raises(InputError, match=f"{name}: is a name that a sweep needs"):
        linoplan.sweep(two_ores(), {}, rules=rules, progress=lambda *_: pytest.fail("it began"))
