"""Synthetic cases: random draws around the assays of Alves (2007), and no company's data."""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.examples.alves import PARAMETERS

MEAN = np.array([65.8, 1.9, 1.55, 0.065, 0.30, 4.0, 11.0, 12.0])
SPREAD = np.array([1.4, 0.8, 0.6, 0.024, 0.20, 1.0, 4.5, 5.0])
STD_DEV = np.array([0.2, 0.12, 0.15, 0.006, 0.06, 0.4, 2.5, 5.0])
IMPORTANCE = np.array([100, 100, 30, 30, 10, 1, 1, 1])
FAMILIES = np.array(["LO", "SF", "PFF", "HEM"])
FAMILY_SHARE = [0.25, 0.40, 0.25, 0.10]
YEARLY_KT = 55_000
BLEND_CHOICES = 12


def synthetic(scale: int = 1, periods: int = 4, seed: int = 1) -> xr.Dataset:
    """A seeded synthetic case; the default size is the dissertation's.

    That is 74 primaries, 50 products, 8 terminals, 21 plants, 10 units and 4 quarters. Demand is
    near supply and some terminals bind, so the products compete for ore.
    """
    rng = np.random.default_rng(seed)
    n_primary, n_product, n_terminal = 74 * scale, 50 * scale, 8 * scale
    calendars = {4: ("quarter", "Q"), 12: ("month", "M"), 52: ("week", "W")}
    time, letter = calendars.get(periods, ("period", "T"))
    terminals = np.array([f"TC{t + 1}" for t in range(n_terminal)])

    def families(count: int) -> np.ndarray:
        return np.concatenate([np.arange(4), rng.choice(4, count - 4, p=FAMILY_SHARE)])

    def assays(centre: np.ndarray, spread: float, shape: tuple[int, ...]) -> np.ndarray:
        return np.maximum(centre + spread * SPREAD * rng.normal(size=shape), 0.05 * MEAN).round(3)

    primary_family, product_family = families(n_primary), families(n_product)
    plant = rng.integers(21 * scale, size=n_primary)
    terminal = plant % n_terminal
    typical = assays(MEAN, 1.0, (n_primary, 8))
    size = rng.lognormal(0, 0.7, n_primary)
    size *= YEARLY_KT * scale / size.sum()
    production = (size[:, None] / periods * rng.uniform(0.7, 1.3, (n_primary, periods))).round(1)
    production[rng.random(n_primary) < 0.05] = 0
    production_grade = assays(typical[:, None], 0.15, (n_primary, periods, 8))
    production_grade[production == 0] = np.nan
    stock = (size * rng.uniform(0.05, 0.4, n_primary) * (rng.random(n_primary) < 0.6)).round(1)
    stock_grade = np.where(stock[:, None] > 0, assays(typical, 0.3, (n_primary, 8)), np.nan)
    rail_shift = np.zeros((n_primary, 8))
    rail_shift[:, 6] = -(0.3 * rng.random(n_primary) * typical[:, 6]).round(1)
    rail_shift[:, 7] = rng.uniform(0, 5, n_primary).round(1)

    allowed = np.zeros((n_primary, n_product), dtype="int8")
    target = np.empty((n_product, 8))
    for j in range(n_product):
        kin = np.flatnonzero(primary_family == product_family[j])
        chosen = rng.choice(kin, min(BLEND_CHOICES, kin.size), replace=False)
        allowed[chosen, j] = 1
        target[j] = assays(rng.dirichlet(np.ones(chosen.size)) @ typical[chosen], 0.25, (8,))
    demand = rng.lognormal(0, 0.7, (n_product, 1)) * rng.uniform(0.6, 1.4, (n_product, periods))
    for family in range(4):
        supply = production[primary_family == family].sum()
        demand[product_family == family] *= 0.9 * supply / demand[product_family == family].sum()
    load = np.bincount(terminal, production.sum(1), n_terminal) / periods

    return xr.Dataset(
        {
            "primary_family": ("primary", FAMILIES[primary_family]),
            "primary_plant": ("primary", [f"ITM{p + 1}" for p in plant]),
            "primary_unit": ("primary", [f"UO{p * 10 // 21 + 1}" for p in plant]),
            "primary_terminal": ("primary", terminals[terminal]),
            "stock": ("primary", stock),
            "stock_grade": (("primary", "parameter"), stock_grade),
            "production": (("primary", time), production),
            "production_grade": (("primary", time, "parameter"), production_grade),
            "rail_shift": (("primary", "parameter"), rail_shift),
            "product_family": ("product", FAMILIES[product_family]),
            "transport": ("product", np.where(rng.random(n_product) < 0.8, "rail", "road")),
            "demand": (("product", time), demand.round(1)),
            "demand_weight": ("product", np.full(n_product, 10_000.0)),
            "target": (("product", "parameter"), target),
            "lower": (("product", "parameter"), np.maximum(target - 2 * STD_DEV, 0).round(3)),
            "upper": (("product", "parameter"), (target + 2 * STD_DEV).round(3)),
            "grade_weight": ("parameter", (IMPORTANCE / STD_DEV).round(2)),
            "allowed": (("primary", "product"), allowed),
            "terminal_capacity": ("terminal", (load * rng.uniform(0.7, 1.2, n_terminal)).round()),
        },
        coords={
            time: [f"{letter}{t + 1}" for t in range(periods)],
            "primary": [f"PPri{i + 1}" for i in range(n_primary)],
            "product": [f"PFin{j + 1}" for j in range(n_product)],
            "parameter": PARAMETERS,
            "terminal": terminals,
        },
        attrs={"title": f"Synthetic case: scale {scale}, {periods} periods, seed {seed}"},
    )
