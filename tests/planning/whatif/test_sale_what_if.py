"""Scenarios, edits and sweeps of a case with prices, premiums and penalties."""

import numpy as np
import pytest
import xarray as xr
from sale_case import sold

import linoplan
from linoplan import InputError, LinoplanWarning, edit


def changed(*edits):
    return linoplan.apply_scenarios(sold(), {"s": list(edits)})["s"]


def test_labels_carry_their_penalties_and_formulas():
    case = edit.rename(sold(), "parameter", {"SiO2": "Si O2", "Fe": "Iron"})
    case = edit.rename(case, "product", {"A": "B", "B": "A"})
    assert case["parameter_formula"].values[-1] == "2,8 [Si O2] / Iron"
    assert case["penalty_product"].values.tolist() == ["B", "B", "A"]
    assert linoplan.solve(case).objective == pytest.approx(linoplan.solve(sold()).objective)
    assert edit.remove_product(sold(), "A")["penalty_rate"].values.tolist() == [2]
    assert edit.remove_penalties(sold(), parameter="Fe")["penalty_rate"].values.tolist() == [1, 3]
    with pytest.raises(InputError, match="formula of Si/Fe"):
        edit.remove_parameter(sold(), "SiO2")
    case = edit.remove_parameter(sold(), ["SiO2", "Si/Fe"])
    assert case["penalty_parameter"].values.tolist() == ["Fe"]
    grade = linoplan.solve(edit.add_parameter(case, "rest", formula="100 - Fe"))["grade"]
    np.testing.assert_allclose(grade.sel(parameter="rest"), 100 - grade.sel(parameter="Fe"))


def test_scenarios_edit_penalties():
    case = changed(
        {"scale": "penalty_rate", "by": 2, "where": {"parameter": "SiO2", "above": 6.5}},
        {"penalize": {"product": ["A", "B"], "parameter": "SiO2", "above": 2.5, "rate": 9}},
        {"remove": "penalty", "where": {"parameter": "Fe"}},
    )
    assert case["penalty_rate"].values.tolist() == [6, 9, 9]
    assert case["penalty_above"].values.tolist() == [6.5, 2.5, 2.5]


def test_an_edit_with_no_effect_is_refused():
    with pytest.raises(InputError, match="no premium"):
        changed({"set": "base_grade", "to": 4, "where": {"parameter": "SiO2"}})


def test_a_sweep_keeps_scenarios_with_other_records_and_units(tmp_path):
    scenarios = {
        "none": [{"remove": "penalty"}],
        "more": [{"penalize": {"product": "B", "parameter": "H2O", "above": 4, "rate": 1}}],
        "reais": sold().assign_attrs(money_unit="R$"),
    }
    linoplan.sweep(sold(), scenarios, tmp_path / "s.nc", workers=1)
    result = linoplan.load_sweep(tmp_path / "s.nc")
    for name in result:
        plan = result.plan(name)
        alone = linoplan.solve(result.case(name))
        assert plan.objective == pytest.approx(alone.objective)
        assert plan["margin"].attrs == alone["margin"].attrs
    comparison = linoplan.compare(result)
    assert {"Margin, US$", "Margin, R$"} <= set(comparison.table("summary"))
    assert "reais" not in set(comparison.table("margin")["Scenario"])


def test_compare_says_what_changed():
    old = sold().assign(quota=("product", [1.0, 2]))
    new = edit.penalize(old, "A", "SiO2", 4, above=2.5).assign(quota=("product", [1.0, 5]))
    new = edit.set_value(new, "price_basis", "dry").assign_attrs(money_unit="US$")
    table = linoplan.compare(linoplan.solve(old), linoplan.solve(new)).table("inputs")
    assert set(table.iloc[:, 1:].itertuples(index=False, name=None)) == {
        ("money_unit", "", "US$/t → US$; prices and costs are not converted"),
        ("penalty_rate", "A SiO2 above 2.5", "1 → 4"),
        ("price_basis", "B", "wet → dry"),
        ("quota", "B", "2 → 5"),
    }


def test_replan_notices_another_money_unit():
    plan = linoplan.solve(sold())
    with pytest.warns(LinoplanWarning, match="money_unit"):
        again = linoplan.replan(plan, sold().assign_attrs(money_unit="US$"), shipped="Q2")
    assert again["margin"].sum().item() == pytest.approx(plan["margin"].sum().item() / 1000)


def test_a_quarter_has_the_dry_grades_and_the_money_of_its_months():
    assays = np.array([[68, 2, 2, np.nan], [60, 8, 30, np.nan], [64, 3, 10, np.nan]])
    monthly = linoplan.split(sold(1)).assign(
        stock=0.0, production=40 / 3, production_grade=(("month", "parameter"), assays)
    )
    plan = linoplan.solve(monthly)
    quarter = linoplan.roll_up(plan)
    fe, silica = np.average(assays[:, :2], axis=0, weights=100 - assays[:, 2])
    made = quarter.case["production_grade"].isel(primary=0, quarter=0)
    np.testing.assert_allclose(made[:3], [fe, silica, 14])
    grade = quarter["grade"].isel(product=0, quarter=0)
    np.testing.assert_allclose(grade, [fe, silica, 14, 2.8 * silica / fe])
    for name in ("margin", "penalty_paid", "premium_earned", "dry_delivered"):
        xr.testing.assert_allclose(quarter[name].sum("quarter"), plan[name].sum("month"))


def test_a_sweep_is_not_reused_for_another_money_unit(tmp_path):
    cases = (sold().assign_attrs(money_unit=unit) for unit in ("US$/t", "US$"))
    first, second = (linoplan.sweep(case, {}, tmp_path / "s.nc", workers=1) for case in cases)
    assert first["margin"].sum().item() == pytest.approx(1000 * second["margin"].sum().item(), 0.01)
