import numpy as np
import pytest
import xarray as xr
from cases import two_ores

import linoplan
from linoplan import InputError, edit
from linoplan.io.netcdf.library import StoredFile, write_groups

pytestmark = pytest.mark.filterwarnings("ignore::linoplan.LinoplanWarning")
FORMS = ["case.nc", "case.xlsx", "case"]
THEIRS = {
    "premium": (("primary", "quarter"), [[5.0], [7.0]]),
    "price_basis": ("product", [3.0]),
    "delivery_cost": ("primary", ["high", "low"]),
    "penalty_product": ("penalty", ["x", "y"]),
}


def marked():
    return two_ores(price=2.0).assign(THEIRS).assign_attrs(money_unit="US$/t", format_version=1)


def through(case, path):
    linoplan.save(case, path)
    return linoplan.load(path)


@pytest.mark.parametrize("name", FORMS)
def test_a_marked_case_keeps_its_own_names(tmp_path, name):
    case = through(marked(), tmp_path / name)
    xr.testing.assert_identical(case, marked())
    assert linoplan.solve(case).objective == pytest.approx(-200)


@pytest.mark.parametrize("kind", ["plan", "sweep"])
def test_a_result_of_format_1_marks_its_case(tmp_path, kind):
    file, scenarios = tmp_path / "old.nc", {"less": [{"scale": "demand", "by": 0.5}]}
    if kind == "plan":
        linoplan.solve(marked()).save(file)
    else:
        linoplan.sweep(marked(), scenarios, file, workers=1)
    stored = StoredFile(file)
    groups = {group: stored.read(group) for group in (None, *stored.groups)}
    groups[None].attrs["format_version"] = np.int64(1)
    del groups["inputs"].attrs["format_version"]
    if kind == "sweep":
        texts = [t.replace(',["format_version",1]', "") for t in groups["changes"]["case"].values]
        assert "format_version" not in texts[1]
        groups["changes"]["case"] = "scenario", texts
    write_groups(file, groups)

    plan = linoplan.load_plan(file, "less" if kind == "sweep" else None)
    xr.testing.assert_identical(plan.case[list(THEIRS)], marked()[list(THEIRS)])
    linoplan.replan(plan, plan.case.assign(demand=10.0)).save(tmp_path / "new.nc")
    assert linoplan.load_plan(tmp_path / "new.nc")["margin"].sum() == pytest.approx(20)


def test_edits_and_splitting_leave_own_names_alone():
    case = edit.remove_product(edit.add_product(marked(), "x"), "x")
    assert case["penalty_product"].values.tolist() == ["x", "y"]
    assert "premium" not in linoplan.roll_up(linoplan.solve(linoplan.split(case))).case
    with pytest.raises(InputError, match="your own"):
        edit.penalize(case, "A", "Fe", 1, below=60)
    with pytest.raises(InputError, match="your own"):
        linoplan.apply_scenarios(case, {"s": [{"set": "premium", "to": 1}]})


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("labels", [{}, {"penalty": ["late", "wet"]}])
def test_an_own_dimension_named_penalty(tmp_path, name, labels):
    case = two_ores(fine=("penalty", [1.0, 2.0])).assign_coords(labels)
    xr.testing.assert_identical(through(case, tmp_path / name), case)
    assert linoplan.solve(case).objective == pytest.approx(0)


def test_only_a_case_with_own_variables_is_marked(tmp_path):
    file = tmp_path / "case.nc"
    for case, mark in [(two_ores(), None), (two_ores(budget=1.0), 3)]:
        xr.testing.assert_identical(through(case, file), case)
        assert StoredFile(file).attrs.get("format_version") == mark


def test_own_data_of_unmarked_tables_stays_own(tmp_path):
    linoplan.save(two_ores(), tmp_path)
    (tmp_path / "own_data.csv").write_text("Item,Value\npremium,5\n")
    assert linoplan.solve(linoplan.load(tmp_path)).objective == pytest.approx(0)


def test_marked_tables_do_not_read_newer_sheets(tmp_path):
    linoplan.save(two_ores().assign_attrs(format_version=1), tmp_path)
    (tmp_path / "penalties.csv").write_text("Contract,Fine\nX,5\n")
    (tmp_path / "products.csv").write_text("Product,Price basis\nA,FOB\n")
    plan = linoplan.solve(linoplan.load(tmp_path))
    assert plan.case["Price basis"].item() == "FOB"
    assert sum("newer than the format" in line for line in plan.warnings) == 2


def test_a_near_miss_is_a_warning(tmp_path):
    linoplan.save(two_ores(premiums=1.0).assign_attrs(money_units="US$"), tmp_path)
    (tmp_path / "penaltes.csv").write_text("Contract,Fine\nX,5\n")
    (tmp_path / "products.csv").write_text("Product,Price base\nA,FOB\n")
    warnings = "\n".join(linoplan.solve(linoplan.load(tmp_path)).warnings)
    for meant in ("premium", "money_unit", "Penalties", "Price basis"):
        assert f"Did you mean {meant!r}" in warnings


NEW_DIMS = ["yard", "process", "resource"]


@pytest.mark.parametrize("name", FORMS)
def test_own_dimensions_and_variables_named_like_the_chain(tmp_path, name):
    case = two_ores(made=("process", [1.0, 2.0]), feed=("resource", [3.0]))
    case = case.assign(yard=("primary", ["n", "s"]))
    case = case.assign_coords(process=["a", "b"])
    marked = case.assign(min_stock=1e6, primary_yard=7.0).assign_attrs(format_version=1)
    for own in (case, marked):
        xr.testing.assert_identical(through(own, tmp_path / name), own)
        plan = linoplan.solve(own)
        assert plan.objective == pytest.approx(0) and "feed" not in plan.dataset
    assert edit.add_primary(case, "x", yard="w")["yard"].values.tolist() == ["n", "s", "w"]
    with pytest.raises(InputError, match="your own"):
        edit.add_process(case, "c", {"rich": 1})


@pytest.mark.parametrize("name", ["made", "feed", "min_stock", "route_load", *NEW_DIMS])
def test_own_additions_named_like_the_chain(tmp_path, name):
    problem = linoplan.Problem(two_ores())
    spare = problem.add_variable(name, "primary", lower=7, upper=7)
    problem.add_rule(name, problem.total("primary") + spare, at_most=37)
    problem.add_result(name, spare)
    problem.solve().save(tmp_path / "plan.nc")
    plan = linoplan.load_plan(tmp_path / "plan.nc")
    assert plan[name].values.tolist() == [7, 7]
    assert plan["delivered"].item() == pytest.approx(60)
    assert linoplan.compare(plan, plan).table("stock").empty


@pytest.mark.parametrize("dim", ["yard", "resource", "process"])
def test_own_rules_declare_a_dimension_named_like_the_chain(tmp_path, dim):
    file = tmp_path / "rules.py"
    file.write_text(
        "from linoplan import Input\n"
        f"INPUTS = [Input('site', 'primary', 'label', names='{dim}'),"
        f" Input('most', '{dim}', 'mass'), Input('toll', 'primary', 'number')]\n"
        "def add_rules(problem, case):\n"
        f"    problem.add_rule('most', problem.total('{dim}'), at_most=problem.case['most'])\n"
    )
    case = two_ores().assign(site=("primary", ["n", "s"]), most=(dim, [10.0, 20.0]))
    case = case.assign_coords({dim: ["n", "s"]})
    plan = linoplan.solve(case, rules=file)
    assert plan["delivered"].item() == pytest.approx(30)
    step = {"set": "toll", "to": 1, "where": {dim: "s"}}
    changed = linoplan.apply_scenarios(case, {"s": [step]}, rules=file)["s"]
    assert changed["toll"].notnull().values.tolist() == [False, True]
