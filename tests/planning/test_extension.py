"""The building blocks by which a user adds rules, goals, variables and results."""

import warnings

import pandas as pd
import pytest
import xarray as xr
from cases import NAN, two_ores, use
from pytest import approx

import linoplan


@pytest.fixture
def problem():
    return linoplan.build(
        two_ores(2, stock=200, primary_terminal=["TC1", "TC2"], primary_unit=["UO1", ""])
    )


def by_primary(**values):
    return pd.Series(values).rename_axis("primary")


def test_limits_are_matched_by_label_and_nan_is_none(problem):
    with warnings.catch_warnings(action="error"):
        problem.add_rule("quota", problem.total("primary"), at_most=by_primary(poor=NAN, rich=40))
    assert use(problem.solve()) == approx([40, 160])


def test_a_rule_with_a_new_dimension_solves_saves_and_reports(problem, tmp_path):
    corridor = xr.DataArray(["west", "east"], {"terminal": ["TC2", "TC1"]}, name="corridor")
    load = problem.total(corridor, "quarter", transport="rail")
    problem.add_rule(
        "corridor_limit", load, at_least=5, at_most=pd.Series({"east": 20}).rename_axis("corridor")
    )
    problem.add_result("corridor_load", load)
    problem.solve().save(tmp_path / "plan.nc")
    plan = linoplan.load_plan(tmp_path / "plan.nc")
    assert plan["corridor_load"].sel(corridor="east").values == approx([20, 20])
    assert plan.table("added").iloc[0].tolist() == ["corridor_load", "east, Q1", approx(20)]
    plan.report(tmp_path / "report.xlsx")
    assert plan.explain().text()


def test_a_goal_has_its_own_part_of_the_objective_and_its_own_rank(problem):
    problem.add_goal("haulage", problem.total(unit="UO1"), at_most=40, weight=5)
    plan = problem.solve()
    assert plan["objective_by_goal"].sel(goal=["haulage", "targets"]).values == approx([300, 0])
    assert use(problem.solve(order="demand,haulage")) == approx([40, 160])


def test_a_goal_ranks_by_its_priority(problem):
    problem.add_goal("haulage", problem.total(unit="UO1"), weight=0.01, priority="critical")
    assert use(problem.solve()) == approx([100, 100])
    assert use(problem.solve(order="priority")) == approx([0, 200])


def test_a_whole_number_variable_with_a_cost(problem):
    opened = problem.add_variable("opened", "terminal", upper=1, integer=True)
    problem.add_rule("only_if_open", problem.total("terminal") - 500 * opened, at_most=0)
    problem.add_goal(
        "opening", opened, weight=pd.Series({"TC1": 700, "TC2": 1}).rename_axis("terminal")
    )
    problem.add_result("is_open", opened)
    plan = problem.solve()
    assert (plan.objective, *plan["is_open"].values) == approx((601, 0, 1))


def test_a_grade_goal_over_the_horizon(problem):
    problem.add_goal("yearly", problem.deviation(66.5, "product"), target=0, weight=2)
    assert use(problem.solve()) == approx([150, 50])


def test_an_added_rule_is_named_in_a_conflict():
    problem = linoplan.build(two_ores(min_delivery=90))
    problem.add_rule("quota", problem.total("primary"), at_most=30)
    with pytest.raises(linoplan.InfeasibleError) as error:
        problem.solve()
    assert {rule.variable for rule in error.value.conflict.rules} == {"min_delivery", "quota"}
    assert "quota: your added rule at rich" in str(error.value)
    assert "from 30 to 60" in str(error.value)


def test_a_rule_with_no_terms_does_not_vanish():
    problem = linoplan.build(two_ores(allowed=[0, 1]))
    problem.add_rule("floor", problem.total(primary="rich"), at_least=5)
    with pytest.raises(linoplan.InfeasibleError, match="floor"):
        problem.solve()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_nor_does_one_written_straight_in_linopy():
    problem = linoplan.build(two_ores())
    flow = problem.model.variables["flow"]
    problem.model.add_constraints(flow.where(flow.lower < 0).sum() >= 5, name="floor")
    with pytest.raises(linoplan.InfeasibleError, match="floor"):
        problem.solve()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda problem: problem.total("termnal"), "Did you mean 'terminal'"),
        (lambda problem: problem.total(primary="rihc"), "Did you mean 'rich'"),
        (
            lambda problem: problem.add_rule(
                "x", problem.total("primary"), at_most=by_primary(rihc=1, poor=1)
            ),
            "'rich'",
        ),
        (
            lambda problem: problem.add_rule("x", problem.total(), at_most=by_primary(rich=1)),
            "varies over primary",
        ),
        (lambda problem: problem.add_rule("x", problem.total()), "has no limit"),
        (lambda problem: problem.add_rule("must_use", problem.total(), at_most=1), "own rules"),
        (
            lambda problem: problem.add_rule("x", problem.total() <= 1, at_most=1),
            "not a linear expression",
        ),
        (lambda problem: problem.add_goal("demand", problem.total()), "cannot name a new goal"),
        (
            lambda problem: problem.add_goal("x", problem.total(), priority="urgent"),
            "'urgent' is unknown",
        ),
        (lambda problem: problem.add_result("grade", problem.total()), "is taken"),
    ],
)
def test_mistakes_are_refused(problem, mistake, message):
    with pytest.raises(linoplan.InputError, match=message):
        mistake(problem)


def test_labels_given_as_numbers_never_turn_coefficients_into_zeros():
    def opened(case, stock_of):
        problem = linoplan.build(case)
        gate = problem.add_variable("gate", "primary", upper=1, integer=True)
        problem.add_rule("gate", problem.total("primary") - gate * stock_of(problem), at_most=0)
        return problem.solve()["delivered"].item()

    case = two_ores(stock=[10, 10]).assign_coords(primary=[1, 2])
    assert opened(case, lambda problem: problem.case.stock) == approx(20)
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(linoplan.InputError, match=r"from problem\.case"),
    ):
        opened(case, lambda _: case.stock)


def test_constants_count_in_goals_rules_and_results(problem):
    left = 100 - problem.total("quarter", primary="rich").cumsum("quarter")
    problem.add_goal("kept", left, weight=0.5)
    problem.add_goal("reserve", left, at_least=70, weight=100)
    problem.add_rule("floor", left, at_least=60)
    problem.add_result("left", left)
    plan = problem.solve()
    assert plan["left"].values == approx([70, 70])
    assert plan["objective_by_goal"].sel(goal=["kept", "reserve"]).values == approx([70, 0])


@pytest.mark.parametrize("name", ["inputs", "load ", " load", "a/b", "", "x" * 300, "quarter"])
def test_a_result_that_could_not_be_saved_is_refused_when_added(problem, name):
    with pytest.raises(linoplan.InputError, match="is taken, or is not a plain name"):
        problem.add_result(name, problem.total())


@pytest.mark.parametrize("method", ["plain", "tuned"])
@pytest.mark.parametrize("integer", [True, False])
def test_an_unbounded_variable_is_called_so(problem, integer, method):
    problem.add_goal("gain", problem.add_variable("more", integer=integer), weight=-1)
    with pytest.raises(linoplan.InputError, match="can fall without end"):
        problem.solve(method=method)
    problem.add_rule("odd", 2 * problem.add_variable("half", integer=True), exactly=1)
    with pytest.raises(linoplan.InfeasibleError, match="odd"):
        problem.solve(method=method)


def test_the_model_keeps_its_empty_blocks_and_gets_the_solution_and_duals():
    problem = linoplan.build(two_ores(demand=300))
    plan = problem.solve()
    model = problem.model
    assert list(model.constraints) == ["supply", "demand", "grade_deviation", "grade_room"]
    assert model.objective.value == approx(plan.objective)
    assert model.variables["flow"].solution.values == approx([100, 100])
    assert model.variables["grade_beyond"].solution.isnull().all()
    assert model.constraints["demand"].dual.values == approx(1000)
