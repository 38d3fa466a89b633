"""What holds for any random case, such as agreeing with the reference model in plain loops."""

import numpy as np
import pytest
from cases import LOGISTICS, random_case, random_cases
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import Reference

import linoplan
from linoplan.case.flows import count_flows
from linoplan.case.schema import Kind
from linoplan.io.checks.checked_case import checked
from linoplan.model.rules import INPUTS


def optimum(case, **options):
    try:
        return linoplan.solve(case, **options).objective
    except linoplan.InfeasibleError:
        return None


def same(expected):
    return None if expected is None else pytest.approx(expected, rel=1e-6, abs=1e-5)


@settings(max_examples=2 * settings.default.max_examples)
@given(random_cases())
def test_agrees_with_the_loop_written_model(case):
    assert optimum(case) == same(Reference(case).minimise())


@given(random_cases(), st.integers(0, 1000))
def test_the_order_of_labels_and_dimensions_changes_nothing(case, seed):
    rng = np.random.default_rng(seed)
    free = [dim for dim in case.dims if dim not in ("quarter", "month", "week", "period")]
    shuffled = case.isel({dim: rng.permutation(case.sizes[dim]) for dim in free})
    for name, variable in shuffled.data_vars.items():
        shuffled[name] = variable.transpose(*rng.permutation(variable.dims))
    assert optimum(shuffled) == same(optimum(case))


@settings(max_examples=settings.default.max_examples // 2)
@given(random_cases(), st.sampled_from([1e-6, 1e-3, 1e3, 1e6]))
def test_no_mass_unit_is_special(case, factor):
    masses = [name for name in case.data_vars if INPUTS[name].kind is Kind.MASS]
    scaled = optimum(case.assign({name: case[name] * factor for name in masses}))
    assert (scaled if scaled is None else scaled / factor) == same(optimum(case))


@settings(max_examples=settings.default.max_examples // 3)
@given(random_cases())
def test_the_count_of_flows_is_the_number_built(case):
    assert count_flows(checked(case)) == len(linoplan.build(case).flows)


@settings(max_examples=settings.default.max_examples // 4)
@given(random_cases(always=["limits"]), st.sampled_from(["strict", "balanced"]))
def test_the_methods_agree_under_every_ranking(case, ranking):
    expected = optimum(case, method="plain", ranking=ranking)
    assert optimum(case, method="tuned", ranking=ranking) == same(expected)


@given(random_cases(LOGISTICS), st.sampled_from(["trains", "ships"]), st.integers(0, 10**6))
def test_trains_and_ships_agree_with_the_loop_written_model(case, rule, seed):
    rules = {rule, "limits", "money", "terminals", "contract"}
    for each in (case, random_case(seed, 3, 2, 2, 3, rules)):
        try:
            plan = linoplan.solve(each)
        except linoplan.InfeasibleError as error:
            assert Reference(each).minimise() is None
            assert all(linoplan.check(repair.apply(each)) for repair in error.conflict.repairs)
        else:
            assert (plan.status, plan.objective) == ("optimal", same(Reference(each).minimise()))
            assert plan.explain().text()


@given(random_cases(), st.sampled_from([1e7, 1e9]), st.sampled_from(["plain", "tuned"]))
@example(
    random_case(200051, 5, 2, 2, 2, {"allowed", "families", "imposed", "terminals"}), 1e9, "plain"
)
def test_huge_weights_do_not_drown_the_small_ones(case, weight, method):
    case = case.assign(demand_weight=weight)
    assert optimum(case, method=method) == same(Reference(case).minimise())
