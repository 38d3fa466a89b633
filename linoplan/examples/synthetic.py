"""Synthetic cases: random draws around the assays of Alves (2007), and no company's data.

A seed gives the same case only as long as the draws are made in the same order.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import xarray as xr

from linoplan.examples.alves import PARAMETERS

# These four are by parameter.
MEAN = np.array([65.8, 1.9, 1.55, 0.065, 0.30, 4.0, 11.0, 12.0])
SPREAD = np.array([1.4, 0.8, 0.6, 0.024, 0.20, 1.0, 4.5, 5.0])
STD_DEV = np.array([0.2, 0.12, 0.15, 0.006, 0.06, 0.4, 2.5, 5.0])
IMPORTANCE = np.array([100, 100, 30, 30, 10, 1, 1, 1])
OVERSIZE = PARAMETERS.index("OS")
UNDERSIZE = PARAMETERS.index("US")

# The size of the dissertation's case, which is that of scale 1.
PRIMARIES = 74
PRODUCTS = 50
TERMINALS = 8
PLANTS = 21
UNITS = 10
YEARLY_KT = 55_000

FAMILIES = np.array(["LO", "SF", "PFF", "HEM"])
FAMILY_SHARE = [0.25, 0.40, 0.25, 0.10]
BLEND_CHOICES = 12
"""How many ores each product may take."""
CALENDARS = {4: ("quarter", "Q"), 12: ("month", "M"), 52: ("week", "W")}
"""By the number of periods: the time dimension, and the letter that its labels start with."""


class _Lots(NamedTuple):
    """The masses and grades of the opening stock, and of each period's production."""

    production: np.ndarray
    production_grade: np.ndarray
    stock: np.ndarray
    stock_grade: np.ndarray


def synthetic(scale: int = 1, periods: int = 4, seed: int = 1) -> xr.Dataset:
    """A synthetic case with grade targets and no money, by default of the dissertation's size.

    That is 74 primaries, 50 products, 8 terminals, 21 plants, 10 units and 4 quarters. Demand is
    near supply and some terminals bind, so the products compete for ore.

    Parameters
    ----------
    scale : int, optional
        How many times as many ores, products, terminals, plants and units to have.
    periods : int, optional
        How many periods the year has. 4 are quarters, 12 months and 52 weeks.
    seed : int, optional
        The seed of the random draws.

    Returns
    -------
    xarray.Dataset
        The case.

    Examples
    --------
    >>> import linoplan
    >>> linoplan.examples.synthetic(periods=12)["demand"].shape
    (50, 12)
    """
    rng = np.random.default_rng(seed)
    n_primaries = PRIMARIES * scale
    n_products = PRODUCTS * scale
    n_terminals = TERMINALS * scale

    primary_family = _families(rng, n_primaries)
    product_family = _families(rng, n_products)
    plants = rng.integers(PLANTS * scale, size=n_primaries)
    typical_grade = _assays(rng, MEAN, 1.0, n_primaries)
    lots = _lots(rng, typical_grade, YEARLY_KT * scale, periods)
    rail_shift = _rail_shift(rng, typical_grade)
    allowed, target = _blends(rng, primary_family, product_family, typical_grade)
    demand = _demand(rng, primary_family, product_family, lots.production)
    transport = np.where(rng.random(n_products) < 0.8, "rail", "road")

    terminal = plants % n_terminals
    mean_load = np.bincount(terminal, lots.production.sum(axis=1), n_terminals) / periods
    terminal_capacity = mean_load * rng.uniform(0.7, 1.2, n_terminals)
    terminal_names = np.array(_numbered("TC", n_terminals))

    time, letter = CALENDARS.get(periods, ("period", "T"))
    return xr.Dataset(
        {
            "primary_family": ("primary", FAMILIES[primary_family]),
            "primary_plant": ("primary", [f"ITM{plant + 1}" for plant in plants]),
            "primary_unit": ("primary", [f"UO{plant * UNITS // PLANTS + 1}" for plant in plants]),
            "primary_terminal": ("primary", terminal_names[terminal]),
            "stock": ("primary", lots.stock),
            "stock_grade": (("primary", "parameter"), lots.stock_grade),
            "production": (("primary", time), lots.production),
            "production_grade": (("primary", time, "parameter"), lots.production_grade),
            "rail_shift": (("primary", "parameter"), rail_shift),
            "product_family": ("product", FAMILIES[product_family]),
            "transport": ("product", transport),
            "demand": (("product", time), demand),
            "demand_weight": ("product", np.full(n_products, 10_000.0)),
            "target": (("product", "parameter"), target),
            "lower": (("product", "parameter"), np.maximum(target - 2 * STD_DEV, 0).round(3)),
            "upper": (("product", "parameter"), (target + 2 * STD_DEV).round(3)),
            "grade_weight": ("parameter", (IMPORTANCE / STD_DEV).round(2)),
            "allowed": (("primary", "product"), allowed),
            "terminal_capacity": ("terminal", terminal_capacity.round()),
        },
        coords={
            time: _numbered(letter, periods),
            "primary": _numbered("PPri", n_primaries),
            "product": _numbered("PFin", n_products),
            "parameter": PARAMETERS,
            "terminal": terminal_names,
        },
        attrs={"title": f"Synthetic case: scale {scale}, {periods} periods, seed {seed}"},
    )


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _families(rng: np.random.Generator, count: int) -> np.ndarray:
    """Positions in FAMILIES. Each occurs at least once."""
    one_of_each = np.arange(len(FAMILIES))
    others = rng.choice(len(FAMILIES), count - len(FAMILIES), p=FAMILY_SHARE)
    return np.concatenate([one_of_each, others])


def _assays(rng: np.random.Generator, centre: np.ndarray, spread: float, *shape: int) -> np.ndarray:
    """Grades around `centre`, by `shape` and parameter, with this share of the usual spread."""
    noise = rng.normal(size=(*shape, len(PARAMETERS)))
    grades = centre + spread * SPREAD * noise
    return np.maximum(grades, 0.05 * MEAN).round(3)


def _lots(
    rng: np.random.Generator, typical_grade: np.ndarray, yearly_kt: float, periods: int
) -> _Lots:
    """One ore in twenty is no longer made, and six in ten have some stock."""
    count = len(typical_grade)
    yearly = rng.lognormal(0, 0.7, count)
    yearly *= yearly_kt / yearly.sum()

    pace = rng.uniform(0.7, 1.3, (count, periods))
    production = (yearly[:, None] / periods * pace).round(1)
    production[rng.random(count) < 0.05] = 0
    production_grade = _assays(rng, typical_grade[:, None], 0.15, count, periods)
    production_grade[production == 0] = np.nan

    stock = (yearly * rng.uniform(0.05, 0.4, count)).round(1)
    stock[rng.random(count) >= 0.6] = 0
    stock_grade = _assays(rng, typical_grade, 0.3, count)
    stock_grade[stock == 0] = np.nan
    return _Lots(production, production_grade, stock, stock_grade)


def _rail_shift(rng: np.random.Generator, typical_grade: np.ndarray) -> np.ndarray:
    """Ore breaks on the way by rail, which leaves less oversize and more undersize."""
    count = len(typical_grade)
    shift = np.zeros(typical_grade.shape)
    shift[:, OVERSIZE] = -(0.3 * rng.random(count) * typical_grade[:, OVERSIZE]).round(1)
    shift[:, UNDERSIZE] = rng.uniform(0, 5, count).round(1)
    return shift


def _blends(
    rng: np.random.Generator,
    primary_family: np.ndarray,
    product_family: np.ndarray,
    typical_grade: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The ores that each product may take, and its targets, which lie near a blend of them."""
    allowed = np.zeros((len(primary_family), len(product_family)), dtype="int8")
    target = np.empty((len(product_family), len(PARAMETERS)))
    for product, family in enumerate(product_family):
        candidates = np.flatnonzero(primary_family == family)
        ores = rng.choice(candidates, min(BLEND_CHOICES, candidates.size), replace=False)
        allowed[ores, product] = 1
        shares = rng.dirichlet(np.ones(ores.size))
        target[product] = _assays(rng, shares @ typical_grade[ores], 0.25)
    return allowed, target


def _demand(
    rng: np.random.Generator,
    primary_family: np.ndarray,
    product_family: np.ndarray,
    production: np.ndarray,
) -> np.ndarray:
    """Each family's demand is 90 % of its production."""
    count = len(product_family)
    size = rng.lognormal(0, 0.7, (count, 1))
    demand = size * rng.uniform(0.6, 1.4, (count, production.shape[1]))
    for family in range(len(FAMILIES)):
        supply = production[primary_family == family].sum()
        products = product_family == family
        demand[products] *= 0.9 * supply / demand[products].sum()
    return demand.round(1)
