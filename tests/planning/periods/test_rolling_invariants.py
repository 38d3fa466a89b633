"""Rolling loses nothing, on random cases. `LINOPLAN_ROLLS=200` tries more of them."""

import os
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import random_case
from pytest import approx

import linoplan
from linoplan import replan, roll_forward, solve

pytestmark = pytest.mark.filterwarnings("ignore::linoplan.LinoplanWarning")

TRAINS_TIE = 88
NO_DEMURRAGE_LEFT = 197
SEEDS = sorted({*range(int(os.environ.get("LINOPLAN_ROLLS", "6"))), TRAINS_TIE, NO_DEMURRAGE_LEFT})
RULES = (
    *("allowed", "shifts", "limits", "classes", "plants", "trains", "ships"),
    *("bases", "formulas", "terms", "making", "yards", "processes", "routes", "port"),
)


def with_commitments(case, rng):
    """Commitments that some plan keeps: the one that a business with no prices would have."""
    other = solve(case.assign(money_weight=0.0))
    used = other["used"].sum("quarter")
    choice = used.copy(data=rng.random(used.size))
    committed = {
        "must_use": used.where(choice < 0.3),
        "min_use": 0.8 * used.where(choice > 0.7),
        "min_delivery": 0.9 * other["delivered"] * (rng.random(other["delivered"].shape) < 0.3),
    }
    if rng.random() < 0.4 and "ship" not in case.dims and "parameter_basis" not in case:
        iron = other["grade"].sel(parameter=["Fe"]).fillna(0)
        mean = (iron * other["delivered"]).sum("quarter") / other["delivered"].sum("quarter")
        committed["pinned_mean_grade"] = mean.reindex(parameter=case["parameter"])
    case = case.assign({name: (v.dims, v.values) for name, v in committed.items()})

    flows = other.flows.query("ship == ''") if "ship" in other.flows else other.flows
    for flow in flows.tail(int(rng.integers(3))).itertuples():
        case = linoplan.edit.impose(
            case, flow.primary, flow.origin, flow.product, flow.period, flow.mass
        )
    return case


@cache
def random_plan(seed):
    """The first of this seed's cases that has a plan."""
    rng = np.random.default_rng(seed)
    while True:
        rules = {rule for rule in RULES if rng.random() < 0.55} | {"money"}
        sizes = rng.integers([2, 1, 1, 3], [6, 4, 4, 5])
        case = random_case(int(rng.integers(10**6)), *sizes, rules)
        try:
            return solve(with_commitments(case, rng))
        except linoplan.InfeasibleError:
            continue


@pytest.mark.parametrize("seed", SEEDS)
def test_a_roll_with_no_actuals_changes_nothing(seed):
    plan = random_plan(seed)
    new = replan(plan, roll_forward(plan, add=0).case)
    assert new.dataset.attrs["mass_moved"] == approx(0, abs=1e-5)
    assert new.dataset.attrs["mass_added"] == approx(0, abs=1e-5)
    if "pinned_mean_grade" not in plan.case:  # the replan did not need its flows held
        assert new.status == "optimal"
    assert new["margin"].values == approx(plan["margin"].values[:, 1:], abs=1e-2)

    twice = roll_forward(new, add=0).case
    once = roll_forward(plan, drop=2, add=0).case
    assert_same_case(twice, once)


def assert_same_case(one, other):
    """An ore with no stock has grades only as a suggestion."""
    one, other = (
        case.assign(stock_grade=case.stock_grade.where(case.stock > 0)) for case in (one, other)
    )
    xr.testing.assert_allclose(one, other, atol=1e-5)


def actuals_near(plan, rng, spread):
    """The first period's masses, each off by up to that share, and never more than there is."""
    flows = plan.flows[plan.flows["period"] == plan.dataset["quarter"].values[0]]
    delivered = flows.groupby(["primary", "product"], as_index=False)["mass"].sum()
    delivered["mass"] *= 1 + spread * rng.uniform(-1, 1, len(delivered))
    delivered.columns = ["ore", "product", "delivered"]

    ores = plan.dataset["primary"].values
    first = plan.dataset.isel(quarter=0)
    fed = first["lot_fed"].sum("origin").values if "lot_fed" in first else np.zeros(len(ores))
    fed = fed * (1 + spread * rng.uniform(-1, 1, len(ores)))
    used = fed + delivered.groupby("ore")["delivered"].sum().reindex(ores, fill_value=0).values
    made = first["made"].values * (1 + spread * rng.uniform(-1, 1, len(ores)))
    made = np.maximum(made, used - given(plan, "stock", "primary"))
    by_ore = pd.DataFrame({"ore": ores, "made": made, "fed": fed})
    return pd.concat([delivered, by_ore], ignore_index=True), made, used


def given(plan, name, *dims):
    grid = xr.Dataset(coords={dim: plan.case[dim] for dim in dims})
    return plan.case[name].broadcast_like(grid).transpose(*dims).fillna(0).values


def content(case, mass, assays):
    """Tonnes of each assayed parameter, by lot. Where there is a moisture, the rest are dry."""
    names = case["parameter"].values.tolist()
    assays = np.nan_to_num(assays)
    if "H2O" in names:
        dry_share = 1 - assays[:, [names.index("H2O")]] / 100
        assays = np.where(np.array(names) == "H2O", assays, assays * dry_share)
    return mass[:, None] * assays


def content_by_ore(case):
    """Of a rolled case, from its lots."""
    total = np.zeros((case.sizes["primary"], case.sizes["parameter"]))
    if "opening_mass" in case:
        ore = case.indexes["primary"].get_indexer(case["opening_primary"].values)
        lots = content(case, case["opening_mass"].values, case["opening_grade"].values)
        np.add.at(total, ore, lots)
    return total


@pytest.mark.parametrize("seed", SEEDS)
def test_with_actuals_mass_and_content_balance(seed):
    plan = random_plan(seed)
    actuals, made, used = actuals_near(plan, np.random.default_rng(seed), 0.3)
    roll = roll_forward(plan, actuals)
    case = roll.case
    stock = given(plan, "stock", "primary")
    assert case["stock"].values == approx(stock + made - used, abs=1e-5)

    of_stock = given(plan, "stock_grade", "primary", "parameter")
    of_made = given(plan, "production_grade", "primary", "quarter", "parameter")[:, 0]
    past = roll._actual
    gone = past.deliveries.total("primary", "origin") + past.fed
    assert gone.sum(axis=1) == approx(used, abs=1e-5)
    assert (gone[:, 0] <= stock + 1e-5).all()
    assert (gone[:, 1] <= made + 1e-5).all()

    came = content(case, stock, of_stock) + content(case, made, of_made)
    went = content(case, gone[:, 0], of_stock) + content(case, gone[:, 1], of_made)
    assert content_by_ore(case) == approx(came - went, abs=1e-3)
    totals = content(case, case["stock"].values, case["stock_grade"].values)
    assert totals == approx(came - went, abs=1e-3)


def masses_by_lot(case):
    if "opening_mass" not in case:
        return pd.DataFrame(columns=["mass", "port"], dtype=float)
    lots = pd.MultiIndex.from_arrays(
        [case["opening_primary"].values, case["opening_origin"].values]
    )
    at_port = case["opening_port_mass"].values if "opening_port_mass" in case else 0.0
    return pd.DataFrame({"mass": case["opening_mass"].values, "port": at_port}, lots)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_small_difference_from_the_plan_stays_small(seed):
    plan = random_plan(seed)
    actuals, made, used = actuals_near(plan, np.random.default_rng(seed), 1e-4)
    planned = roll_forward(plan).case
    actual = roll_forward(plan, actuals).case
    most = 3e-4 * (made + used).max() + 1e-5

    lots, others = masses_by_lot(planned), masses_by_lot(actual)
    for lot in {*lots.index, *others.index}:
        one, other = (frame.loc[lot] if lot in frame.index else 0 for frame in (lots, others))
        assert np.abs(one - other).max() <= most
    assert content_by_ore(actual) == approx(content_by_ore(planned), abs=100 * most)
    for name in {"must_use", "min_use"} & set(planned):
        assert actual[name].values == approx(planned[name].values, abs=most, nan_ok=True)
