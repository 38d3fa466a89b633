"""No huge or tiny number in one place loosens another. Each case has a twin of usual sizes."""

import numpy as np
import pytest
import xarray as xr
from cases import LOGISTICS, NAN, RULES, random_case, two_ores, use
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx
from reference import Reference

import linoplan
from linoplan import edit, solve
from linoplan.model.rules import INPUTS

MASSES = ["stock", "production", "demand", "must_use", "min_use", "min_delivery"]
MASSES += ["terminal_capacity", "plant_capacity"]
WEIGHTS = ["demand_weight", "grade_weight", "lower_weight", "upper_weight"]
MONEY = ["price", "production_cost", "holding_cost"]
LOCAL_RULES = ["allowed", "limits", "pins", "terminals", "must_use", "money", "guarantees"]

seeds = st.integers(0, 10**6)
methods = st.sampled_from(["plain", "tuned"])


def powers_of_ten(low, high):
    return st.integers(low, high).map(lambda exponent: 10.0**exponent)


def usual_case(seed, rules):
    """A random case of usual sizes, with some of these rules."""
    rng = np.random.default_rng(seed)
    chosen = {rule for rule in rules if rng.random() < 0.4}
    case = random_case(seed, 4, 2, 2, 2, chosen)
    return case.assign(
        demand_weight=case.demand_weight.fillna(300), grade_weight=case.grade_weight.fillna(5)
    ).drop_vars("money_weight", errors="ignore")


def outcome(attempt):
    """What a call gives, or None if it finds that there is no plan."""
    try:
        return attempt()
    except linoplan.InfeasibleError:
        return None


def same(least):
    """Equal to this optimum, or to None if there is none."""
    return None if least is None else approx(least, rel=1e-6, abs=1e-4)


def multiplied(case, names, factor):
    return case.assign({name: case[name] * factor for name in names if name in case})


def cost_of(flows, case):
    """The objective of these flows, by the loop-written model, which also holds them to it."""
    model = Reference(case)
    mass = {(*row[:4], None): row.mass for row in flows.itertuples(index=False)}
    for flow in model.flows:
        planned = mass.get(flow, 0)
        # Exactly: given a very narrow range, HiGHS's presolve can call a good plan infeasible.
        model.row({model.column(*flow): 1.0}, planned, planned)
    return model.minimise()


def site(case, name, mass, weight):
    """As one family of a larger case, in other units."""
    case = multiplied(case, MASSES, mass)
    case = multiplied(case, WEIGHTS + MONEY, weight)
    case = case.assign(primary_family=name, product_family=name)
    if "terminal" in case.dims:
        terminals = case.primary_terminal
        case["primary_terminal"] = terminals.where(terminals == "", terminals.str.cat(name))
    own = [dim for dim in ("primary", "product", "terminal") if dim in case.dims]
    return case.assign_coords({dim: case[dim].str.cat(name) for dim in own})


def side_by_side(first, second):
    """One case that holds two sites."""
    coords = {
        "primary": np.append(first["primary"], second["primary"]),
        "product": np.append(first["product"], second["product"]),
        "terminal": [*np.array(first.get("terminal", [])), *np.array(second.get("terminal", []))],
        "parameter": first["parameter"],
        "quarter": first["quarter"],
    }
    whole = xr.Dataset(coords=coords)
    whole["terminal"] = whole.terminal.astype(str)
    for case in (first, second):
        for name, values in case.data_vars.items():
            dims = [dim for dim in ("primary", "product", "terminal") if dim in INPUTS[name].dims]
            whole = edit.set_value(whole, name, values, **{dim: case[dim].values for dim in dims})
    return whole


def flows_of_site(plan, name, mass):
    """A site's flows, with the labels and the units that it had by itself."""
    flows = plan.flows[plan.flows["product"].str.endswith(name)].copy()
    for dim in ("primary", "product"):
        flows[dim] = flows[dim].map(lambda label: label.removesuffix(name))
    flows["mass"] /= mass
    return flows


@given(seeds, powers_of_ten(-9, 9), powers_of_ten(-9, 9), methods)
@example(seed=150, mass=1.0, weight=1e4, method="plain")
def test_two_sites_of_any_sizes_each_get_their_own_optimum(seed, mass, weight, method):
    first = usual_case(seed, LOCAL_RULES)
    second = usual_case(seed + 1, LOCAL_RULES)
    first_least = Reference(first).minimise()
    second_least = Reference(second).minimise()
    case = side_by_side(site(first, "a", 1, 1), site(second, "b", mass, weight))
    plan = outcome(lambda: solve(case, method=method))
    assert (plan is None) == (None in (first_least, second_least))
    if plan:
        assert plan.status == "optimal"
        assert cost_of(flows_of_site(plan, "a", 1), first) == same(first_least)
        assert cost_of(flows_of_site(plan, "b", mass), second) == same(second_least)


@given(seeds, st.one_of(powers_of_ten(7, 18), st.just(np.inf)), st.booleans(), methods)
def test_a_demand_that_means_sell_all(seed, huge, whole_numbers, method):
    case = usual_case(seed, LOGISTICS if whole_numbers else RULES)
    cells = xr.DataArray([[True, False], [True, True]], dims=["product", "quarter"])
    twin = case.assign(demand=xr.where(cells, 1e4, case.demand))
    if huge == np.inf:
        twin["demand_weight"] = twin.demand_weight.where(~cells, 0)
    least = Reference(twin).minimise()
    with_huge_demand = case.assign(demand=twin.demand.where(~cells, huge))
    plan = outcome(lambda: solve(with_huge_demand, method=method))
    assert (plan is None) == (least is None)
    if plan:
        goals = plan["objective_by_goal"]
        short = twin.demand.fillna(0) - plan["delivered"]
        found = goals.drop_sel(goal="demand").sum() + (twin.demand_weight * short).sum()
        assert (plan.status, found) == ("optimal", same(least))
        assert plan.explain().text()


@given(seeds, powers_of_ten(7, 18), st.booleans(), methods)
def test_ore_without_end_behind_a_small_terminal(seed, huge, sells_all, method):
    def with_ore(mass):
        case = usual_case(seed, LOCAL_RULES).drop_dims("terminal", errors="ignore")
        case = case.assign_coords(terminal=["TC1"])
        case = case.assign(transport="rail", primary_terminal="TC1", terminal_capacity=60)
        case = case.assign(stock=mass)
        return case.assign(demand=mass, demand_weight=0) if sells_all else case

    least = Reference(with_ore(1e4)).minimise()
    plan = outcome(lambda: solve(with_ore(huge), method=method))
    objective = plan.objective if plan else None
    assert objective == same(least)


@given(seeds, powers_of_ten(8, 17), methods)
def test_a_weight_that_means_come_what_may(seed, weight, method):
    case = usual_case(seed, RULES).assign(demand_weight=1.0)
    model = Reference(case)
    short = model.minimise(model.cost("demand"))
    plan = outcome(lambda: solve(case.assign(demand_weight=weight), method=method))
    assert (plan is None) == (short is None)
    if plan:
        model.row(model.cost("demand"), high=short + 1e-9)
        rest = plan["objective_by_goal"].drop_sel(goal="demand").sum()
        assert plan["shortfall"].sum() == approx(short, abs=1e-6)
        assert rest == approx(model.minimise(model.cost("limits", "targets", "margin")), abs=1e-2)


@given(seeds, powers_of_ten(-12, 12), powers_of_ten(-12, 12), powers_of_ten(-6, 9), st.booleans())
def test_added_rows_and_variables_of_any_size(seed, row, unit, mass, whole):
    def objective_in_units(row, unit, mass):
        problem = linoplan.build(multiplied(usual_case(seed, LOCAL_RULES), MASSES, mass))
        sent = problem.total("quarter")
        share = problem.add_variable("share", "quarter", upper=0.8 * unit)
        problem.add_rule("quota", row * (sent - 50 * mass / unit * share), at_most=10 * row * mass)
        problem.add_goal("rent", share, weight=2000 * mass / unit)
        problem.add_rule("floor", row * share, at_least=row * unit * (seed % 9) / 9.9999)
        if whole:
            used = problem.add_variable("open", "quarter", upper=1, integer=True)
            problem.add_rule("only_if_open", row * (sent - 1e3 * mass * used), at_most=0)
            problem.add_goal("opening", used, weight=900 * mass)
        return problem.solve().objective / mass

    least = outcome(lambda: objective_in_units(1, 1, 1))
    assert outcome(lambda: objective_in_units(row, unit, mass)) == same(least)


@pytest.mark.parametrize("demand", [1e9, 1e10, 1e12, 1e15, np.inf])
def test_a_huge_demand_loosens_no_other_rule(demand):
    with pytest.raises(linoplan.InfeasibleError, match="at least 205 kt"):
        solve(two_ores(demand=demand, min_delivery=205))
    case = two_ores(demand=demand, price=5, primary_terminal="TC1", terminal_capacity=150)
    assert use(solve(case.assign(std_dev=0.1))) == approx([75, 75])


def test_an_infinite_demand_has_no_cap_and_no_shortfall(run):
    linoplan.save(two_ores(2, 2, demand=[np.inf, 30], price=10, lower=64), "case.xlsx")
    run("check", "case.xlsx", "--json")
    shown = run("solve", "case.xlsx", "-o", "plan.nc", "--report", "report.html").stdout
    assert "100.00 % (60.00 of 60.00 kt, and 140.00 kt sold with no cap)" in shown
    run("report", "plan.nc", "-o", "report.xlsx")
    run("show", "plan.nc", "--table", "composition", "--json")
    plan = linoplan.load_plan("plan.nc")
    assert (plan.objective, plan["shortfall"].max()) == approx((-2000, 0))
    months = solve(linoplan.split(plan.case))
    assert linoplan.roll_up(months)["delivered"].sum() == approx(200)
    assert "demand" in str(linoplan.compare(plan, solve(two_ores(2, 2))).table("inputs"))


@pytest.mark.parametrize("as_bounds", [True, False])
def test_a_small_added_variable_beside_large_masses(as_bounds):
    problem = linoplan.build(two_ores(stock=1e7, demand=1e7))
    if as_bounds:
        problem.add_variable("share", lower=0.501, upper=0.5)
    else:
        problem.add_rule("share", problem.add_variable("share"), at_least=0.501, at_most=0.5)
    with pytest.raises(linoplan.InfeasibleError, match="share"):
        problem.solve()


def test_a_big_m_does_not_let_ore_through_a_closed_gate():
    problem = linoplan.build(two_ores(stock=1e12, demand=1e12, demand_weight=0, min_delivery=50))
    gate = problem.add_variable("gate", upper=1, integer=True)
    problem.add_rule("only_if_open", problem.total() - 1e12 * gate, at_most=0)
    problem.add_goal("opening", gate, weight=700)
    assert problem.solve().objective == approx(700)


@pytest.mark.parametrize("dust", [1e-5, 1e-9, 1e-14])
@pytest.mark.parametrize("name", ["stock", "min_use", "price", "holding_cost", "terminal_capacity"])
def test_rounding_dust_in_an_input_does_no_harm(name, dust):
    case = two_ores(2, stock=[60, 200], primary_terminal=["TC1", "TC2"], lower=64, price=3)
    other = {"stock": 200, "price": 3, "terminal_capacity": NAN}.get(name, 0)
    dim = {"price": "quarter", "terminal_capacity": "terminal"}.get(name, "primary")
    case = case.assign_coords(terminal=["TC1", "TC2"])
    found = solve(case.assign({name: (dim, [dust, other])}))
    expected = solve(case.assign({name: (dim, [0, other])}))
    assert (found.status, found.objective) == ("optimal", approx(expected.objective, rel=1e-4))
