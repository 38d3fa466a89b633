"""The case that goes with a rolled-up plan: each three months as one quarter.

Masses are summed, and stock limits are the last month's. Other values are means, weighted by
production for an ore and by demand for a product.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import Flows, imposed_flows
from linoplan.case.schema import TIME, Input
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.datasets import named_dims
from linoplan.io.checks.editing import editable
from linoplan.io.formats import built_in
from linoplan.model.rules import inputs_on
from linoplan.planning.periods.months.splitting import MONTHLY_FACTORS, WINDOWS, rename_lots, scale

MONTH_OF_QUARTER = "month_of_quarter"
IMPOSED = [variable.name for variable in inputs_on("imposed")]


def quarterly_case(case: Case) -> xr.Dataset:
    quarters = np.array([f"Q{quarter + 1}" for quarter in range(len(case.periods) // 3)])
    monthly = editable(case.dataset)
    ours = set(built_in(monthly)).intersection(monthly.data_vars)
    quarterly = _without_months(monthly, case, ours)
    quarterly.coords["quarter"] = quarters

    for variable in inputs_on(TIME):
        name = variable.name
        if name in ours and (variable.is_rate or "month" in monthly[name].dims):
            quarterly[name] = _of_each_quarter(variable, case)
    for name in ours.intersection(MONTHLY_FACTORS):
        scale(quarterly, name, 1 / MONTHLY_FACTORS[name])
    for end in WINDOWS:
        if end.name in ours:
            month = case.codes[end.name]
            quarterly[end.name] = end.dims, np.where(month < 0, "", quarters[month // 3])
    rename_lots(quarterly, case, quarters.tolist())
    return _with_imposed(quarterly, case)


def by_quarter(monthly: xr.DataArray) -> xr.DataArray:
    """The same values, by `quarter` and `MONTH_OF_QUARTER` in place of `month`."""
    unlabelled = monthly.drop_vars(list(monthly.coords))
    return unlabelled.coarsen(month=3).construct(month=("quarter", MONTH_OF_QUARTER))


def in_quarters(flows: Flows, quarterly: Case) -> Flows:
    """Each monthly flow as the quarterly flow that it is part of."""
    origin = quarterly_origins(flows.case)[flows.origin]
    return Flows(quarterly, flows.primary, origin, flows.product, flows.period // 3, flows.ship)


def quarterly_origins(monthly: Case) -> np.ndarray:
    """By origin: its position among the quarterly origins. Each opening lot keeps its own."""
    origins = np.arange(len(monthly.made_in))
    first_made = monthly.period_origins.start
    return np.where(monthly.made_in < 0, origins, first_made + monthly.made_in // 3)


def _without_months(monthly: xr.Dataset, case: Case, ours: set[str]) -> xr.Dataset:
    rest = monthly.drop_vars(IMPOSED, errors="ignore")
    rest = rest.drop_dims(["month", "imposed"], errors="ignore")
    for dim in named_dims(monthly):
        if any(variable.name in ours for variable in inputs_on(dim)):
            rest.coords[dim] = np.array(case.axes[dim], dtype=str)
    return rest


def _of_each_quarter(variable: Input, case: Case) -> xr.DataArray:
    monthly = case.labelled(variable.name)
    if variable.name == "production":  # an ore that a process yields may have no cap
        monthly = monthly.where(np.isfinite(case.most_made))
    values = by_quarter(monthly)
    if variable.is_rate:
        # A month with no cap leaves its quarter with none, but one with no minimum adds nothing.
        return values.sum(MONTH_OF_QUARTER, skipna=variable.name == "rail_min")
    if variable.level:
        return values.isel({MONTH_OF_QUARTER: -1})
    if variable.kind.is_text:
        return values.isel({MONTH_OF_QUARTER: 0})
    return _mean(values, case)


def _mean(values: xr.DataArray, case: Case) -> xr.DataArray:
    """Over the months. A specification that some month with demand lacks is left out."""
    weight = _weight_of_months(values, case)
    if values.name == "production_grade":
        weight = weight.where(values.notnull(), 0) * _share_that_is_assayed(values, case)
    weighted = (values * weight).where(weight > 0, 0)
    return weighted.sum(MONTH_OF_QUARTER, skipna=False) / weight.sum(MONTH_OF_QUARTER)


def _weight_of_months(values: xr.DataArray, case: Case) -> xr.DataArray:
    is_of_ore = "primary" in values.dims and "product" not in values.dims
    mass = by_quarter(case.labelled("production" if is_of_ore else "demand"))
    mass = mass.sum([dim for dim in mass.dims if dim not in values.dims])
    # Months with no cap outweigh all others, and a quarter with no mass takes a plain mean.
    is_infinite = mass == np.inf
    weight = mass.where(~is_infinite.any(MONTH_OF_QUARTER), is_infinite)
    return weight.where(mass.any(MONTH_OF_QUARTER), 1.0)


def _share_that_is_assayed(grades: xr.DataArray, case: Case) -> xr.DataArray | float:
    """A dry grade is a share of the dry mass, and any other a share of the whole."""
    moisture = case.grading.moisture
    if moisture is None:
        return 1.0
    dry_share = (1 - grades.isel(parameter=moisture, drop=True) / 100).fillna(1)
    is_dry = xr.DataArray(case.grading.is_dry, dims="parameter")
    # Ore that is all water has no dry mass, and must keep some grade.
    return dry_share.clip(min=1e-12).where(is_dry, 1)


def _with_imposed(quarterly: xr.Dataset, monthly: Case) -> xr.Dataset:
    """Imposed blends that fall in the same quarters become one record."""
    flows = in_quarters(imposed_flows(monthly), checked(quarterly, solved=True))
    if not len(flows):
        return quarterly
    _, first, record = np.unique(flows.key, return_index=True, return_inverse=True)
    fields = flows.take(first).labels()
    fields["mass"] = np.bincount(record, monthly["imposed_mass"], len(first))
    return quarterly.assign(
        {name: ("imposed", fields[name.removeprefix("imposed_")]) for name in IMPOSED}
    )
