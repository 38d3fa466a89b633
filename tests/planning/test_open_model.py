"""`problem.model` is a linopy model that a modeller can read, change and solve."""

import json
import re
import warnings

import linopy
import pandas as pd
import pytest
import xarray as xr
from cases import CHAIN, NAN, SALE, random_case, two_ores, use
from pytest import approx

import linoplan
from linoplan import InfeasibleError, InputError, LinoplanWarning, edit

GRADE = xr.DataArray([62.0, 68.0], {"primary": ["poor", "rich"]})


def set_limit(problem, name, value):
    problem.model.constraints[name].update(rhs=value)


def test_every_variable_and_row_goes_through_linopy(monkeypatch):
    made = set()
    for method in ("add_variables", "add_constraints"):

        def spy(model, *args, real=getattr(linopy.Model, method), **keywords):  # noqa: B008
            made.add(keywords["name"])
            return real(model, *args, **keywords)

        monkeypatch.setattr(linopy.Model, method, spy)
    case = linoplan.examples.pfin4()
    linoplan.solve(case)
    monkeypatch.undo()
    model = linoplan.build(case).model
    assert {*model.variables, *model.constraints} <= made


def test_no_private_name_of_linopy_is_used(root):
    classes = linopy.Model, linopy.Variable, linopy.LinearExpression, linopy.Constraint
    private = {name for cls in classes for name in dir(cls) if re.match(r"_[a-z]", name)}
    for file in (root / "linoplan").rglob("*.py"):
        text = file.read_text("utf-8")
        if "linopy" in text:
            used = set(re.findall(r"(?<!self)\.(_[a-zA-Z_]+)", text))
            assert used & private <= {"_model"}, file  # which is also a name of Plan's


def test_flows_carry_their_labels(semantics):
    problem = linoplan.build(two_ores(2, 2, stock=500))
    flow = problem.model.variables["flow"]
    table = problem.flows
    for name in ("primary", "origin", "product"):
        assert flow.coords[name].values.tolist() == table[name].tolist()
    assert flow.coords["quarter"].values.tolist() == table["period"].tolist()
    assert "flow[(rich, stock, A, Q1)]" in repr(flow)
    assert flow.sel(product="B").size == 4
    assert flow.sel(product=["A", "B"], primary="rich", period="Q2").size == 2
    assert (2 * flow).sel(quarter="Q1", primary="poor").sizes["flow"] == 2
    with pytest.raises(InputError, match="Did you mean 'rich'"):
        flow.sel(primary="rihc")

    problem.model.add_constraints(flow.sel(product="B").groupby("primary").sum() <= 70)
    by_delivery = flow.groupby(["product", "period"]).sum()
    plan = problem.solve()
    assert plan["delivered"].sum("quarter").values == approx([200, 140])
    assert by_delivery.solution.values == approx(plan["delivered"].values)


@pytest.mark.parametrize(
    "product",
    [
        lambda flow: flow * GRADE,
        lambda flow: GRADE * flow,
        lambda flow: 2 * flow * GRADE / 2,
        lambda flow: flow / (1 / GRADE),
        lambda flow: (flow + flow) * GRADE.to_series() * 0.5,
        lambda flow: flow.mul(GRADE),
    ],
)
def test_flow_times_an_array_by_primary_is_by_label(product, semantics):
    problem = linoplan.build(two_ores(stock=[20, 100]))
    iron = product(problem.model.variables["flow"])
    problem.add_result("iron", iron.sum())
    assert iron.coord_dims == ("flow",)
    assert problem.solve()["iron"].item() == approx(20 * 68 + 80 * 62)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda flow, _: flow + GRADE,
        lambda flow, _: flow.where(GRADE > 63),
        lambda flow, _: flow * GRADE.sel(primary=["rich"]),
        lambda flow, case: flow * case.production_cost,
    ],
)
def test_what_would_spread_the_flows_over_an_array_is_refused(mistake, semantics):
    problem = linoplan.build(two_ores(2))
    with pytest.raises(InputError):
        mistake(problem.model.variables["flow"], problem.case)


def test_a_bound_by_primary_and_a_table_by_flow_and_primary(semantics):
    problem = linoplan.build(two_ores())
    flow = problem.model.variables["flow"]
    problem.model.add_constraints(flow <= GRADE - 22, name="each")
    is_of = xr.DataArray(pd.get_dummies(problem.flows["primary"]).rename_axis(columns="primary"))
    problem.add_result("of_each", (flow * is_of.astype(float)).sum("flow"))
    assert problem.solve()["of_each"].sel(primary=["rich", "poor"]).values == approx([46, 40])


def test_the_dissertations_equations_can_be_typed_as_printed(semantics):
    problem = linoplan.build(two_ores(2, target=None, stock=[60, 200]))
    x = problem.flow_array()
    case = problem.case
    above = ((case.lot_grade.fillna(0) - 65) * x).sum(["primary", "origin"])
    problem.model.add_constraints(above >= 0, name="lower limit")
    assert use(problem.solve()) == approx([60, 60])


def test_rows_read_as_the_mathematics_has_them():
    problem = linoplan.build(two_ores(lower=64, upper=67, hard_upper=66))
    rows = problem.model.constraints
    at = {"product": "A", "quarter": "Q1"}
    with linopy.options:
        linopy.options(display_max_terms=10)
        texts = {name: repr(rows[name].sel(at)) for name in rows if name != "supply"}
    rich = "flow[(rich, stock, A, Q1)]"
    poor = "flow[(poor, stock, A, Q1)]"
    assert f"+1 {rich} + 1 {poor} + 1 shortfall[A, Q1] = 100.0" in texts["demand"]
    assert f"+2 {rich} - 4 {poor} ≤ 0.0" in texts["hard_upper"]
    assert f"+3 {rich} - 3 {poor} + 1 grade_within[A, Q1, Fe, under]" in texts["grade_deviation"]
    assert "+2 shortfall[A, Q1] + 1 grade_within[A, Q1, Fe, over]" in texts["grade_room"]
    assert rows["grade_room"].rhs.values.ravel().tolist() == [100, 200]


def linear_cases():
    yield linoplan.examples.pfin4()
    yield two_ores(target=None, demand_weight=0)
    yield two_ores(min_delivery=50, allowed=0)
    yield random_case(1, 4, 2, 3, 2, {"allowed", "limits", "terminals", "money", *SALE, *CHAIN})


def test_linopys_own_solve_and_file_give_the_same_optimum(tmp_path, semantics):
    for case in linear_cases():
        problem = linoplan.build(case)
        problem.model.to_netcdf(tmp_path / "model.nc")
        try:
            objective = problem.solve().objective
        except InfeasibleError:
            objective = None
        for model in (problem.model, linopy.read_netcdf(tmp_path / "model.nc")):
            _, ending = model.solve("highs", output_flag=False)
            assert (model.objective.value if ending == "optimal" else None) == approx(objective)
        if objective is not None:  # linopy's solve leaves nothing that looks like a change
            assert problem.solve().dataset.attrs["changed_limits"] == "[]"


def test_linopy_solves_an_objective_that_is_made_of_the_building_blocks():
    problem = linoplan.build(two_ores(min_delivery=40))
    model = problem.model
    model.objective = 2 * problem.total()
    model.solve("highs", output_flag=False)
    assert model.objective.value == approx(80)
    model.add_objective(3 * model.variables["flow"].sum(), overwrite=True)
    copy = model.copy()
    copy.solve("highs", output_flag=False)
    assert copy.objective.value == approx(120)


def test_with_a_confidence_the_model_warns_that_it_is_not_whole():
    problem = linoplan.build(two_ores(lower=64, confidence=90, assay_std_dev=0.5))
    with pytest.warns(LinoplanWarning, match="confidence.*not the whole problem"):
        assert "safety" in problem.model.variables
    with warnings.catch_warnings(action="error"):
        problem.add_rule("cap", problem.total(), at_most=50)
        assert "demand" in repr(problem)


def at_one_terminal(**changes):
    return two_ores(**{"primary_terminal": "TC", "terminal_capacity": 60} | changes)


def by_the_setter(model):
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        model.constraints["terminal_capacity"].rhs = 90


def in_place(model):
    model.constraints["terminal_capacity"].rhs.loc["TC", "Q1"] = 90


def by_a_new_row(model):
    load = model.constraints["terminal_capacity"].lhs
    model.remove_constraints("terminal_capacity")
    model.add_constraints(load <= 90, name="terminal_capacity")


@pytest.mark.parametrize("change", [by_the_setter, in_place, by_a_new_row])
def test_a_changed_limit_is_honoured_and_recorded(change, tmp_path, semantics):
    problem = linoplan.build(at_one_terminal())
    change(problem.model)
    for _ in range(2):
        problem.solve().save(tmp_path / "plan.nc")
        plan = linoplan.load_plan(tmp_path / "plan.nc")
        assert plan["terminal_load"].item() == approx(90)
        assert plan.case["terminal_capacity"].item() == 90
        assert json.loads(plan.dataset.attrs["changed_limits"]) == ["terminal_capacity"]
        assert "terminal_capacity: was changed in the model, in 1 place" in plan.warnings[0]
    assert "TC is full" in plan.explain().text()


@pytest.mark.parametrize(
    ("case", "row", "name", "value"),
    [
        (at_one_terminal(train_size=13), "terminal_capacity", "terminal_capacity", 95),
        (at_one_terminal(), "terminal_capacity", "terminal_capacity", float("inf")),
        (two_ores(stock=[20, 200], lower=64.5), "demand", "demand", 150),
        (two_ores(stock=[20, 200], lower=64.5), "demand", "demand", 50),
        (two_ores(stock=[20, 200], max_ores=1), "demand", "demand", 50),
        (two_ores(min_production=0), "stock", "stock", 30),
        (two_ores(must_use=[70, 30]), "must_use", "must_use", 40),
        (two_ores(2, min_stock=10), "min_stock", "min_stock", 0),
    ],
)
def test_a_changed_limit_gives_the_plan_of_the_changed_case(case, row, name, value):
    problem = linoplan.build(case)
    set_limit(problem, row, value)
    changed = case.assign({name: value if value < 1e9 else NAN})
    plan = problem.solve()
    expected = linoplan.solve(changed)
    assert (plan.status, plan.objective) == ("optimal", approx(expected.objective))
    assert linoplan.solve(plan.case).objective == approx(expected.objective)


def test_a_limit_can_be_put_where_the_case_has_none():
    case = two_ores(primary_terminal=["T1", "T2"], terminal_capacity=("terminal", [NAN, 80]))
    problem = linoplan.build(case.assign_coords(terminal=["T1", "T2"]))
    problem.model.constraints["terminal_capacity"].rhs.loc["T1"] = 30
    assert use(problem.solve()) == approx([30, 70])


@pytest.mark.parametrize(
    ("case", "row"),
    [
        (two_ores(1, 2, demand=[100, 0]), "demand"),
        (two_ores(max_ores=1), "demand"),
        (two_ores(stock=[0, 100]), "supply"),
        (edit.add_ship(two_ores(), "Aurora", "A", 50), "ship_cargo"),
    ],
)
def test_a_change_that_the_model_has_no_flows_or_terms_for_is_refused(case, row):
    problem = linoplan.build(case)
    limit = problem.model.constraints[row].rhs
    more = xr.where(limit.origin == "stock", 20, 0) if row == "supply" else 20
    set_limit(problem, row, limit + more)
    with pytest.raises(InputError, match="Make it in the case"):
        problem.solve()


def test_a_row_that_is_changed_beyond_its_input_becomes_the_users():
    problem = linoplan.build(two_ores(hard_upper=64))
    set_limit(problem, "hard_upper", 40)
    plan = problem.solve()
    assert plan["grade"].item() == approx(64.4)
    assert plan.case["hard_upper"].item() == 64
    assert json.loads(plan.dataset.attrs["added_rules"]) == ["hard_upper"]
    assert "hard_upper: was changed in the model" in plan.warnings[0]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda problem, old: problem.add_rule("cap", old, at_most=30),
        lambda problem, old: problem.add_rule("cap", problem.total(), at_most=old),
        lambda problem, old: problem.add_goal("cap", old),
        lambda problem, old: problem.add_result("cap", old),
        lambda problem, old: problem.model.add_constraints(old <= 30),
        lambda problem, old: problem.model.add_objective(old, overwrite=True),
        lambda problem, old: problem.total() + old,
        lambda problem, old: problem.add_variable("spare") - old,
    ],
)
def test_an_expression_of_an_earlier_build_is_refused(mistake):
    old = linoplan.build(two_ores(allowed=[0, 1])).total()
    with pytest.raises(InputError, match="another model"):
        mistake(linoplan.build(two_ores()), old)


def test_add_rule_has_the_rows_that_add_constraints_has(semantics):
    def delivered(add):
        problem = linoplan.build(two_ores(3, stock=500, demand=("quarter", [5, 100, 100])))
        x = problem.total("quarter")
        with warnings.catch_warnings(action="ignore", category=linopy.LinopySemanticsWarning):
            add(problem, x - x.shift(quarter=1))
        try:
            return problem.solve()["delivered"].values.ravel().round(6).tolist()
        except InfeasibleError:
            return None

    ours = delivered(lambda problem, rise: problem.add_rule("rise", rise, at_least=10))
    assert ours == delivered(lambda problem, rise: problem.model.add_constraints(rise >= 10))
    assert ours == ([5, 90, 100] if semantics == "v1" else None)


def test_the_model_shows_how_the_last_solve_ended():
    problem = linoplan.build(two_ores(min_delivery=50))
    problem.solve()
    assert problem.model.termination_condition == "optimal"
    problem.add_rule("cap", problem.total(), at_most=30)
    with pytest.raises(InfeasibleError):
        problem.solve()
    assert (problem.model.status, problem.model.termination_condition) == ("warning", "infeasible")
    assert "solution" not in problem.model.variables["flow"].data
