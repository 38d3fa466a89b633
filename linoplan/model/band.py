"""The goal building block for a grade: a centre with a soft limit on either side.

With c the centre, l ≤ c ≤ u the limits and m the mass delivered,

    D(c) = (within + beyond)[over] − (within + beyond)[under]
    within[over] ≤ (u − c)·m        within[under] ≤ (c − l)·m

`beyond` costs more than `within`, so at an optimum beyond[over] = max(0, D(u)), and
beyond[under] = max(0, −D(l)). This takes one long row for each grade where Annex I has three.
"""

from __future__ import annotations

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.outlets import Outlet
from linoplan.model.builder import Builder

SIDE = pd.Index(["under", "over"], name="side", dtype=object)
SIGN = np.array([-1.0, 1.0])


@dataclass(frozen=True)
class Band:
    """Arrays by product or ship, period and parameter; those for the limits also by `SIDE`."""

    centre: np.ndarray
    """NaN where there is no goal."""
    weight: np.ndarray
    """Cost of a unit of mass one grade point off the centre."""
    limit: np.ndarray
    """NaN where there is none."""
    limit_weight: np.ndarray


def add_band(b: Builder, outlet: Outlet, kind: str, band: Band) -> None:
    dims, name = outlet.dims, outlet.prefix + kind
    served = b.flows.total(np.ones(len(b.flows)), *dims) > 0
    centre = np.where(served[..., None], band.centre, np.nan)
    active = ~np.isnan(centre)
    if not active.any():
        return
    coords = [*map(b.case.index, (*dims, "parameter")), SIDE]
    unit = b.grade_unit[:, None]
    limited = active[..., None] & ~np.isnan(band.limit)
    room = np.where(limited, SIGN * (band.limit - centre[..., None]) / unit, 0)
    capped = room * unit > 1e-13 * np.abs(centre[..., None])

    within = b.add_variable(f"{name}_within", active[..., None] & (capped | ~limited), *coords)
    beyond = b.add_variable(f"{name}_beyond", limited, *coords)
    b.add_rule(
        f"{name}_deviation",
        b.deviation(centre, *dims)
        + b.terms(within, -SIGN, sum_last=True)
        + b.terms(beyond, -SIGN, sum_last=True)
        == 0,
        where=b.case.on(active, *dims, "parameter"),
    )
    mass, constant = _mass_delivered(b, outlet, room, within)
    b.add_rule(
        f"{name}_room",
        b.terms(within) - mass <= xr.DataArray(constant, coords),
        where=xr.DataArray(capped, coords),
    )
    b.centres[f"{name}_deviation"] = centre
    b.capped[f"{name}_within"] = f"{name}_room"
    b.measures |= {f"{name}_deviation", f"{name}_room"}

    ranked = (
        outlet["grade_priority"][..., None],
        b.number_deviations(f"{outlet.prefix}grade", centre.shape)[..., None],
    )
    b.add_cost("targets", within, band.weight[..., None] * unit, *ranked)
    b.add_cost("targets", beyond, band.weight[..., None] * unit, *ranked)
    b.add_cost("limits", beyond, band.limit_weight * unit, *ranked)


def _mass_delivered(
    b: Builder, outlet: Outlet, factor: np.ndarray, like: linopy.Variable
) -> tuple[linopy.LinearExpression, np.ndarray]:
    """factor × m, as terms and a constant.

    m is demand − shortfall, which keeps a row two terms long. Beside a demand that means 'sell
    all' that difference would be lost in rounding, so there m is a variable of its own.
    """
    ore = b.flows.total(b.case.lot_mass[b.flows.primary, b.flows.origin], *outlet.dims)
    served = b.flows.total(np.ones(len(b.flows)), *outlet.dims) > 0
    sells_all = served & (outlet.most > 1e4 * np.minimum(b.case.least_usual_mass, ore))
    shortfall, name = b.model.variables[f"{outlet.prefix}shortfall"], f"{outlet.prefix}mass_sold"
    terms = b.terms(shortfall, -factor * ~sells_all[..., None, None], like=like)
    if sells_all.any():
        if name not in b.model.variables:
            sold = b.add_variable(name, sells_all, *map(b.case.index, outlet.dims))
            where = b.case.on(sells_all, *outlet.dims)
            b.add_rule(name, b.total(*outlet.dims) - b.terms(sold) == 0, where=where)
            b.measures.add(name)
        terms = terms + b.terms(b.model.variables[name], factor, like=like)
    return terms, factor * np.where(sells_all | ~served, 0, outlet.most)[..., None, None]
