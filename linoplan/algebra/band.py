"""The goal building block for a grade: a centre with a soft limit on either side.

With c the centre, l ≤ c ≤ u the limits and m the mass delivered,

    D(c) = (within + beyond)[over] − (within + beyond)[under]
    within[over] ≤ (u − c)·m        within[under] ≤ (c − l)·m

`beyond` costs more than `within`, so at an optimum beyond[over] = max(0, D(u)), and
beyond[under] = max(0, −D(l)). This takes one long row for each grade where Annex I has three.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from linoplan.algebra.amounts import Amount
from linoplan.algebra.declarations import AT_MOST, EXACTLY, Cost, Part, Rows
from linoplan.algebra.mine import Mine
from linoplan.case.outlets import Outlet

SIGN = xr.Variable("side", [-1.0, 1.0])


@dataclass(frozen=True)
class Band:
    """By product or ship, period and parameter; the last two also by side, under and over."""

    name: str
    centre: xr.Variable
    """NaN where there is no goal."""
    weight: xr.Variable
    """Cost of a unit of mass one grade point off the centre."""
    limit: xr.Variable
    """NaN where there is none."""
    limit_weight: xr.Variable


def band_parts(m: Mine, outlet: Outlet, bands: list[Band], classes: xr.Variable) -> Iterator[Part]:
    each, most = (*outlet.dims, "parameter"), xr.Variable(outlet.dims, outlet.most)
    bands = [band for band in bands if (band.centre.notnull() & (most > 0)).any()]
    if not bands:
        return
    # m is demand − shortfall, which keeps a row two terms long. Beside a demand that means
    # 'sell all' that difference would be lost in rounding, so there m is a decision of its own.
    sells_all = xr.Variable(outlet.dims, outlet.sells_all)
    mass = shortfall(m, outlet) * -1.0 * ~sells_all
    if sells_all.any():
        sold = m.decide(name := f"{outlet.prefix}mass_sold", sells_all)
        yield Rows(name, m.into(outlet.dim).by(*outlet.dims) - sold, EXACTLY, zero(sells_all))
        mass += sold

    for band in bands:
        name, unit, centre = outlet.prefix + band.name, m.grade_unit, band.centre.where(most > 0)
        room = (band.limit - centre) * SIGN
        limited, capped = room.notnull(), room > 1e-13 * abs(centre)
        within = m.decide(f"{name}_within", (capped | ~limited) & centre.notnull())
        beyond = m.decide(f"{name}_beyond", limited)
        off = m.deviation(m.into(outlet.dim), centre) - ((within + beyond) * SIGN).by(*each)
        yield Rows(f"{name}_deviation", off, EXACTLY, 0 * centre)
        room = room.where(capped) / unit
        bound = room * most.where(~sells_all, 0)
        yield Rows(f"{name}_room", within - mass * room, AT_MOST, bound, caps=f"{name}_within")
        for goal, cost in (
            ("targets", (within + beyond) * (band.weight * unit)),
            ("limits", beyond * (band.limit_weight * unit)),
        ):
            yield Cost(goal, cost.by(*each), classes, f"{outlet.prefix}grade")


def shortfall(m: Mine, outlet: Outlet) -> Amount:
    """What a delivery lacks of the most that it can take. An infinite demand is never short."""
    return m.decide(f"{outlet.prefix}shortfall", xr.Variable(outlet.dims, np.isfinite(outlet.most)))


def zero(where: xr.Variable) -> xr.Variable:
    """A bound of 0, with rows only `where`."""
    return xr.Variable(where.dims, np.where(where.values, 0.0, np.nan))
