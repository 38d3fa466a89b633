"""Solving gives a plan that is proven, keeps its rules, and reopens from its file."""

import pickle
from dataclasses import replace

import highspy
import linopy
import pandas as pd
import pytest
import xarray as xr
from cases import NAN, two_ores, use
from pytest import approx

import linoplan
from linoplan import edit
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.linear.plain import solve_plain
from linoplan.solver.methods.program import Status
from linoplan.solver.methods.proof import proven


def test_a_plan_reopens_from_its_file(pfin4, tmp_path):
    plan = linoplan.solve(pfin4.assign_attrs(checked=True, by=None, notes={"a": 1}))
    plan.save(tmp_path / "plan.nc")
    again = linoplan.load_plan(tmp_path / "plan.nc")
    assert again.dataset.identical(plan.dataset)
    assert again.case.equals(pfin4)
    assert xr.load_dataset(tmp_path / "plan.nc", group="inputs").equals(pfin4)
    assert again.flow_array().sum().item() == approx(1550)
    assert again.flow_array().dims == ("primary", "origin", "product", "quarter")
    assert pickle.loads(pickle.dumps(again)).objective == plan.objective


def test_an_empty_plan_reopens(tmp_path):
    linoplan.solve(two_ores(stock=0)).save(tmp_path / "plan.nc")
    assert linoplan.load_plan(tmp_path / "plan.nc").flow_array().sum() == 0


def test_a_plan_that_a_notebook_has_open_can_be_overwritten(tmp_path):
    linoplan.solve(two_ores()).save(tmp_path / "plan.nc")
    with xr.open_dataset(tmp_path / "plan.nc") as held:
        linoplan.solve(two_ores(demand=10)).save(tmp_path / "plan.nc")
        assert held.delivered.item() == approx(100)
    assert linoplan.load_plan(tmp_path / "plan.nc")["delivered"].item() == approx(10)
    assert [path.name for path in tmp_path.iterdir()] == ["plan.nc"]


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
def test_a_truncated_file_is_refused(pfin4, tmp_path, form):
    path = tmp_path / "case.nc"
    pfin4.to_netcdf(path, format=form)
    assert linoplan.load(path).equals(pfin4)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(linoplan.InputError, match="truncated"):
        linoplan.load(path)


def test_the_notebook_view_escapes_labels():
    html = linoplan.solve(two_ores(stock=1).assign_coords(product=["<b>x"]))._repr_html_()
    assert "&lt;b&gt;x" in html
    assert "<b>x" not in html


@pytest.mark.parametrize(
    ("case", "rule"),
    [
        (two_ores(stock=[49, 100]), "supply"),
        (two_ores(price=9, demand_weight=0), "demand"),
        (two_ores(must_use=[51, NAN]), "must_use"),
        (two_ores(primary_terminal="TC1", terminal_capacity=99.9), "terminal_capacity"),
        (two_ores(pinned_grade=65.001), "pinned_grade"),
        (two_ores(hard_lower=65.001), "hard_lower"),
        (two_ores(hard_upper=64.999), "hard_upper"),
        (two_ores(price=-2000, min_delivery=1), "min_delivery"),
        (two_ores(min_use=[51, 0]), "min_use"),
        (two_ores(pinned_mean_grade=64.999), "pinned_mean_grade"),
        (two_ores(train_size=13), "train_size"),
        (edit.impose(two_ores(), "rich", "stock", "A", "Q1", 49), "imposed_mass"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_never_returned(case, rule):
    problem = linoplan.build(case)
    problem.model.remove_constraints(rule)
    with pytest.raises(linoplan.SolverError, match=rule):
        problem.solve()


def test_the_proof_refuses_a_point_that_is_merely_feasible(pfin4):
    program = linoplan.build(pfin4)._snapshot().program
    best = solve_plain(program, Clock())
    other = solve_plain(replace(program, cost=program.cost * (program.cost < 5000)), Clock())
    assert proven(program, best).status is Status.OPTIMAL
    assert proven(program, replace(best, values=other.values)).status is Status.FAILED
    assert proven(program, other).status is Status.FAILED


def test_a_time_out_is_not_a_plan(pfin4):
    with pytest.raises(linoplan.TimeLimitError):
        linoplan.solve(pfin4, time_limit=0)


def test_the_model_can_be_added_to_and_linopy_is_left_as_it_was():
    semantics = linopy.options["semantics"]
    problem = linoplan.build(two_ores())
    assert linopy.options["semantics"] == semantics
    flow = problem.model.variables["flow"]
    problem.model.add_constraints(flow.loc[problem.flows.query("primary == 'rich'").index] <= 20)
    plan = problem.solve()
    assert (*use(plan), plan.objective) == approx((20, 80, 180))
    assert flow.solution.values == approx([20, 80])


def test_a_changed_objective_is_honoured():
    problem = linoplan.build(two_ores())
    problem.model.objective += 10 * problem.model.variables["flow"].loc[[0]].sum()
    assert problem.solve().objective == approx(300)


def test_what_cannot_be_solved_is_refused_and_not_ignored():
    problem = linoplan.build(two_ores())
    problem.model.add_objective(problem.model.variables["flow"].sum(), overwrite=True, sense="max")
    with pytest.raises(linoplan.InputError, match="maximise"):
        problem.solve()


def test_the_exported_model_has_readable_names_and_the_same_optimum(tmp_path):
    case = two_ores(stock=[20, 100]).assign_coords(primary=["Pé 1", "Pe_1"])
    linoplan.build(case).export(tmp_path / "model.mps")
    assert "flow(Pe_1,stock,A,Q1)#2" in (tmp_path / "model.mps").read_text()
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == approx(180)


def test_a_plan_says_which_results_it_has():
    plan = linoplan.solve(two_ores())
    assert "grade" in plan and "trains" not in plan


@pytest.mark.parametrize("periods", [[1, 2], pd.to_datetime(["2027-01-01", "2027-04-01"])])
def test_results_on_the_labels_of_the_case(periods):
    case = two_ores(2, stock=60, demand=("quarter", [100, 50])).assign_coords(quarter=periods)
    plan = linoplan.solve(case)
    left = case.demand - plan.labelled_like(case)["delivered"]
    assert (left.sizes["quarter"], left.sum().item()) == (2, approx(30))
    with pytest.raises(linoplan.InputError, match="the case has no label"):
        plan.labelled_like(two_ores(2))
