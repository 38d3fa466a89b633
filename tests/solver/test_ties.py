"""Among equally good plans, the same sensible one is always chosen."""

import numpy as np
import pytest
from cases import CHAIN, random_case, two_ores
from pytest import approx

import linoplan
from linoplan import solve
from linoplan.planning.whatif.replanning import mass_moved


@pytest.mark.parametrize("ranking", ["weighted", "strict", "balanced"])
def test_older_ore_goes_first(ranking):
    case = two_ores(
        3, stock=[60, 0], production=[200, 0], production_grade=68, target=68, demand=80
    )
    flows = solve(case, ranking=ranking).flows
    assert flows.groupby("origin")["mass"].sum().to_dict() == approx({"stock": 60, "Q1": 180})
    assert flows.query("origin == 'stock'")["period"].tolist() == ["Q1"]


def test_no_more_is_made_and_nothing_railed_earlier_than_needed():
    demand = ("quarter", [0, 0, 100.0])
    limit = ("quarter", [99, 99, 70.0])
    case = two_ores(3, stock=20, production=50, production_grade=65, demand=demand, rail_max=limit)
    plan = solve(case.assign(port_stock_capacity=500))
    assert plan["made"].sum("primary").values == approx([0, 0, 60])
    assert plan["railed"].values == approx([0, 30, 70])


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_labels_moves_nothing(seed):
    rules = {"limits", "terminals", "allowed"}
    if seed % 2:
        rules.update(CHAIN[3:])
    case = random_case(seed, 6, 4, 2, 3, rules).drop_vars("target")
    rng = np.random.default_rng(0)
    orders = {dim: rng.permutation(case.sizes[dim]) for dim in case.dims if dim != "quarter"}
    shuffled = case.isel(orders)
    assert mass_moved(solve(case), solve(shuffled, method="tuned")) == approx((0, 0), abs=1e-6)


def test_a_little_more_demand_moves_little():
    case = linoplan.examples.synthetic(periods=2).drop_vars("target")
    plan = solve(case)
    more = case.copy(deep=True)
    more["demand"][7, 1] += 3
    assert mass_moved(plan, solve(more))[0] < 0.02 * plan["flow_mass"].sum()
