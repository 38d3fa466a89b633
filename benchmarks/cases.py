"""The synthetic cases of the benchmarks."""

from __future__ import annotations

import numpy as np
import xarray as xr

import linoplan
from linoplan.examples.synthetic import STD_DEV

SIZES = {
    "quarterly": {},
    "monthly": {"periods": 12},
    "scale10": {"scale": 10},
    "weekly": {"periods": 52},
    "iron_ore": {},
    "monthly_iron_ore": {"periods": 12},
}


def make_case(name: str) -> xr.Dataset:
    """From a name such as `monthly-2` (seed 2), with any changes after it: `monthly-2-tight`."""
    size, seed, *changes = name.split("-")
    make = linoplan.examples.iron_ore if "iron_ore" in size else linoplan.examples.synthetic
    case = make(seed=int(seed), **SIZES[size])
    for change in changes:
        case = CHANGES[change](case, int(seed))
    return case


def tightened(case: xr.Dataset, seed: int) -> xr.Dataset:
    """A third more demand than the base, pins on 1 % of the grades, and three rejection limits."""
    rng = np.random.default_rng(seed)
    target = case.target.broadcast_like(case.demand)
    room = 0.75 * (case.upper - case.lower)
    chemical = case.parameter.isin(["Fe", "SiO2", "P"])
    return case.assign(
        demand=(case.demand * 4 / 3).round(1),
        pinned_grade=target.where(rng.random(target.shape) < 0.01),
        hard_lower=(case.target - room).where(case.parameter == "Fe"),
        hard_upper=(case.target + room).where(chemical & (case.parameter != "Fe")),
    )


def priced(case: xr.Dataset, seed: int) -> xr.Dataset:
    """Flat prices and production costs."""
    rng = np.random.default_rng(seed)
    return case.assign(
        price=("product", rng.uniform(80, 120, case.sizes["product"]).round(1)),
        production_cost=("primary", rng.uniform(15, 45, case.sizes["primary"]).round(1)),
        money_weight=10.0,
    )


def sold_by_grade(case: xr.Dataset, seed: int) -> xr.Dataset:
    """Dry grades and prices, a sum and a ratio, Fe pro rata, five penalties each, and freight."""
    rng, case = np.random.default_rng(seed), priced(case, seed)
    formulas = {"gangue": "SiO2 + Al2O3", "Al/Si": "Al2O3 / SiO2"}
    names = [*case.parameter.values, *formulas]
    case = case.reindex(parameter=names)
    silica, alumina = (case.target.sel(parameter=k, drop=True) for k in ("SiO2", "Al2O3"))
    for name, target, weight in (
        ("gangue", silica + alumina, 100),
        ("Al/Si", alumina / silica, 50),
    ):
        for limit, share in (("target", 1), ("lower", 0.85), ("upper", 1.15)):
            case[limit].loc[{"parameter": name}] = share * target
        case["grade_weight"].loc[name] = weight
    tiers = [("SiO2", 1, 2), ("SiO2", 1.1, 3), ("Al2O3", 1, 2), ("Al2O3", 1.1, 3), ("P", 1, 200)]
    records = [
        (j, k, share * case.target.loc[j, k].item(), rate)
        for j in case["product"].values
        for k, share, rate in tiers
    ]
    fields = ("penalty_product", "penalty_parameter", "penalty_above", "penalty_rate")
    bases = dict.fromkeys(names[:5], "dry") | {"H2O": "moisture"}
    return case.assign(
        {name: ("penalty", [record[n] for record in records]) for n, name in enumerate(fields)},
    ).assign(
        parameter_formula=("parameter", [formulas.get(k, "") for k in names]),
        parameter_basis=("parameter", [bases.get(k, "") for k in names]),
        price_basis="dry",
        base_grade=62.0,
        premium=(case.price / 62).where(case.parameter == "Fe"),
        delivery_cost=(case.allowed.dims, rng.uniform(8, 25, case.allowed.shape).round(1)),
    )


def made_and_moved(case: xr.Dataset, seed: int) -> xr.Dataset:
    """Screens for a third of the ores, washing, least production, yards, routes and port stock."""
    rng, case = np.random.default_rng(seed), priced(case, seed)
    ores, (_, time) = case.primary.values, case.production.dims
    usual = case.production.mean(time)
    steady = rng.permutation(np.flatnonzero((case.production > 0).all(time)))
    screened, washed = np.split(steady[: len(ores) // 6 * 3].reshape(-1, 3), [2], axis=1)
    yields, names = np.zeros((2 * len(screened), len(ores))), []
    capacity = usual.values[screened].sum(axis=1)
    for n, pair in enumerate(screened):
        yields[2 * n, pair] = usual.values[pair] / capacity[n]
        yields[2 * n + 1, pair[0]] = 0.8
        names += [f"screen {n + 1}", f"wash {n + 1}"]
    is_yielded = xr.DataArray(yields.any(axis=0), dims="primary")
    at_terminal = case.primary_terminal == case.terminal
    second = at_terminal.roll(terminal=1) & xr.DataArray(
        rng.random(len(ores)) < 0.5, dims="primary"
    )
    yard = (case.stock + usual).groupby(case.primary_unit.rename("yard")).sum()
    return case.assign_coords(process=names, resource=["water"]).assign(
        production=case.production.where(~is_yielded),
        min_production=0.3 * case.production.where(~is_yielded),
        process_yield=(("process", "primary"), yields),
        process_feed=("process", [name for ore in ores[washed[:, 0]] for name in ("", ore)]),
        process_capacity=("process", np.column_stack([capacity, usual[washed[:, 0]]]).ravel()),
        process_cost=("process", [1.0, 4.0] * len(screened)),
        process_use=("process", [0.1, 1.0] * len(screened)),
        resource_capacity=0.2 * capacity.sum(),
        primary_yard=case.primary_unit,
        yard_capacity=yard
        + case.production.sum(time).groupby(case.primary_unit.rename("yard")).sum() / 8,
        min_stock=0.1 * case.stock,
        yard_cost=2 / case.sizes[time],
        stock_value=0.8 * case.production_cost,
        route_cost=xr.where(second, 3.0, np.nan),
        port_stock_capacity=0.03 * case.demand.sum().item(),
    )


def confident(case: xr.Dataset, seed: int) -> xr.Dataset:
    chance = xr.where(case.parameter.isin(["Fe", "SiO2", "P"]), 90.0, np.nan)
    return case.assign(confidence=chance, assay_std_dev=("parameter", STD_DEV))


CHANGES = {
    "confident": confident,
    "trains": lambda case, _: case.assign(train_size=13),
    "four": lambda case, _: case.assign(max_ores=4),
    "limits": lambda case, _: case.drop_vars("target"),
    "even": lambda case, _: case.assign(
        production_grade=case.stock_grade.fillna(
            case.production_grade.mean(case.production.dims[1])
        )
    ),
    "tight": tightened,
    "priced": priced,
    "sale": sold_by_grade,
    "chain": made_and_moved,
}
