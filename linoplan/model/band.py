"""The goal building block for a grade: a centre with a soft limit on either side.

With c the centre, l ≤ c ≤ u the limits and m the carrier, which is mostly the mass delivered,

    D(c) = (within + beyond)[over] − (within + beyond)[under]
    within[over] ≤ (u − c)·m        within[under] ≤ (c − l)·m

`beyond` costs more than `within`, so at an optimum beyond[over] = max(0, D(u)), and
beyond[under] = max(0, −D(l)). This takes one long row for each grade where Annex I has three.

With a margin of safety s, `within` alone makes up D(c), and on either side
within − within[other side] + s − beyond ≤ room.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from linoplan.case.outlets import Outlet
from linoplan.model.amounts import Amount
from linoplan.model.declarations import AT_MOST, EXACTLY, Cost, Part, Rows
from linoplan.model.mine import Mine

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
    judged = np.any(
        [m.case.spread(band.limit.notnull().any("side"), *each) for band in bands], axis=0
    )
    carrier, known = _carrier(m, outlet, judged & (outlet.most > 0)[..., None])
    for band in bands:
        name, unit, centre = outlet.prefix + band.name, m.grade_unit, band.centre.where(most > 0)
        room = (band.limit - centre) * SIGN
        is_safe = xr.Variable((outlet.dim, "parameter"), m.case.safe_by[outlet.product] > 0)
        limited, capped = room.notnull(), (room > 1e-13 * abs(centre)) | (room.notnull() & is_safe)
        within = m.decide(f"{name}_within", (capped | ~limited) & centre.notnull())
        beyond = m.decide(f"{name}_beyond", limited)
        room = room.where(capped) / unit
        away, capping = within + beyond * ~is_safe, within - carrier * room
        if (is_safe & limited).any():
            other_side = within.moved("side", "side", np.array([1, 0]))
            capping += (m.safety(outlet).by(*within.dims) - other_side - beyond) * is_safe
        off = m.deviation(m.into(outlet.dim), centre) - (away * SIGN).by(*each)
        yield Rows(f"{name}_deviation", off, EXACTLY, 0 * centre)
        yield Rows(f"{name}_room", capping, AT_MOST, room * known)
        for goal, cost in (
            ("targets", away * (band.weight * unit)),
            ("limits", beyond * (band.limit_weight * unit)),
        ):
            yield Cost(goal, cost.by(*each), classes, f"{outlet.prefix}grade")


def _carrier(m: Mine, outlet: Outlet, judged: np.ndarray) -> tuple[Amount, xr.Variable]:
    """Σ b·x as a short sum and a constant, for the deliveries and parameters that are `judged`."""
    grading, ore, prefix = m.case.grading, m.into(outlet.dim), outlet.prefix
    # The wet mass is demand − shortfall. Beside a demand that means 'sell all' that difference
    # would be lost in rounding, so there it is a decision of its own, as other carriers are.
    sells_all, is_wet = xr.Variable(outlet.dims, outlet.sells_all), grading.is_wet
    total = shortfall(m, outlet) * -1.0 * ~sells_all
    if sells_all.any():
        total += m.define(f"{prefix}mass_sold", ore.by(*outlet.dims), sells_all)
    total *= xr.Variable("parameter", is_wet)
    carriers = {
        f"denominator_{k}": np.arange(len(is_wet)) == k for k in grading.is_ratio.nonzero()[0]
    }
    for name, users in ({"dry_sold": grading.is_dry & ~grading.is_ratio} | carriers).items():
        if (where := xr.Variable(outlet.dims, judged[..., users].any(axis=-1))).any():
            carried = ore.times(np.nan_to_num(m.flows.measured[1][:, users.argmax()]))
            own = m.define(prefix + name, carried.by(*outlet.dims), where)
            total += own * xr.Variable("parameter", users)
    known = np.where(outlet.sells_all, 0, outlet.most)[..., None] * is_wet
    return total, xr.Variable((*outlet.dims, "parameter"), known)


def shortfall(m: Mine, outlet: Outlet) -> Amount:
    """What a delivery lacks of the most that it can take. An infinite demand is never short."""
    return m.decide(f"{outlet.prefix}shortfall", xr.Variable(outlet.dims, np.isfinite(outlet.most)))


def zero(where: xr.Variable) -> xr.Variable:
    """A bound of 0, with rows only `where`."""
    return xr.Variable(where.dims, np.where(where.values, 0.0, np.nan))
