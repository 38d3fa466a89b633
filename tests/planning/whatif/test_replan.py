"""A replan keeps what was shipped, and changes little of the rest."""

import pytest
from cases import random_cases, two_ores
from hypothesis import given, settings
from pytest import approx

import linoplan
from linoplan import edit, replan, solve


def masses(plan, period):
    return plan.flows.query("period == @period").set_index(["primary", "product"])["mass"].to_dict()


@pytest.fixture
def plan():
    return solve(two_ores(2, stock=200))


def test_an_unchanged_case_gives_back_the_same_plan(full_plan):
    again = replan(full_plan, full_plan.case, shipped="Q1")
    assert again.flows.equals(full_plan.flows)
    assert again.dataset.attrs["mass_moved"] == 0


def test_a_change_that_does_not_matter_moves_nothing(full_plan):
    again = replan(full_plan, full_plan.case.assign(price=1e-9), shipped="Q2")
    assert again.dataset.attrs["mass_moved"] == 0


def test_shipped_periods_stay_and_the_rest_adapts(plan):
    new = replan(
        plan,
        edit.set_value(plan.case, "stock", 70, primary="rich"),
        shipped="Q1",
        change_weight=0.5,
    )
    assert masses(new, "Q1") == approx(masses(plan, "Q1"))
    assert masses(new, "Q2") == approx({("rich", "A"): 20, ("poor", "A"): 80})
    assert (new.dataset.attrs["mass_moved"], new.dataset.attrs["mass_added"]) == approx((30, 30))
    assert new.objective == approx(180 + 0.5 * 30)


def test_the_change_weight_holds_the_plan_still(plan):
    # Each kt swapped gains 6, until the new target is met.
    changed = plan.case.assign(target=66.5)
    assert replan(plan, changed, change_weight=5).dataset.attrs["mass_moved"] == approx(50)
    assert replan(plan, changed, change_weight=7).dataset.attrs["mass_moved"] == 0


def test_it_moves_less_than_a_fresh_solve(full_plan):
    scenarios = {"x": [{"scale": "demand", "by": 1.03}]}
    changed = linoplan.apply_scenarios(full_plan.case, scenarios)["x"]
    steady = replan(full_plan, changed, change_weight=None)
    fresh = replan(full_plan, changed, change_weight=0)
    assert steady.dataset.attrs["mass_moved"] < fresh.dataset.attrs["mass_moved"]


def test_the_limits_of_the_past_give_way_with_a_warning(plan):
    changed = edit.forbid(plan.case.assign(demand=80, hard_upper=64), "rich", "A")
    new = replan(plan, changed, shipped="Q1")
    assert masses(new, "Q1") == approx(masses(plan, "Q1"))
    assert masses(new, "Q2") == approx({("poor", "A"): 80})
    assert [warning.split(":")[0] for warning in new.warnings] == [
        "demand",
        "hard_upper",
        "allowed",
        "allowed[primary=rich]",
    ]
    assert "no product can take this ore" in new.warnings[-1]


@pytest.mark.parametrize(
    ("stock", "words"), [(30, "what was shipped up to Q1"), (0, "has been shipped")]
)
def test_ore_that_was_shipped_cannot_be_taken_away(plan, stock, words):
    with pytest.raises(linoplan.InfeasibleError, match=words):
        replan(plan, edit.set_value(plan.case, "stock", stock, primary="rich"), shipped="Q1")


def test_labels_may_change_but_not_those_of_the_past(plan):
    without = edit.remove_primary(plan.case, "rich")
    assert replan(plan, without).dataset.attrs["mass_moved"] == approx(100)
    with pytest.raises(linoplan.InputError, match="rich took part in a shipped period"):
        replan(plan, without, shipped="Q1")


@settings(max_examples=settings.default.max_examples // 2)
@given(random_cases())
def test_any_plan_survives_more_demand(case):
    try:
        plan = solve(case)
    except linoplan.InfeasibleError:
        return
    first = plan["delivered"][plan["delivered"].dims[1]].values[0]
    new = replan(plan, case.assign(demand=1.2 * case.demand), shipped=first)
    assert masses(new, first) == approx(masses(plan, first))
    assert new.explain().text()


def test_the_command_reports_the_mass_moved(run, plan):
    plan.save("old.nc")
    linoplan.save(edit.set_value(plan.case, "stock", 70, primary="rich"), "case.nc")
    screen = run("replan", "old.nc", "case.nc", "-o", "new.nc", "--shipped", "Q1").stdout
    assert "Mass moved  30.0 kt" in screen
    run("replan", "old.nc", "case.nc", "-o", "new.nc", "--shipped", "Q9", status=2)


def test_a_second_replan_remembers_what_was_shipped(plan):
    first = replan(plan, plan.case.assign(target=66), shipped="Q1")
    assert masses(replan(first, plan.case.assign(target=67)), "Q1") == approx(masses(plan, "Q1"))


@pytest.mark.parametrize(
    "changes",
    [
        {"allowed": ("primary", [0, 1])},
        {"primary_family": ("primary", ["other", ""])},
        {"ship_cargo": 80},
        {"ship_first_period": "Q2"},
        {"hard_lower": 66},
    ],
)
def test_a_ship_that_has_sailed_stays_as_it_was(changes, tmp_path):
    plan = solve(edit.add_ship(two_ores(2, demand=0), "Aurora", "A", 100, demurrage=5))
    replan(plan, plan.case.assign(changes), shipped="Q1").save(tmp_path / "new.nc")
    new = linoplan.load_plan(tmp_path / "new.nc")
    assert masses(new, "Q1") == approx({("rich", "A"): 50, ("poor", "A"): 50})
    assert any("gives way to what was shipped" in warning for warning in new.warnings)
    new.report(tmp_path / "report.xlsx")


def test_new_trains_run_from_the_first_open_period(plan, tmp_path):
    new = replan(plan, plan.case.assign(train_size=13), shipped="Q1")
    assert masses(new, "Q1") == approx(masses(plan, "Q1"))
    assert new["trains"].sel(quarter="Q2").sum() == 7
    assert new.warnings == [
        "train_size: gives way to what was shipped, in 2 places. It holds from Q2 on."
    ]
    new.report(tmp_path / "report.html")
