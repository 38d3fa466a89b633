"""The edits of a scenario, and the errors that name their line."""

from pathlib import Path

import numpy as np
import pytest
from cases import NAN, two_ores
from pytest import approx

import linoplan


@pytest.fixture
def case():
    return two_ores(
        4,
        2,
        primary_family=["LO", "LO"],
        product_family="LO",
        primary_unit=["007", "NO"],
        primary_terminal=["TC1", "TC2"],
        market=["export", "local"],
        terminal_capacity=80,
        demand=20,
        demand_weight=None,
        std_dev=0.5,
    )


@pytest.fixture
def apply(case, tmp_path):
    def apply(text, base=case):
        (tmp_path / "s.yaml").write_text(text, "utf-8")
        return linoplan.apply_scenarios(base, tmp_path / "s.yaml")

    return apply


def test_edits_spread_variables_and_leave_the_base_alone(apply, case):
    before = case.copy(deep=True)
    changed = apply("""
TC2 flooded:
  - scale: terminal_capacity
    by: 0.5
    where: {terminal: TC2, quarter: [Q1, Q2]}
  - set: demand_priority
    to: CR
""")["TC2 flooded"]
    assert changed.terminal_capacity.values.tolist() == [[80] * 4, [40, 40, 80, 80]]
    assert changed.demand_priority == "CR"
    assert case.identical(before)


def test_edits_go_in_order_and_start_from_the_defaults(apply):
    changed = apply("""
x:
  - {set: demand_priority, to: Crítico, where: {market: export}}
  - {scale: demand_weight, by: 2}
  - {add: lower, by: -1, where: {product: B}}
  - {add: production_cost, by: 3, where: {period: Q2}}
""")["x"]
    assert changed.demand_weight.values.tolist() == [6000, 20_000]
    assert changed.lower.values.tolist() == approx([NAN, 63], nan_ok=True)
    assert changed.production_cost.fillna(0).values.tolist() == [0, 3, 0, 0]


@pytest.mark.parametrize(("unit", "stock"), [("007", [1, 100]), ("NO", [100, 1])])
def test_labels_are_text(apply, unit, stock):
    changed = apply(f"2027:\n  - {{set: stock, to: 1, where: {{unit: {unit}}}}}")["2027"]
    assert changed.stock.values.tolist() == stock


def test_the_case_edits(apply):
    changed = apply("""
x:
  - impose: {primary: rich, origin: stock, product: A, period: Q1, mass: 5}
  - pin: {product: B, parameter: Fe, quarter: Q2, grade: 66}
  - pin: {market: export, parameter: Fe, grade: 64.5}
  - use_up: poor
  - use_up: {primary: rich, mass: 60}
  - forbid: {family: LO, product: B}
  - allow: {primary: rich, product: B}
""")["x"]
    assert changed.imposed_mass.values.tolist() == [5]
    assert changed.pinned_grade.sel(product="B", quarter="Q2").item() == 66
    assert changed.pinned_mean_grade.sel(product="A").item() == 64.5
    assert changed.must_use.values.tolist() == [60, 100]
    assert changed.allowed.values.tolist() == [[1, 1], [1, 0]]


def test_a_grid_makes_a_scenario_for_each_combination(apply):
    cases = apply("g:\n  - {scale: demand, by: [1, 1.5]}\n  - {set: transport, to: [rail, road]}")
    assert list(cases) == ["g [1, rail]", "g [1, road]", "g [1.5, rail]", "g [1.5, road]"]
    assert (cases["g [1.5, road]"].demand, cases["g [1.5, road]"].transport) == (30, "road")


def test_the_same_form_works_in_python(case):
    edits = [{"scale": "stock", "by": np.array([0.5, 2]), "where": {"primary": "rich"}}]
    cases = linoplan.apply_scenarios(case, {"ore": edits, "other": case.assign(demand=1)})
    assert [changed.stock.sum().item() for changed in cases.values()] == [150, 300, 100]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("{scale: terminal_capcity, by: 2}", "Did you mean 'terminal_capacity'"),
        ("{scael: demand, by: 2}", "Did you mean 'scale'"),
        ("{scale: demand, to: 2}", "scale does not take 'to'"),
        ("{scale: demand, by: '0,5'}", "'0,5' is not a number"),
        ("{scale: demand, by: 2, where: {product: Z}}", "unknown product 'Z'"),
        ("{scale: demand, by: 2, where: {terminal: TC1}}", "cannot be selected by 'terminal'"),
        ("{scale: demand, by: 2, where: {product: A, market: local}}", "the selection is empty"),
        ("{scale: demand, by: 2, where: {product: []}}", "the selection is empty"),
        ("{set: grade_priority, to: CR}", "no effect: a numeric grade_weight overrides the class"),
        ("{scale: hard_lower, by: 2}", "no effect: hard_lower is not given"),
        ("{scale: price, by: 2}", "no effect: price is 0"),
        ("{set: money_weight, to: 2}", "no effect: the case has no prices"),
        ("{set: demand_priority, to: urgent}", "'urgent' is not a priority class"),
        ("{scale: transport, by: 2}", "is not a quantity"),
        ("{add: stock, by: -200}", "-100 is negative"),
        ("{pin: {product: A, grade: 66}}", "pin needs a parameter"),
        ("{impose: {primary: rich, origin: Q3, product: A, period: Q1, mass: 1}}", "earlier"),
        ("{set: stock, set: demand, to: 1}", "duplicate 'set'"),
    ],
)
def test_a_faulty_edit_is_named_by_its_line(apply, edit, message):
    with pytest.raises(linoplan.InputError) as error:
        apply(f"fine:\n  - {{scale: demand, by: 2}}\nfaulty:\n  - {edit}\n")
    assert "s.yaml, line 4: " in str(error.value)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n  - {scale: demand, by: 2}\na:\n  - {scale: stock, by: 2}", "line 3: duplicate 'a'"),
        ("a:\n\t- x", "line 2: is not valid YAML"),
        ("a:", "has no list of edits"),
        ("", "expected names"),
        ("a: &x [*x]", "nested without end"),
    ],
)
def test_a_faulty_file(apply, text, message):
    with pytest.raises(linoplan.InputError, match=message):
        apply(text)


def test_a_class_that_is_partly_overridden_is_a_warning(apply, case):
    weighted = case.assign(demand_weight=("product", [5, NAN]))
    changed = apply("x:\n  - {set: demand_priority, to: PI}", weighted)["x"]
    warning = linoplan.check(changed).warnings[0]
    assert "line 2: demand_priority: has no effect on 4 of its 8" in warning


def test_solve_applies_one_scenario(run):
    linoplan.save(two_ores(), "case.nc")
    Path("s.yaml").write_text("less:\n  - {set: stock, to: [20, 50], where: {primary: rich}}")
    words = ("solve", "case.nc", "-o", "plan.nc", "--scenarios", "s.yaml")
    assert "180.00" in run(*words, "--scenario", "less [20]").stdout
    assert "pick one" in run(*words, status=2).stderr


def test_the_stored_scenarios_fit_the_stored_case(root):
    cases = linoplan.apply_scenarios(linoplan.examples.synthetic(), root / "inputs/scenarios.yaml")
    assert len(cases) == 6


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("set: stock\n    to:", "line 3: 'to' is blank. Give a value, or write null"),
        ("{set: lower, to: {Fe: }}", "line 2: 'Fe' is blank"),
        ("set: stock\n    to:\n      - 1\n      -", "line 5: a value is blank"),
        ("pin: {product: A, parameter: Fe, grade: }", "'grade' is blank"),
        ("use_up: {primary: rich, mass: }", "'mass' is blank"),
        ("{set: stock, to: {}}", "set needs a value"),
        ("scale: stock\n    by: [0,8, 1,2]", "line 3: the comma in 0,8 .* like 0.8"),
        ("{scale: stock, by: [0,8]}", "comma in 0,8"),
        ("{scale: stock, by: [1, 1,2]}", "comma in 1,2"),
        ("{scale: stock, by: [1,05]}", "comma in 1,05"),
        ("{add: stock, by: [-0,5]}", "comma in -0,5"),
        ("{set: stock, to: [1.200,5, 900]}", "like 1200.5"),
        ("{set: stock, to: [1,000]}", "comma in 1,000"),
        ("{scale: stock, by: 0,8}", "comma in 0,8"),
        ("{set: lower, to: {Fe: 60,8}}", "line 2: the comma in 60,8 .* like 60.8"),
        ("{scale: demand, by: inf}", "'inf' is not a number"),
        ("{<<: 3}", "<<: \\*name"),
    ],
)
def test_a_blank_or_a_decimal_comma_is_refused(apply, edit, message):
    with pytest.raises(linoplan.InputError, match=message):
        apply(f"x:\n  - {edit}\n")


@pytest.mark.parametrize(
    ("grid", "values", "warns"),
    [
        ("[10, 20]", [10, 20], False),
        ("[0, 8]", [0, 8], False),
        ("[0.8,1.2]", [0.8, 1.2], False),
        ("[0.5,1,2]", [0.5, 1, 2], False),
        ("[10,20]", [10, 20], True),
        ("[0,100]", [0, 100], True),
        ("[0,10,20]", [0, 10, 20], True),
    ],
)
def test_a_list_that_may_hold_a_decimal_comma_is_a_warning(apply, grid, values, warns):
    cases = apply(f"x:\n  - {{set: stock, to: {grid}}}").values()
    assert [case.stock.max().item() for case in cases] == values
    for case in cases:
        assert (
            any("line 2: the comma" in warning for warning in linoplan.check(case).warnings)
            == warns
        )


@pytest.mark.parametrize("null", ["null", "~"])
def test_null_clears(apply, null):
    assert apply(f"x:\n  - set: std_dev\n    to: {null}")["x"].std_dev.isnull().all()


def test_merges(apply):
    cases = apply("""
rain:
  - &rain {scale: terminal_capacity, by: 0.5, where: {terminal: TC2}}
storm:
  - by: 0.25
    <<: *rain
both:
  - <<: [{where: {terminal: TC1}}, *rain]
""")
    capacities = [case.terminal_capacity.values.tolist() for case in cases.values()]
    assert capacities == [[80, 40], [80, 20], [40, 80]]


@pytest.mark.parametrize("word", ["inf", ".inf", "+.Inf"])
def test_a_demand_with_no_cap(apply, word):
    uncapped = apply(f"x:\n  - {{set: demand, to: {word}}}")["x"]
    assert uncapped.demand == np.inf
    assert apply("x:\n  - {scale: demand, by: 0}", uncapped)["x"].demand == 0
    with pytest.raises(linoplan.InputError, match="no effect: demand is inf"):
        apply("x:\n  - {scale: demand, by: 2}", uncapped)
