"""Scenarios, comparisons and splits of a case with rules on its blends."""

from statistics import NormalDist

import pytest
from cases import two_ores
from pytest import approx

import linoplan
from linoplan import InputError, LinoplanWarning
from linoplan.results.report.headline import headline
from linoplan.results.report.key_figures import key_figures


def test_the_headline_says_what_the_blend_rules_cost(tmp_path):
    scenarios = {"one": [{"set": "max_ores", "to": 1}], "cap": [{"set": "max_share", "to": 60}]}
    linoplan.sweep(two_ores(), scenarios, tmp_path / "sweep.nc", workers=1)
    result = linoplan.load_sweep(tmp_path / "sweep.nc")
    plan = result.plan("one")._solution
    assert key_figures(plan)["whole_number_cost"] == approx(300)
    assert (
        dict(headline(plan))["Blend rules"]
        == "cost 300.00 points against 0.00 without the limit on the number of ores"
    )
    assert "Blend rules" not in dict(headline(result.plan("base")._solution))
    linoplan.compare(result).report(tmp_path / "compared.html")
    assert "max_ores" in (tmp_path / "compared.html").read_text()


def test_the_cost_says_that_it_covers_trains():
    plan = linoplan.solve(two_ores(max_ores=1, train_size=10.0, transport="rail"))
    assert "whole numbers for trains" in dict(headline(plan._solution))["Blend rules"]


def test_a_share_is_a_bottleneck_per_point():
    why = linoplan.solve(two_ores(max_share=[40.0, 100.0])).explain()
    assert "Raise maximum share of rich into A: gains 6 points per % point" in why.text()
    why = linoplan.solve(two_ores(min_share=[60.0, 0.0])).explain()
    assert "Lower minimum share of rich into A: gains 6 points per % point" in why.text()


def test_off_spec_counts_each_side_once():
    case = two_ores(lower=64.5, hard_lower=64.0, upper=66.0, assay_std_dev=1.0)
    plan = linoplan.solve(case)
    grade = NormalDist(65, 0.5**0.5)
    expected = 100 * (grade.cdf(64.5) + 1 - grade.cdf(66))
    assert plan["expected_off_spec"].item() == approx(expected)
    assert key_figures(plan._solution)["expected_off_spec"] == approx(expected)
    assert "Asked, %" not in plan.table("risk")


def test_the_risk_table_and_a_roll_up_with_a_confidence():
    case = two_ores(target=62.0, hard_lower=64.0, assay_std_dev=0.5, confidence=90.0, max_ores=2)
    plan = linoplan.solve(linoplan.split(case))
    risk = plan.table("risk")
    assert risk[["Chance, %", "Asked, %"]].to_numpy() == approx(10, abs=0.1)
    assert linoplan.roll_up(plan)["expected_off_spec"].item() == approx(10, abs=0.1)


def test_split_warns_of_a_least_mass_that_no_longer_fits():
    with pytest.warns(LinoplanWarning, match="20 kt for each of 2 ores holds in each month"):
        monthly = linoplan.split(two_ores(min_ore_mass=20.0, max_share=60.0))
    assert monthly.min_ore_mass == 20


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        ({"set": "confidence", "to": 90}, "has no limit"),
        ({"set": "max_ores", "to": 1}, "no choice of ores"),
        ({"set": "max_share", "to": 30, "where": {"primary": "poor"}}, "not allowed"),
    ],
)
def test_an_edit_with_no_effect_is_refused(edit, reason):
    with pytest.raises(InputError, match=reason):
        linoplan.apply_scenarios(two_ores(allowed=[1, 0], assay_std_dev=0.5), {"idle": [edit]})
