"""Limits that hold with a stated chance. See `two_ores` for the base of the small cases."""

from statistics import NormalDist

import numpy as np
import pytest
from cases import NAN, random_case, two_ores
from pytest import approx
from reference import Reference

import linoplan
from linoplan import solve

Z = NormalDist().inv_cdf(0.9)


def uncertain(**changes):
    """Rich ore costs more, so the plan goes as near to the limit as it may."""
    terms = {"target": None, "assay_std_dev": [1.0, 2.0], "confidence": 90.0, "holding_cost": 0}
    return two_ores(**terms | {"delivery_cost": [10.0, 0.0]} | changes)


@pytest.mark.parametrize("method", ["auto", "plain"])
@pytest.mark.parametrize("limit", [{"hard_lower": 64.0}, {"lower": 64.0, "lower_weight": 50.0}])
def test_the_promised_chance_is_the_simulated_one(limit, method):
    plan = solve(uncertain(**limit), method=method)
    mass = plan["flow_mass"].values
    assert plan.status == "optimal" and plan.dataset.attrs["gap"] <= 1e-4
    assert mass @ [4, -2] == approx(Z * np.hypot(*mass * [1, 2]), rel=1e-3)
    true = np.random.default_rng(1).normal([68, 62], [1, 2], (200_000, 2))
    assert np.mean(true @ mass / 100 >= 64) == approx(0.9, abs=0.003)
    assert plan[f"risk_{next(iter(limit))}"].item() == approx(0.1, abs=1e-4)


def test_a_hard_limit_holds_with_the_true_margin_and_has_its_marginal_value():
    plan = solve(uncertain(hard_lower=64.0))
    assert plan["risk_hard_lower"].item() <= 0.1 + 1e-7
    slope = (solve(uncertain(hard_lower=64.01)).objective - plan.objective) / 0.01
    assert plan["marginal_hard_lower"].item() == approx(slope, rel=0.02)


def test_a_conflict_names_the_confidence_and_its_repair_works():
    case = uncertain(hard_lower=67.5, min_delivery=100.0)
    for call in (linoplan.check, solve):
        with pytest.raises(linoplan.InfeasibleError, match="confidence of 90 %") as caught:
            call(case)
    assert "from 67.5 to 66.718" in str(caught.value)
    assert all(solve(repair.apply(case)) for repair in caught.value.conflict.repairs)


def test_a_shortfall_is_explained_and_a_replan_and_an_added_rule_keep_the_margin(tmp_path):
    plan = solve(uncertain(hard_lower=67.5))
    assert "with the confidence asked for" in plan.explain().shortfalls["reason"][0]
    plan = solve(uncertain(periods=2, stock=200, hard_lower=64.0))
    new = linoplan.replan(plan, plan.case.assign(confidence=95.0), shipped="Q1")
    assert new["risk_hard_lower"].values.ravel() == approx([NAN, 0.05], abs=1e-4, nan_ok=True)
    problem = linoplan.build(plan.case)
    problem.add_rule("cap", problem.total("quarter"), at_most=50)
    assert problem.solve()["risk_hard_lower"].values.ravel() == approx(0.1, abs=1e-4)
    with pytest.raises(linoplan.InputError, match="not linear"):
        problem.export(tmp_path / "model.mps")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"confidence": 0.95}, ["confidence[product=A, parameter=Fe]", "Did you mean 95?"]),
        ({"confidence": 100}, ["100 is not from 50 to under 100"]),
        ({"assay_std_dev": None}, ["no assay_std_dev"]),
    ],
)
def test_bad_input_is_named(changes, words):
    case = uncertain().assign(
        {name: NAN if value is None else value for name, value in changes.items()}
    )
    with pytest.raises(linoplan.InputError) as caught:
        linoplan.check(case)
    assert all(word in str(caught.value) for word in words), caught.value


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_the_loop_written_model(seed):
    more = ("guarantees", "bases", "ships", "few ores", "trains")[seed % 5]
    case = random_case(seed, 3, 2, 2, 2, {"confidence", "limits", "money", more})
    expected = Reference(case).minimise()
    try:
        plan = solve(case)
    except linoplan.InfeasibleError:
        assert expected is None
    else:
        assert (plan.status, plan.objective) == ("optimal", approx(expected, rel=1.2e-4))
        assert plan.explain().text()


@pytest.mark.parametrize("ranking", ["strict", "balanced"])
def test_rankings_keep_the_margin(ranking):
    plan = solve(uncertain(hard_lower=64.0, target=63.0), ranking=ranking)
    assert plan["delivered"].item() == approx(100, rel=1e-4)
    assert 0.099 <= plan["risk_hard_lower"].item() <= 0.1 + 1e-7
