"""The causes that an explanation names, and the conflicts and repairs of a case with no plan."""

import numpy as np
import pytest
from cases import CHAIN, LOGISTICS, NAN, SALE, random_case, random_cases, two_ores
from hypothesis import given

import linoplan
from linoplan import edit, solve
from linoplan.io.checks.editing import spread
from linoplan.model.rules import INPUTS

MADE = {"stock": 0, "production": 100, "production_grade": 65}


@pytest.mark.parametrize(
    ("changes", "cause", "words"),
    [
        ({"allowed": 0}, "ore", "No ore allowed"),
        ({"products": 2, "stock": 60, "demand_weight": [9, 99]}, "ore", "went to B (100 kt)"),
        ({"primary_terminal": "TC1", "terminal_capacity": 40}, "terminal", "TC1 is full"),
        ({**MADE, "primary_plant": "ITM1", "plant_capacity": 40}, "plant", "ITM1 is full"),
        ({"must_use": 10}, "must use", "a commitment fixes"),
        (
            {"stock": [20, 100], "hard_lower": 64},
            "hard grade",
            "lower rejection limit of 64 for Fe",
        ),
        ({"pinned_grade": 70}, "hard grade", "pinned grade of 70 for Fe"),
        ({"stock": [20, 100], "demand_weight": 2}, "demand weight", "would cost 3 per kt"),
        ({"price": -2000}, "demand weight", "would cost 2,000 per kt"),
    ],
)
def test_the_cause_of_a_shortfall(changes, cause, words):
    first = solve(two_ores(**changes)).explain().shortfalls.iloc[0]
    assert first.cause == cause
    assert words in first.reason


@pytest.mark.parametrize(
    ("changes", "cause", "words"),
    [
        ({"lower": 69}, "out of reach", "62 to 68"),
        ({"products": 2, "stock": [50, 150], "grade_weight": [1, 9]}, "ore taken", "B (50 kt)"),
        ({"stock": [10, 100]}, "ore", "already in this blend"),
        ({"primary_terminal": ["TC1", ""], "terminal_capacity": 5}, "terminal", "TC1 is full"),
        ({"pinned_grade": 63}, "pin", "pinned at 63"),
        ({"target": 62, "lower_weight": 0.1}, "trade-off", "rich (100 kt)"),
    ],
)
def test_the_cause_of_a_grade_off_limit(changes, cause, words):
    first = solve(two_ores(**{"lower": 64} | changes)).explain().grades.iloc[0]
    assert (first.cause, first.lowest, first.highest) == (cause, 62, 68)
    assert words in first.reason


def conflict_of(case):
    with pytest.raises(linoplan.InfeasibleError) as error:
        solve(case)
    return error.value.conflict


def test_a_conflict_in_the_users_words():
    case = two_ores(4, must_use=[50, NAN], primary_terminal=["TC1", ""], terminal_capacity=2)
    lines = str(conflict_of(case)).splitlines()
    assert lines[:6] == [
        "No plan exists. These rules cannot all hold:",
        "  - must_use: rich must use exactly 50 kt.",
        "  - terminal_capacity: TC1 can load only 8 kt in all in Q1 to Q4.",
        "rich can leave only through TC1.",
        "The least change that restores a plan (any one of these is enough):",
        "  1. Lower must_use of rich from 50 to 8 kt.",
    ]
    assert lines[6].endswith("from 2 to 44 kt (42 kt more).")


def test_a_hard_grade_is_repaired_in_grade_points():
    conflict = conflict_of(two_ores(stock=[20, 100], min_delivery=100, hard_lower=64))
    changes = [repair.changes[0] for repair in conflict.repairs]
    repairs = {change.rule.variable: change.new_value for change in changes}
    assert repairs == pytest.approx({"min_delivery": 60, "hard_lower": 63.2, "stock": 33.3334})


def keeping_only(case, rules):
    """The case with every other hard rule lifted."""
    case = case.copy()
    lifted = dict.fromkeys(("stock", "production", "demand"), 1e7)
    wishes = ["must_use", "min_use", "min_delivery", "terminal_capacity", "plant_capacity"]
    grades = ["pinned_grade", "pinned_mean_grade", "hard_lower", "hard_upper"]
    time = next(dim for dim in ("quarter", "month", "week", "period") if dim in case.dims)
    for name in {*lifted, *wishes, *grades} & set(case.data_vars):
        dims = [time if dim == "time" else dim for dim in INPUTS[name].dims]
        values = spread(case, name, dims)
        is_absent = values.fillna(0) == 0
        loose = values.where(is_absent, lifted[name]) if name in lifted else values * NAN
        for rule in rules:
            if rule.variable == name:
                loose.values[rule.index] = rule.value
        case[name] = loose
    return case


def has_plan(case):
    try:
        return bool(linoplan.check(case))
    except linoplan.InfeasibleError:
        return False


@given(random_cases(always=["guarantees", "must_use"]))
def test_every_repair_gives_a_plan_and_every_shortfall_has_a_true_cause(case):
    try:
        plans = [solve(case)]
    except linoplan.InfeasibleError as error:
        assert error.conflict.repairs
        assert len(str(error).splitlines()) < 40
        plans = [solve(repair.apply(case)) for repair in error.conflict.repairs]
    for plan in plans:
        assert "added rule" not in set(plan.explain().shortfalls.cause)
        assert plan.explain().text(None)


def test_every_conflict_is_named_and_its_first_repair_gives_a_plan(count=16):
    repaired = 0
    for seed in range(count):
        rng = np.random.default_rng(seed)
        rules = {rule for rule in (*LOGISTICS, *SALE, *CHAIN) if rng.random() < 0.6}
        case = random_case(seed, *rng.integers([2, 1, 1, 1], [7, 4, 4, 4]), rules)
        try:
            linoplan.check(case)
        except linoplan.InfeasibleError as error:
            assert error.conflict.rules and error.conflict.repairs, seed
            assert solve(error.conflict.repairs[0].apply(case)).status == "optimal", seed
            repaired += 1
    assert repaired >= count / 2


def test_a_repair_that_would_need_an_ore_with_no_assay_gives_way_to_another():
    case = two_ores(stock=[0, 100], stock_grade=[NAN, 62], min_stock=[20, 0], min_delivery=100)
    conflict = conflict_of(case.assign(hard_lower=64))
    assert {change.rule.variable for change in conflict.repairs[0].changes} == {
        "min_stock",
        "min_delivery",
    }


def test_a_conflict_is_minimal():
    rules = {"guarantees", "must_use", "terminals", "pins", "plants", "allowed"}
    sizes = []
    for seed in range(50):
        case = random_case(seed, 4, 2, 2, 2, rules)
        try:
            linoplan.check(case)
        except linoplan.InfeasibleError as error:
            named = error.conflict.rules
            if any(rule.value == 0 for rule in named) or len(named) < 2:
                continue
            assert not has_plan(keeping_only(case, named))
            for left_out in named:
                others = [rule for rule in named if rule is not left_out]
                assert has_plan(keeping_only(case, others))
            sizes.append(len(named))
    assert len(sizes) >= 5


def test_a_full_size_conflict_fits_a_screen():
    case = linoplan.examples.synthetic()
    case = edit.use_up(case, case.primary.values[case.primary_family == "SF"])
    conflict = conflict_of(case)
    assert len(str(conflict).splitlines()) < 40
    assert all(has_plan(repair.apply(case)) for repair in conflict.repairs)


def test_the_explanation_reads_in_a_notebook(full_plan):
    explanation = full_plan.explain()
    assert "Why grades are off limit (5 of 29)" in explanation._repr_html_()
    assert "Forbidden pairs that would help" in str(explanation)
    assert np.all(np.diff(explanation.bottlenecks.gain) <= 0)
