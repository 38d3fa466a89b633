"""Dry grades, formulas and prices that depend on grade."""

import numpy as np
import pytest
import xarray as xr
from cases import LOGISTICS, NAN, SALE, random_case, random_cases, use
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from reference import Reference

import linoplan
from linoplan import solve

GRADES = ["Fe", "SiO2", "H2O", "Fe/Si"]


def by_grade(**values):
    return "parameter", [values.get(grade.replace("/", ""), NAN) for grade in GRADES]


def wet_and_dry(**changes):
    """100 kt wanted, from ore with 20 % of water and ore with none."""
    assays = [[60, 2, 20, NAN], [66, 6, 0, NAN]]
    variables = {
        "stock": 100.0,
        "stock_grade": (("primary", "parameter"), assays),
        "parameter_basis": ("parameter", ["dry", "dry", "moisture", ""]),
        "parameter_formula": ("parameter", ["", "", "", "Fe / SiO2"]),
        "demand": 100.0,
    }
    labels = {"primary": ["wet", "dry"], "product": ["A"], "quarter": ["Q1"], "parameter": GRADES}
    return xr.Dataset(variables | changes, labels)


def penalties(*records):
    """The inputs for some penalties on product A, each (parameter, above, below, rate)."""
    parameter, above, below, rate = zip(*records, strict=True)
    return {
        "penalty_parameter": ("penalty", list(parameter)),
        "penalty_above": ("penalty", list(above)),
        "penalty_below": ("penalty", list(below)),
        "penalty_rate": ("penalty", list(rate)),
        "penalty_product": "A",
    }


HALF_AND_HALF = {"must_use": 50.0}


def test_a_dry_grade_is_weighed_by_dry_mass_and_a_ratio_by_its_denominator():
    plan = solve(wet_and_dry(**HALF_AND_HALF))
    assert plan["grade"].values.ravel() == approx([5700 / 90, 380 / 90, 10, 15])
    assert plan["dry_delivered"].item() == approx(90)
    assert use(solve(wet_and_dry(pinned_grade=by_grade(FeSi=15)))) == approx([50, 50])
    assert use(solve(wet_and_dry(target=by_grade(Fe=63)))) == approx([500 / 9, 400 / 9])


def test_a_class_weighs_a_ratio_as_it_does_another_grade():
    def cost(**target):
        case = wet_and_dry(**HALF_AND_HALF, target=by_grade(**target), std_dev=1.0, tolerance=9.0)
        return solve(case).objective

    assert cost(FeSi=16) == approx(cost(Fe=5700 / 90 + 1), rel=0.1)


def test_the_margin_by_its_parts():
    case = wet_and_dry(
        **HALF_AND_HALF,
        **penalties(("SiO2", 3, NAN, 2), ("SiO2", 4, NAN, 5), ("Fe", NAN, 62, 9)),
        price=124.0,
        price_basis="dry",
        base_grade=62.0,
        premium=by_grade(Fe=2),
        delivery_cost=10.0,
    )
    plan = solve(case)
    assert plan["revenue"].item() + plan["premium_earned"].item() == approx(2 * 5700)
    assert plan["penalty_paid"].values.ravel() == approx([220, 100, 0])
    assert plan["margin"].item() == approx(11400 - 320 - 1000) == -plan.objective
    real = solve(case.assign_attrs(money_unit="US$/t"))
    assert real["margin"].item() == approx(1000 * plan["margin"].item())
    assert real["margin"].attrs["units"] == "US$"
    assert solve(case.assign_attrs(money_unit="US$")).objective == approx(plan.objective)


def test_the_risk_of_a_dry_grade_and_of_a_ratio_is_the_simulated_one():
    errors = np.array([0.5, 0.1, 0, 0])
    plan = solve(wet_and_dry(**HALF_AND_HALF, assay_std_dev=("parameter", errors)))
    true = np.random.default_rng(1).normal(plan.case.stock_grade, errors, (50_000, 2, 4))
    iron, silica = (true[..., grade] @ [40, 50] / 90 for grade in (0, 1))
    expected = [iron.std(), silica.std(), 0, (iron / silica).std()]
    assert plan["grade_std_dev"].values.ravel() == approx(expected, rel=0.02)


def formula(text):
    return {"parameter_formula": ("parameter", ["", "", "", text])}


def assays(*wet):
    return {"stock_grade": (("primary", "parameter"), [wet, [66, 6, 0, NAN]])}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (formula("Fe / Si02"), ["parameter_formula[parameter=Fe/Si]", "Did you mean 'SiO2'"]),
        (formula("Fe + H2O"), ["mixes dry Fe with wet H2O"]),
        (formula("Fe + [Fe/Si]"), ["which is a formula"]),
        (formula("Fe / (SiO2 - 3)") | {"target": by_grade(FeSi=9)}, ["primary=wet", "negative"]),
        (assays(60, 2, 120, NAN), ["parameter=H2O", "120 is outside 0 to 100"]),
        ({"port_shift": by_grade(H2O=-1)}, ["primary=dry", "after the shifts"]),
        (assays(60, 2, 20, 30), ["stock_grade", "is a formula"]),
        (assays(60, 2, NAN, NAN) | {"target": by_grade(Fe=63)}, ["parameter=H2O", "is missing"]),
        (assays(60, 2, NAN, NAN) | {"price_basis": "dry"}, ["parameter=H2O", "is missing"]),
        (assays(60, NAN, 9, NAN) | penalties(("SiO2", 3, NAN, 1)), ["SiO2]", "is missing"]),
        ({"parameter_basis": "dry"}, ["no parameter is the moisture"]),
        ({"parameter_basis": "wet", "price_basis": "dry"}, ["price_basis[product=A]", "moisture"]),
        ({"parameter_basis": "moisture"}, ["second moisture"]),
        ({"parameter_basis": "damp"}, ["'damp'", "wet, dry or moisture"]),
        (penalties(("Fe", 60, NAN, -1)), ["penalty_rate[penalty=1]", "-1 is negative"]),
        (penalties(("Fe", NAN, NAN, 1)), ["at least one"]),
        (penalties(("Fe/Si", 9, NAN, 1)), ["is a ratio"]),
        (penalties(("Fee", 9, NAN, 1)), ["Did you mean 'Fe'"]),
        ({"premium": by_grade(Fe=2)}, ["premium[product=A, parameter=Fe]", "no base_grade"]),
        ({"premium": by_grade(FeSi=2), "base_grade": 9}, ["ratio"]),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(linoplan.InputError) as caught:
        linoplan.check(wet_and_dry(**changes))
    assert all(word in str(caught.value) for word in words), caught.value


@pytest.mark.parametrize("unit", ["US$/bushel", "US$/dmt", "US$/month"])
def test_a_price_per_an_unknown_mass_is_refused(unit):
    with pytest.raises(linoplan.InputError, match="money_unit"):
        linoplan.check(wet_and_dry().assign_attrs(money_unit=unit))


def test_a_conflict_on_a_ratio_has_a_repair_that_works():
    case = wet_and_dry(min_delivery=100.0, hard_lower=by_grade(FeSi=40))
    with pytest.raises(linoplan.InfeasibleError, match="Fe/Si 11 to 30") as caught:
        solve(case)
    assert "from 40 to 30" in str(caught.value)
    assert all(solve(repair.apply(case)) for repair in caught.value.conflict.repairs)


@given(random_cases((*LOGISTICS, *SALE), always=["terms"]), st.sampled_from(["", "US$/t"]))
def test_agrees_with_the_loop_written_model(case, unit):
    case = case.assign_attrs(money_unit=unit)
    expected = Reference(case).minimise()
    try:
        plan = solve(case)
    except linoplan.InfeasibleError:
        assert expected is None
    else:
        assert plan.objective == approx(expected, rel=1e-6, abs=1e-5)


@settings(max_examples=settings.default.max_examples // 4)
@given(st.integers(0, 10**6))
def test_rankings_and_explanations_take_the_terms(seed):
    case = random_case(seed, 4, 2, 3, 2, {*SALE, "limits", "money", "shifts"})
    plan = solve(case, order="margin")
    reference = Reference(case)
    best = reference.minimise(reference.cost("margin"))
    assert plan["objective_by_goal"].sel(goal="margin") == approx(best, rel=1e-6, abs=1e-5)
    assert plan.explain().text()


@pytest.mark.parametrize("seed", [1, 2])
def test_values_in_use_are_confirmed_by_solving_again(seed):
    case = random_case(seed, 5, 2, 3, 2, {*SALE, "limits", "money", "shifts"})
    case = case.assign(money_weight=2.0, stock=("primary", [15.0, 25, 5, 10, 20]))
    case["stock_grade"] = case.stock_grade.transpose("primary", "parameter")
    plan = solve(case)
    ore = int(np.abs(plan["marginal_stock_grade"]).sum("parameter").argmax("primary"))
    for parameter in range(4):
        changed = case.copy(deep=True)
        changed["stock_grade"][ore, parameter] += 1e-6
        slope = (solve(changed).objective - plan.objective) / 1e-6
        assert plan["marginal_stock_grade"][ore, parameter] == approx(slope, rel=1e-3, abs=1e-2)

    # Ore in stock with the grades of the first period's lot is that lot, free.
    case["production_grade"] = case.stock_grade
    plan = solve(case)
    more = solve(case.assign(stock=case.stock + 1e-4 * (np.arange(5) == ore)))
    gain = (plan.objective - more.objective) / 1e-4
    assert plan["value_in_use"][ore, 0] == approx(gain, rel=1e-4, abs=1e-3)
    if plan.case.production.broadcast_like(plan["used"])[ore, 0] > 0:
        assert plan["value_in_use"][ore, 1] == approx(gain, rel=1e-4, abs=1e-3)
