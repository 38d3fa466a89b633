"""A lot gives no more than its mass (3.8, 3.9). Ore may wait for a later period.

Σ x ≤ stock or production       for each primary and origin
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from linoplan.algebra.blend import Blend, left_of
from linoplan.algebra.declarations import AT_MOST, Limit, Result, Rows, Rule
from linoplan.algebra.mine import Mine
from linoplan.schema import TIME, Input, Kind

# fmt: off
STOCK = Input("stock", ("primary",), Kind.MASS, "Opening stock", default=0.0,
    pt=("Estoque inicial", "Massa em estoque no início"))
STOCK_GRADE = Input("stock_grade", ("primary", "parameter"), Kind.GRADE,
    "Grades of the opening stock",
    pt=("Teor do estoque", "Teores do estoque inicial"))
PRODUCTION = Input("production", ("primary", TIME), Kind.MASS,
    "Most that can be made in the period", default=0.0,
    pt=("Produção", "Máximo que se pode produzir no período"))
PRODUCTION_GRADE = Input("production_grade", ("primary", TIME, "parameter"), Kind.GRADE,
    "Grades of that period's production",
    pt=("Teor da produção", "Teores da produção do período"))

IN_STOCK = Limit(STOCK, AT_MOST, None, cause="ore",
    says=("{what} has only {amount} in stock", "{what} have only {amount} in stock"))
MADE = Limit(PRODUCTION, AT_MOST, None, cause="ore", says="{what} can make only {amount}{when}")
# fmt: on


def _rows(m: Mine) -> Iterator[Rows]:
    lot, periods = ("primary", "origin"), len(m.case.periods)
    stock = m.case.numbered("primary").values[:, None]
    made = m.case.numbered("primary", TIME).values
    sources = {
        IN_STOCK: xr.Variable(lot, np.pad(stock, ((0, 0), (0, periods)), constant_values=-1)),
        MADE: xr.Variable(lot, np.pad(made, ((0, 0), (1, 0)), constant_values=-1)),
    }
    yield Rows("supply", m.blended.by(*lot), AT_MOST, xr.Variable(lot, m.case.lot_mass), sources)


def _closing_stock(blend: Blend) -> np.ndarray:
    used = blend.total("primary", blend.case.time).cumsum(axis=1)
    return left_of(blend.case.lot_mass.cumsum(axis=1)[:, 1:], used)


# fmt: off
RULE = Rule([STOCK, STOCK_GRADE, PRODUCTION, PRODUCTION_GRADE], [IN_STOCK, MADE], [
    Result("used", ("primary", TIME), "mass", "Mass blended in the period, of any origin",
        lambda blend: blend.mine.blended.by("primary", TIME)),
    Result("closing_stock", ("primary", TIME), "mass",
        "Stock plus production so far, less use so far", _closing_stock),
], hard=_rows)
