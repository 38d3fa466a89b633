"""A lot gives no more than its mass (3.8, 3.9). Ore may wait for a later period.

    Σ x ≤ stock or production       for each primary and origin

In a case that decides what to make, a period's lot is what is `made`:

    Σ fed, trucked and railed ≤ stock or made
    min_production ≤ made ≤ production
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from linoplan.model.amounts import Amount
from linoplan.model.blend import Blend, left_of
from linoplan.model.declarations import (
    AT_LEAST,
    AT_MOST,
    EXACTLY,
    Limit,
    Money,
    Result,
    Rows,
    Rule,
)
from linoplan.model.mine import Mine
from linoplan.model.rules.money import lot_cost
from linoplan.schema import TIME, Input, Kind


class _Capacity(Limit):
    def rows(self, m: Mine) -> Iterator[Rows]:
        if m.case.decides_making:
            most = xr.Variable(m.made.dims, m.case.most_made)
            yield Rows(self.name, m.made, AT_MOST, most, {self: m.case.numbered("primary", TIME)})


# fmt: off
STOCK = Input("stock", ("primary",), Kind.MASS, "Opening stock", default=0.0,
    pt=("Estoque inicial", "Massa em estoque no início"))
STOCK_GRADE = Input("stock_grade", ("primary", "parameter"), Kind.GRADE,
    "Grades of the opening stock",
    pt=("Teor do estoque", "Teores do estoque inicial"))
PRODUCTION = Input("production", ("primary", TIME), Kind.MASS,
    "Most that can be made in the period. An ore that a process yields has no default", default=0.0,
    pt=("Produção", "Máximo que se pode produzir no período"))
PRODUCTION_GRADE = Input("production_grade", ("primary", TIME, "parameter"), Kind.GRADE,
    "Grades of that period's production",
    pt=("Teor da produção", "Teores da produção do período"))
MIN_PRODUCTION = Input("min_production", ("primary", TIME), Kind.MASS, "Least that is made",
    default=0.0, follows="production", decides=True, since=2,
    pt=("Produção mínima", "Mínimo que é produzido no período"))

IN_STOCK = Limit(STOCK, AT_MOST, None, cause="ore",
    says=("{what} has only {amount} in stock", "{what} have only {amount} in stock"))
OPENING = replace(IN_STOCK, sense=EXACTLY, amount=lambda m: m.opening,
    says=("{what} starts with {amount} in stock", "{what} start with {amount} in stock"))
MOST = _Capacity(PRODUCTION, AT_MOST, None, cause="ore", says="{what} can make only {amount}{when}")
LEAST = Limit(MIN_PRODUCTION, AT_LEAST, lambda m: m.made, cause="must make",
    says="{what} must make at least {amount}{when}")
# fmt: on


def _rows(m: Mine) -> Iterator[Rows]:
    lot, periods = ("primary", "origin"), len(m.case.periods)
    if m.case.decides_making:
        made = m.made.moved(m.time, "origin", np.arange(periods) + 1)
        opening = m.opening * (m.case.numbered("origin") == 0)
        yield Rows("supply", m.leaving(*lot) - made - opening, AT_MOST, 0.0)
        yield Rows("stock", m.opening, EXACTLY, m["stock"], {OPENING: m.case.numbered("primary")})
        yield from (*MOST.rows(m), *LEAST.rows(m))
        return
    stock = m.case.numbered("primary").values[:, None]
    cells = m.case.numbered("primary", TIME).values
    sources = {
        IN_STOCK: xr.Variable(lot, np.pad(stock, ((0, 0), (0, periods)), constant_values=-1)),
        MOST: xr.Variable(lot, np.pad(cells, ((0, 0), (1, 0)), constant_values=-1)),
    }
    yield Rows("supply", m.blended.by(*lot), AT_MOST, xr.Variable(lot, m.case.lot_mass), sources)


def _not_sold(m: Mine) -> Amount | None:
    if not (m.case.decides_making and m.case.gives("production_cost")):
        return None
    sold = m.blended.times(lot_cost(m)).along(m.time, m.flows.origin - 1).by(TIME)
    return (m.made * m["production_cost"]).by(TIME) - sold


def _closing_stock(blend: Blend) -> np.ndarray:
    case, mine = blend.case, blend.mine
    used = blend.total("primary", case.time) + blend.of(mine.fed.by("primary", TIME))
    most = np.where(np.isfinite(case.lot_mass), case.lot_mass, blend.lots)
    return left_of(most.cumsum(axis=1)[:, 1:], used.cumsum(axis=1))


# fmt: off
RULE = Rule(
    [STOCK, STOCK_GRADE, PRODUCTION, PRODUCTION_GRADE, MIN_PRODUCTION],
    [IN_STOCK, MOST, LEAST],
    [
        Result("made", ("primary", TIME), "mass",
            "Mass made. Unless the case decides it, it is what is blended of that period's lot",
            lambda blend: blend.mine.made, since=2, decided=True),
        Result("used", ("primary", TIME), "mass", "Mass blended in the period, of any origin",
            lambda blend: blend.mine.blended.by("primary", TIME)),
        Result("closing_stock", ("primary", TIME), "mass",
            "What there would be if all of `production` were made", _closing_stock),
    ],
    [Money("cost_of_ore_not_sold", "Ore fed or kept", -1,
        "Production cost of what is made and not blended", _not_sold, since=2, dims=(TIME,))],
    hard=_rows,
)
