"""A user's rules go wherever the built-in ones do."""

import functools
import importlib.util
import json
import sys
import threading
import warnings
from pathlib import Path

import distributed
import pytest
import xarray as xr
from cases import two_ores
from pytest import approx

import linoplan
from linoplan import InfeasibleError, InputError, LinoplanWarning

CAP = """\
def add_rules(problem, case):
    problem.add_rule("cap", problem.total("quarter"), at_most=10)
"""
QUOTA = """\
import linoplan

INPUTS = [
    linoplan.Input("buyer", ("product",), "label", names="customer"),
    linoplan.Input("quota", ("customer", "time"), "mass"),
]


def add_rules(problem, case):
    sold, says = problem.total("customer", "quarter"), "{what} buys at most {amount}{when}"
    problem.add_rule("sales", sold, at_most=case["quota"], says=says)
"""
MORE = {"more": [{"add": "demand", "by": [1, 2]}]}


def cap(problem, case, most=10):
    problem.add_rule("cap", problem.total("quarter"), at_most=most)


def written(text, name="rules.py"):
    Path(name).write_text(text)
    return name


def delivered(plan):
    return plan.flows.groupby("period")["mass"].sum().tolist()


def customers(**changes):
    case = two_ores(2, 2, stock=500, buyer=("product", ["Ada", "Bo"]), **changes)
    quota = xr.DataArray([30.0, 200.0], {"customer": ["Ada", "Bo"]})
    return case.assign(quota=quota)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["function", "file"])
def rules(request):
    return cap if request.param == "function" else Path(written(CAP))


def test_solve_build_and_check(rules):
    case = two_ores(2)
    for plan in (linoplan.solve(case, rules=rules), linoplan.build(case, rules=rules).solve()):
        assert delivered(plan) == approx([10, 10])
        assert json.loads(plan.dataset.attrs["added_rules"]) == ["cap"]
    assert linoplan.solve(case).dataset.attrs["added_rules"] == "[]"
    assert linoplan.check(case, rules=rules).flows == 4
    with pytest.raises(InfeasibleError, match="cap"):
        linoplan.check(two_ores(min_delivery=50), rules=rules)


def test_sweep_and_replan(rules):
    result = linoplan.sweep(two_ores(2), MORE, rules=rules, workers=2)
    assert result["objective"].values == approx([180_000, 182_000, 184_000])
    assert result["marginal_cap"].values == approx(-1000)
    new = linoplan.replan(result.plan("base"), two_ores(2, demand=51), rules=rules)
    assert (delivered(new), new.warnings) == (approx([10, 10]), [])


def test_added_rules_are_explained_in_memory_from_a_file_and_from_a_sweep(rules):
    plan = linoplan.solve(two_ores(), rules=rules)
    result = linoplan.sweep(two_ores(), {}, "s.nc", rules=rules)
    plan.save("plan.nc")
    reopened = linoplan.load_plan("plan.nc"), linoplan.load_plan("s.nc", "base")
    for why in (
        plan.explain(),
        result.plan("base").explain(),
        *(saved.explain(rules=rules) for saved in reopened),
    ):
        assert why.shortfalls["cause"].tolist() == ["added rule"]
        assert "cap" in why.shortfalls["reason"][0] and "10" in why.shortfalls["reason"][0]
        assert why.bottlenecks.loc[0, ["variable", "change", "gain"]].tolist() == [
            "cap",
            "raise",
            approx(1000),
        ]
    for plan in reopened:
        assert plan["marginal_cap"].values == approx([-1000])
        assert "your added cap" in plan.explain().text()


def test_the_commands(run):
    linoplan.save(two_ores(2), "case.nc")
    linoplan.save(two_ores(2, min_delivery=50), "firm.nc")
    with_rules = ("--rules", written(CAP))
    scenarios = written(json.dumps(MORE), "s.yaml")
    run("solve", "case.nc", "-o", "plan.nc", *with_rules)
    run("sweep", "case.nc", scenarios, "-o", "sweep.nc", *with_rules)
    changed = ("case.nc", "--scenarios", scenarios, "--scenario", "more [1]")
    run("replan", "plan.nc", *changed, "-o", "new.nc", *with_rules)
    for source in (["plan.nc"], ["new.nc"], ["sweep.nc", "more [2]"]):
        assert delivered(linoplan.load_plan(*source)) == approx([10, 10])
    for source in (["case.nc"], ["plan.nc"], ["sweep.nc", "--scenario", "base"]):
        assert "Other ore would fill it, but" in run("explain", *source, *with_rules).stdout
    assert "No errors" in run("check", "case.nc", *with_rules).stdout
    assert "cap" in run("check", "firm.nc", *with_rules, status=3).stderr
    run("export", "case.nc", "-o", "model.mps", *with_rules)
    assert "cap" in Path("model.mps").read_text()
    without_rules = run("replan", "plan.nc", *changed, "-o", "new.nc")
    assert "cap: added to the earlier plan" in without_rules.stderr


def test_a_closure_reaches_spawned_workers():
    most = 20
    result = linoplan.sweep(
        two_ores(), MORE, workers=1, rules=lambda problem, case: cap(problem, case, most)
    )
    assert result["objective"].values == approx([80_000, 81_000, 82_000])


CALLABLES = """\
import functools

import linoplan

INPUTS = [linoplan.Input("room", ("time",), "mass")]


def capped(problem, case, share):
    problem.add_rule("cap", problem.total("quarter"), at_most=share * case["room"])


class Cap:
    def __init__(self, share):
        self.share = share

    def __call__(self, problem, case, more=0):
        capped(problem, case, self.share + more)

    def add(self, problem, case):
        self(problem, case)


half = Cap(0.5)
"""


@pytest.mark.parametrize(
    "made",
    [
        lambda mine: functools.partial(mine.capped, share=0.5),
        lambda mine: mine.half,
        lambda mine: mine.half.add,
        lambda mine: functools.partial(mine.Cap(0.25), more=0.25),
        lambda mine: functools.partial(functools.wraps(mine.capped)(passed_on(mine)), share=0.5),
    ],
    ids=["partial", "object", "method", "partial of an object", "decorated"],
)
def test_any_callable_travels_and_keeps_its_inputs(made, monkeypatch):
    spec = importlib.util.spec_from_file_location("unimportable", written(CALLABLES, "mine.py"))
    mine = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, spec.name, mine)
    spec.loader.exec_module(mine)
    case = two_ores().assign(room=40)
    rules = made(mine)
    assert linoplan.check(case, rules=rules).warnings == []
    result = linoplan.sweep(case, {"x": [{"scale": "room", "by": 2}]}, workers=1, rules=rules)
    assert result["objective"].values == approx([80_000, 60_000])
    with pytest.raises(InputError, match=r"mine\.py, line 9"):
        linoplan.solve(case, rules=functools.partial(mine.capped, share=None))


def passed_on(mine):
    function = mine.capped
    return lambda *given, **named: function(*given, **named)


def test_functions_and_files_reach_a_dask_cluster(tmp_path):
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", local_directory=tmp_path, **options) as cluster:
        for case, rules, objectives in [
            (two_ores(), lambda problem, case: cap(problem, case, 20), [80_000, 81_000, 82_000]),
            (customers(), written(QUOTA), [140_000, 142_000, 144_000]),
        ]:
            result = linoplan.sweep(case, MORE, scheduler=cluster.scheduler_address, rules=rules)
            assert result["objective"].values == approx(objectives)


def test_a_function_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="Put the rules in a file"):
        linoplan.sweep(two_ores(), MORE, rules=lambda problem, case: lock)


def test_only_an_unchanged_file_lets_a_sweep_reuse_results():
    def sweep(rules):
        done = []
        result = linoplan.sweep(
            two_ores(), {}, "out.nc", rules=rules, progress=lambda count, _: done.append(count)
        )
        return done[0], round(result["objective"].item())

    assert sweep(written(CAP)) == (0, 90_000)
    assert sweep(written(CAP)) == (1, 90_000)
    assert sweep(written(CAP.replace("10", "20"))) == (0, 80_000)
    assert sweep(None) == (0, 0)
    assert [sweep(cap), sweep(cap)] == [(0, 90_000)] * 2


def test_no_code_runs_from_a_case_or_a_plan(run):
    file = written(f"open('ran', 'w').close()\n{CAP}")
    case = two_ores().assign_attrs(rules=file, added_rules=json.dumps([file]))
    linoplan.save(case, "case.nc")
    run("solve", "case.nc", "-o", "plan.nc", "--rules", file)
    Path("ran").unlink()
    run("check", "case.nc")
    run("explain", "plan.nc")
    run("report", "plan.nc", "-o", "report.html")
    run("replan", "plan.nc", "case.nc", "-o", "new.nc")
    run("solve", "case.nc", "-o", "plain.nc")
    assert delivered(linoplan.load_plan("plain.nc")) == approx([100])
    assert not Path("ran").exists()


def test_replanning_without_the_rules_warns_by_name():
    plan = linoplan.solve(two_ores(2, demand=50), rules=cap)
    with pytest.warns(LinoplanWarning, match="cap: added to the earlier plan"):
        new = linoplan.replan(plan, two_ores(2, demand=51))
    assert delivered(new) == approx([51, 51])
    assert "cap" in new.warnings[0]


@pytest.mark.parametrize("sense", ["exactly", "direct"])
def test_an_added_rule_gives_way_to_what_was_shipped(sense):
    def rules(problem, case):
        if sense == "direct":
            problem.model.add_constraints(problem.total("quarter") <= 10, name="cap")
        else:
            problem.add_rule("cap", problem.total("quarter"), **{sense: 10})

    case = two_ores(3, demand=50)
    with pytest.warns(LinoplanWarning, match="cap: gives way to what was shipped, in 2 places"):
        new = linoplan.replan(
            linoplan.solve(case), case, shipped="Q2", change_weight=0, rules=rules
        )
    assert delivered(new) == approx([50, 50, 10])
    new.save("new.nc")
    why = linoplan.load_plan("new.nc").explain(rules=rules)
    assert why.shortfalls["cause"].tolist() == ["added rule"]
    assert why.bottlenecks.query("variable == 'cap'")["period"].tolist() == ["Q3"]


def test_a_rule_that_reaches_into_open_periods_does_not_give_way():
    case = two_ores(2, demand=50)
    plan = linoplan.solve(case)

    def replan(most):
        return linoplan.replan(
            plan,
            case,
            shipped="Q1",
            rules=lambda problem, _: problem.add_rule("year", problem.total(), at_most=most),
        )

    assert delivered(replan(60)) == approx([50, 10])
    with pytest.raises(InfeasibleError, match="year"):
        replan(40)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "def add_rules(problem, case):\n    pass\n    1 / 0",
            "rules.py, line 3: ZeroDivisionError",
        ),
        ("x = 1\ndef add_rules(problem, case)\n    pass", "rules.py, line 2: SyntaxError"),
        ("\nimport no_such_module", "rules.py, line 2: ModuleNotFoundError"),
        ("raise SystemExit(0)", "rules.py, line 1: SystemExit"),
        (CAP.replace("quarter", "quartr"), "rules.py, line 2: flows have no dimension 'quartr'"),
        (QUOTA.replace('"mass"', '"mas"'), "rules.py, line 5: quota: 'mas' is no kind"),
        (QUOTA.replace('("quota"', '("demand"'), "rules.py: demand: is taken"),
        ("x = 1", "rules.py: has no function add_rules"),
        ("def add_rules(problem): pass", "rules.py: TypeError"),
    ],
)
def test_a_fault_in_the_file_shows_its_line(run, text, expected):
    linoplan.save(two_ores(), "case.nc")
    scenarios = written(json.dumps(MORE), "s.yaml")
    for words in (["solve", "case.nc"], ["sweep", "case.nc", scenarios]):
        result = run(*words, "-o", "out.nc", "--rules", written(text), status=2)
        assert expected in result.stderr
    assert not Path("out.nc").exists()


def test_declared_inputs_are_known_and_checked():
    rules = written(QUOTA.replace("quota", "demands"))
    case = customers().rename(quota="demands")
    with pytest.raises(InputError, match="demands: unknown variable"):
        linoplan.check(case)
    assert linoplan.check(case, rules=rules).warnings == []
    for bad, expected in [
        (case.assign(demands=-case["demands"]), "demands.*Ada.*-30"),
        (case.assign(buyer=("product", ["Ada", "Bob"])), "unknown customer 'Bob'"),
        (case.assign(demands=("primary", [1, 2])), "demands.*primary"),
    ]:
        with pytest.raises(InputError, match=expected):
            linoplan.solve(bad, rules=rules)


def test_a_declared_input_is_priced_and_has_its_own_sentence():
    rules = written(QUOTA)
    with warnings.catch_warnings(action="error"):
        plan = linoplan.solve(customers(), rules=rules)
    assert plan["marginal_quota"].sel(quarter="Q1").values == approx([-1000, 0])
    plan.save("plan.nc")
    for why in (plan.explain(), linoplan.load_plan("plan.nc").explain(rules=rules)):
        assert "Ada buys at most 30 kt in Q1" in why.text()
        assert "Raise quota of Ada in Q1: gains 1,000 points per kt" in why.text()


def test_scenarios_edit_and_select_by_declared_inputs(run):
    workbook = "case.xlsx"
    linoplan.save(customers(), workbook)
    edits = {
        "quota": [{"scale": "quota", "by": 2, "where": {"customer": "Ada", "quarter": "Q2"}}],
        "demand": [{"set": "demand", "to": 40, "where": {"customer": "Ada"}}],
        "buyer": [{"set": "buyer", "to": "Bo", "where": {"product": "A"}}],
    }
    with_rules = ("--rules", written(QUOTA))
    scenarios = written(json.dumps(edits), "s.yaml")
    assert "Warning" not in run("sweep", workbook, scenarios, "-o", "out.nc", *with_rules).output
    assert linoplan.load_sweep("out.nc")["objective"].values == approx(
        [140_000, 110_000, 20_000, 0]
    )
    run(
        "solve",
        workbook,
        "--scenarios",
        scenarios,
        "--scenario",
        "quota",
        "-o",
        "plan.nc",
        *with_rules,
    )
    assert linoplan.load_plan("plan.nc").objective == approx(110_000)
    assert "quota" in run("compare", "out.nc", "--all").stdout


@pytest.mark.parametrize("quota", ["by customer", "one number", "the default"])
def test_a_conflict_with_a_declared_input_has_a_repair_that_applies(run, quota):
    case = customers(min_delivery=50)
    rules = written(QUOTA.replace('"mass"', '"mass", default=30'))
    if quota != "by customer":
        case = case.drop_dims("customer").assign({"quota": 30} if quota == "one number" else {})
        case["min_delivery"] = ("product", [50, 0])
    linoplan.save(case, "case.nc")
    report = json.loads(run("check", "case.nc", "--rules", rules, "--json", status=3).stdout)
    assert list(report["repairs"][0]) == ["changes", "text"]
    with pytest.raises(InfeasibleError, match="Ada buys at most 30 kt") as error:
        linoplan.solve(case, rules=rules)
    repairs = error.value.conflict.repairs
    assert any("quota" in repair.text for repair in repairs)
    for repair in repairs:
        assert linoplan.solve(repair.apply(case), rules=rules).status == "optimal"


def test_a_replan_keeps_declared_inputs():
    case = customers()
    rules = written(QUOTA)
    plan = linoplan.solve(case, rules=rules)
    edits = {"halved": [{"scale": "quota", "by": 0.5}]}
    halved = linoplan.apply_scenarios(case, edits, rules=rules)["halved"]
    with pytest.warns(LinoplanWarning, match="gives way") as caught:
        new = linoplan.replan(plan, halved, shipped="Q1", rules=rules)
    assert delivered(new) == approx([130, 115])
    assert len(caught) == len(new.warnings) == 1
