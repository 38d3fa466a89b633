"""Acting on what an explanation names, and solving again, has to help."""

import re

import numpy as np
import pytest
from cases import NAN, RULES, random_case, two_ores
from pytest import approx

import linoplan
from linoplan import edit, solve
from linoplan.model.rules import INPUTS

PLENTY = 1e4
LIFTS = {
    "terminal": ["terminal_capacity"],
    "plant": ["plant_capacity"],
    "must use": ["must_use", "min_use"],
    "rail contract": ["rail_min", "rail_max"],
    "whole trains": ["train_size"],
    "port": ["port_capacity"],
}
HARD_GRADES = ["pinned_grade", "pinned_mean_grade", "hard_lower", "hard_upper"]


def acted_on(case, row):
    """The case as a planner would change it after reading one row of an explanation."""
    for cause in row.cause.split(", "):
        if cause in LIFTS:
            case = with_limits_lifted(case, LIFTS[cause], row)
        elif cause in ("ore", "ore taken"):
            case = with_more_ore(case, row)
        elif cause in ("hard grade", "pin"):
            for name in set(HARD_GRADES) & set(case):
                case = edit.set_value(case, name, None, product=row.product)
        elif cause == "imposed":
            case = case.drop_dims("imposed")
        elif cause in ("demand weight", "trade-off"):
            case = with_advised_weight(case, cause, row)

    commitment = re.search(r"also commit to ([\d,.e-]+) kt", row.reason)
    if commitment:
        mass = as_number(commitment[1])
        case = edit.set_value(case, "min_delivery", mass, product=row.product, quarter=row.period)
    return case


def with_limits_lifted(case, names, row):
    for name in set(names) & set(case):
        dim = INPUTS[name].dims[0].replace("time", "quarter")
        labels = named_in(row.reason, case[dim].values) or case[dim].values
        case = edit.set_value(case, name, None, **{dim: labels})
    return case


def with_more_ore(case, row):
    list_is_cut_short = " more)" in row.reason
    is_named = case.primary.isin(named_in(row.reason, case.primary.values)) | list_is_cut_short
    for name in ("stock", "production"):
        gets_more = is_named & (case[name] > 0)
        case = case.assign({name: case[name] + PLENTY * gets_more})
    return case


def with_advised_weight(case, cause, row):
    advised = re.search(r"would cost (-?[\d,.e-]+) per|to above ([\d,.e-]+) to", row.reason)
    weight = 1.01 * as_number(advised[1] or advised[2]) + 0.01 if advised else 1e6
    name = re.search(r"\w+_weight", row.reason)[0]
    where = {"product": row.product, "quarter": row.period}
    if cause == "trade-off":
        where["parameter"] = row.parameter
    return edit.set_value(case, name, weight, **where)


def named_in(reason, labels):
    return [label for label in labels if re.search(rf"{label}\b", reason)]


def as_number(text):
    return float(text.replace(",", ""))


def plans(count, rules=RULES):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        chosen = {"limits", *(rule for rule in rules if rng.random() < 0.5)} - {"classes"}
        try:
            yield solve(random_case(seed, 5, 3, 2, 2, chosen))
        except linoplan.InfeasibleError:
            continue


def shortfall_is_helped(plan, row):
    new = solve(acted_on(plan.case, row))
    return new["shortfall"].sel(product=row.product, quarter=row.period) < row.shortfall - 1e-7


def grade_is_helped(plan, row):
    """A higher weight must not mend the grade by delivering much less."""
    new = solve(acted_on(plan.case, row))
    grade = new["grade"].sel(product=row.product, quarter=row.period, parameter=row.parameter)
    is_better = np.sign(row.limit - row.grade) * (grade - row.grade) > 1e-9
    mass_before = plan["delivered"].loc[row.product, row.period]
    mass_after = new["delivered"].loc[row.product, row.period]
    return is_better & (row.cause != "trade-off" or mass_after > 0.9 * mass_before)


def test_acting_on_the_named_causes_helps(count=100):
    helped = {"shortfalls": [], "grades": []}
    for plan in plans(count):
        why = plan.explain()
        for row in why.shortfalls.head(3).itertuples():
            if "No ore allowed" not in row.reason:
                helped["shortfalls"].append(shortfall_is_helped(plan, row))
        for row in why.grades.query("cause != 'out of reach'").head(3).itertuples():
            helped["grades"].append(grade_is_helped(plan, row))
    shares = {name: (len(found), float(np.mean(found))) for name, found in helped.items()}
    assert all(size >= 0.7 * count and share >= 0.97 for size, share in shares.values()), shares


def test_the_best_advice_gains_what_it_says():
    tried = 0
    for plan in plans(25):
        advice = plan.explain().bottlenecks
        for row in advice[advice.variable.isin(["allowed", "stock"])].head(2).itertuples():
            if row.variable == "stock":
                more = plan.case.stock + 1e-3 * (plan.case.primary == row.subject)
                after = solve(plan.case.assign(stock=more))
            else:
                pair = dict(zip(("primary", "product"), row.subject.split(" into "), strict=True))
                problem = linoplan.build(edit.allow(plan.case, **pair))
                before = plan.flows.query("primary == @pair['primary']")
                imposed = before.query("product == @pair['product']").mass.sum()
                problem.add_rule("little", problem.total(**pair), at_most=imposed + 1e-3)
                after = problem.solve()
            assert (plan.objective - after.objective) / 1e-3 == approx(row.gain, rel=1e-3)
            tried += 1
    assert tried >= 10


def test_a_hard_limit_is_not_hidden_behind_a_full_terminal():
    case = two_ores(1, 2, stock=500, hard_lower=[69, NAN], primary_terminal="TC1")
    first = solve(case.assign(terminal_capacity=100)).explain().shortfalls.iloc[0]
    assert first.cause == "hard grade, terminal"
    assert first.reason.startswith(
        "No allowed ore can meet the lower rejection limit of 69 for Fe."
    )


def test_no_weight_is_advised_against_a_strict_order():
    case = two_ores(lower=69, grade_weight=10, demand_weight=2)
    first = solve(case, order="limits,demand").explain().shortfalls.iloc[0]
    assert (first.cause, "demand_weight" in first.reason) == ("ranking", False)
    assert solve(case).explain().shortfalls.cause[0] == "demand weight"


def test_advice_says_when_shortfall_would_be_the_cheaper_way_out():
    case = two_ores(target=None, lower=65, price=10, demand_weight=0, delivery_cost=[30, 0])
    (row,) = solve(case).explain().grades.itertuples()
    assert "shortfall is the cheaper way out, and 100 kt less" in row.reason
    assert "also commit to 100 kt (min_delivery)" in row.reason
    after = solve(acted_on(case, row))
    assert (after["delivered"].item(), after["grade"].item()) == approx((100, 65))
    assert "shortfall" not in solve(case.assign(demand_weight=50)).explain().grades.reason[0]


def cap(problem, case):
    problem.add_rule("cap", problem.total("quarter"), at_most=10)


@pytest.mark.parametrize(
    ("changes", "rules"), [({"pinned_grade": 69}, None), ({"target": NAN}, cap)]
)
def test_a_pair_that_would_not_help_gains_nothing(changes, rules):
    plan = solve(two_ores(allowed=[0, 1], **changes), rules=rules)
    assert plan["marginal_allowed"].sel(primary="rich").item() == 0
    assert "Allow" not in plan.explain().text()


def test_a_pair_is_priced_through_an_added_rule():
    plan = solve(two_ores(allowed=[0, 1]), rules=cap)
    assert plan["marginal_allowed"].sel(primary="rich").item() == approx(-6)


def test_a_limit_that_the_ore_meets_is_not_blamed_when_another_product_takes_it_all():
    plan = solve(two_ores(1, 2, stock=[100, 0], hard_lower=60, demand_weight=[9, 99]))
    assert (plan["delivered"].sel(product="A").item(), plan.warnings) == (0, [])
