"""A quantity means the same in a user's rule, in a built-in one and in the plan."""

import linopy
import numpy as np
import pytest
import xarray as xr
from cases import CHAIN, LOGISTICS, NAN, SALE, random_case, two_ores
from pytest import approx

import linoplan
from linoplan import InputError, LinoplanWarning

NAMES = {
    "made": ("primary", "quarter"),
    "used": ("primary", "quarter"),
    "delivered": ("product", "quarter"),
    "shortfall": ("product", "quarter"),
    "dry_delivered": ("product", "quarter"),
    "terminal_load": ("terminal", "quarter"),
    "route_load": ("primary", "terminal", "quarter"),
    "railed": ("quarter",),
    "feed": ("process", "quarter"),
    "resource_use": ("resource", "quarter"),
    "yard_stock": ("primary", "quarter"),
    "yard_load": ("yard", "quarter"),
    "port_stock": ("quarter",),
    "revenue": ("product", "quarter"),
    "cost_of_production": ("product", "quarter"),
    "premium_earned": ("product", "quarter"),
    "margin": ("product", "quarter"),
    "whole_margin": ("quarter",),
}
SOFT = {"families", "allowed", "shifts", "limits", "terminals", "money", "plants"}


def solvable(rules, count):
    """The first `count` random cases that have a plan, each with its plan."""
    found = 0
    for seed in range(100):
        case = random_case(seed, 4, 3, 3, 3, rules)
        try:
            yield case, linoplan.solve(case)
        except linoplan.InfeasibleError:
            continue
        found += 1
        if found == count:
            return
    raise AssertionError("too few cases have a plan")


@pytest.mark.parametrize(
    "rules",
    [SOFT, {*SOFT, *SALE, *CHAIN}, {*LOGISTICS, *SALE} - {"pins", "trains"}],
    ids=["plain", "chain", "ships"],
)
def test_each_quantity_is_the_plans_and_asking_changes_nothing(rules, semantics):
    for case, plain in solvable(rules, 2):
        problem = linoplan.build(case)
        asked = {name: problem[name] for name in NAMES} | {"flow": problem.flow_array()}
        plan = problem.solve()
        assert plan.objective == approx(plain.objective)
        for name, expression in asked.items():
            assert isinstance(expression, linopy.LinearExpression)
            assert name == "flow" or expression.coord_dims == NAMES[name]
            if name in plan.dataset or name == "flow":
                stored = plan.flow_array() if name == "flow" else plan[name]
                assert expression.coord_dims == stored.dims
                assert expression.solution.values == approx(stored.values, abs=1e-5), name


def test_a_quantity_that_is_first_asked_for_after_solving_has_its_figures():
    problem = linoplan.build(two_ores(2, price=5.0, allowed=[1, 0]))
    plan = problem.solve()
    for name in ("margin", "yard_stock", "delivered"):
        assert problem[name].solution.values == approx(plan[name].values)


def test_an_unknown_quantity_is_refused_with_a_suggestion():
    problem = linoplan.build(two_ores())
    assert "made" in problem and "maid" not in problem
    with pytest.raises(InputError, match="Did you mean 'whole_margin'"):
        problem["whole_margins"]


@pytest.fixture
def corridor(root):
    return root / "models/corridor.py"


def test_a_terminal_counts_the_ore_that_is_loaded_there(corridor):
    case = two_ores(demand=120, primary_terminal=["TE", "TE"]).assign_coords(terminal=["TE", "TW"])
    case["route_cost"] = ("terminal", [NAN, -1.0])
    case["terminal_corridor"] = ("terminal", ["East", "West"])
    case["corridor_capacity"] = xr.DataArray([200.0, 10.0], {"corridor": ["East", "West"]})
    plan = linoplan.solve(case, rules=corridor)
    assert plan["terminal_load"].values.ravel() == approx([110, 10])
    assert plan["corridor_load"].values.ravel() == approx([110, 10])


def test_a_terminal_counts_ore_when_it_is_loaded(corridor):
    case = two_ores(2, primary_terminal="TE", port_stock_capacity=100, demand=None)
    case["demand"] = ("quarter", [0, 120])
    case["terminal_corridor"] = "East"
    case["corridor_capacity"] = 70
    plan = linoplan.solve(case, rules=corridor)
    assert plan["delivered"].values.ravel() == approx([0, 120])
    assert plan["corridor_load"].values.ravel() == approx([50, 70])


def test_a_terminals_load_cannot_be_told_by_product_once_ore_has_routes():
    problem = linoplan.build(two_ores(primary_terminal="TE", route_cost=1.0))
    with pytest.raises(InputError, match="no dimension 'product'"):
        problem.total("terminal", "product")
    with pytest.raises(InputError, match="Sum by primary"):
        problem.deviation(65, "terminal")


def made_early(**changes):
    case = two_ores(2, stock=0, production_grade=65.0, demand=None, **changes)
    case["production"] = ("quarter", [100, 0])
    case["demand"] = ("quarter", [100, 100])
    return case.assign(production_cost=("quarter", [10.0, 40.0]))


def result_of(case, expression):
    def rules(problem, case):
        problem.add_result("mine", expression(problem, case))

    return linoplan.solve(case, rules=rules)["mine"].values


def test_a_lots_cost_is_read_at_its_origin():
    assert result_of(
        made_early(), lambda problem, case: problem.total(weight=case.production_cost)
    ) == approx(2000)
    from_stock = two_ores(production_cost=10.0)
    assert result_of(
        from_stock, lambda problem, case: problem.total(weight=case.production_cost)
    ) == approx(0)


def test_a_weight_that_may_hide_a_lots_cost_draws_a_warning():
    with pytest.warns(LinoplanWarning, match="read in the period of delivery"):
        result_of(
            made_early(price=50.0),
            lambda problem, case: problem.total(weight=case.price - case.production_cost),
        )


def test_rules_get_the_defaults():
    case = two_ores(holding_cost=[NAN, 2.0], transport=["Ferroviário"])
    assert result_of(
        case, lambda problem, case: problem.total(weight=case.holding_cost + 1)
    ) == approx(200)
    seen = linoplan.build(case).case
    assert seen.transport.item() == "rail" and seen.stock.dims == ()
    assert "price" not in seen and seen.price.dims == ("product", "quarter")
    assert seen.lower_weight.item() == 1
    assert seen.lot_grade.sel(origin="stock").values.ravel().tolist() == [68, 62]


def test_the_case_that_rules_get_is_the_same_case():
    for case, plan in solvable({*SOFT, *SALE, *CHAIN, "classes"}, 2):
        assert linoplan.solve(linoplan.build(case).case).objective == approx(plan.objective)


@pytest.mark.parametrize("decides", [{}, {"min_production": 0}])
def test_a_rule_on_what_is_made(decides):
    problem = linoplan.build(made_early(**decides))
    problem.add_rule("permit", problem["made"].sum("primary"), at_most=150)
    assert problem.solve()["made"].sum() == approx(150)


def penalised():
    """The rich ore costs 4 more, and each point of Fe below 67 costs 1."""
    case = two_ores(price=10.0, money_weight=0.01, delivery_cost=[4.0, 0.0])
    return linoplan.edit.penalize(case, "A", "Fe", 1, below=67)


def test_a_rule_on_the_margin():
    problem = linoplan.build(penalised())
    assert problem.solve()["whole_margin"].item() == approx(600)
    problem.add_rule("earn", problem["whole_margin"], at_least=650)
    assert problem.solve()["whole_margin"].item() == approx(650)


def test_a_rule_cannot_be_met_by_a_penalty_that_is_not_owed():
    problem = linoplan.build(penalised())
    problem.add_rule("modest", problem["whole_margin"], at_most=300)
    with pytest.raises(InputError, match=r"modest.*penalty that is not owed"):
        problem.solve()


def test_a_limit_may_be_an_expression_and_a_quantity_can_be_summed(semantics):
    problem = linoplan.build(two_ores(primary_unit=["North", "South"]))
    by_unit = problem.total("unit", of=problem["used"])
    problem.add_rule("mostly", by_unit.sel(unit="South", drop=True), at_least=0.8 * problem.total())
    assert problem.solve()["used"].values.ravel() == approx([20, 80])


def test_a_forbidden_pair_is_priced_through_a_users_rule():
    def price(add):
        problem = linoplan.build(two_ores(allowed=[0, 1], demand=150))
        add(problem)
        return problem.solve()["marginal_allowed"].sel(primary="rich").item()

    assert price(lambda problem: None) == approx(-1003)
    assert price(
        lambda problem: problem.add_goal("toll", problem["delivered"], weight=100)
    ) == approx(-903)
    assert price(
        lambda problem: problem.add_rule("cap", problem["delivered"], at_most=90)
    ) == approx(-6)
    assert price(
        lambda problem: problem.model.add_constraints(problem["delivered"] <= 90)
    ) == approx(-6)


def test_an_assay_is_priced_through_a_users_rule():
    def rules(problem, case):
        problem.add_rule("floor", problem.deviation(65), at_least=0)

    def solved(more):
        case = two_ores(price=1.0, stock=[30.0, 100.0], target=None, stock_grade=[68 + more, 62])
        return linoplan.solve(case, rules=rules)

    base = solved(0)
    slope = (solved(1e-3).objective - base.objective) / 1e-3
    assert base["marginal_stock_grade"].sel(primary="rich").item() == approx(slope)


def test_the_grade_goals_work_as_a_users_file(root, tmp_path, semantics):
    """linoplan's own file, with other names for its rows and goals."""
    text = (root / "linoplan/model/rules/grades.py").read_text("utf-8")
    for name in ("grade", "stray_target"):
        text = text.replace(f'prefix}}{name}"', f'prefix}}my_{name}"')
    for goal in ("targets", "limits"):
        text = text.replace(f'add_goal("{goal}"', f'add_goal("my {goal}"')
    (tmp_path / "mine.py").write_text(text, "utf-8")
    for case in (two_ores(stock=[20, 100], lower=64), linoplan.examples.pfin4()):
        by_goal = linoplan.solve(case, rules=tmp_path / "mine.py")["objective_by_goal"]
        built_in = by_goal.sel(goal=["targets", "limits"])
        copied = by_goal.sel(goal=["my targets", "my limits"])
        assert np.all(built_in > 0)
        assert copied.values == approx(built_in.values)
