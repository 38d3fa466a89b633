"""A monthly plan as a quarterly one."""

from __future__ import annotations

import json
import warnings
from dataclasses import replace

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.flows import Flows, imposed_flows
from linoplan.case.labels import as_floats
from linoplan.case.schema import TIME
from linoplan.errors import Finding, LinoplanWarning, bad_input
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.datasets import built_in, named_dims
from linoplan.io.checks.editing import editable
from linoplan.model.blend import Blend
from linoplan.model.rules import inputs_on
from linoplan.model.rules.outputs import RESULTS, decisions_of
from linoplan.model.rules.risk import OFF_SPEC
from linoplan.planning.periods.splitting import PER_PERIOD, WINDOWS
from linoplan.planning.plan import Plan
from linoplan.results.solution.results import results
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import listing

THIRD = "month_of_quarter"


def roll_up(plan: Plan, *, language: str | None = None) -> Plan:
    """The plan with each three months summed into a quarter, and grades weighted by mass.

    The objective stays that of the months. Explanations and marginal values are not carried over,
    and nor are your own results by month, which a warning names.
    """
    with using_language(language, plan.case.attrs):
        old = plan._solution
        if old.case.time != "month" or len(old.case.periods) % 3:
            problem = tr(
                "the plan has {count} periods by {time}",
                count=len(old.case.periods),
                time=old.case.time,
            )
            raise bad_input("", problem, tr("Roll up a monthly plan of whole quarters."))
        case = checked(_quarterly_case(old.case), solved=True)
        flows = _in_quarters(old.flows, case)
        _, first, member = np.unique(flows.key, return_index=True, return_inverse=True)
        mass = np.bincount(member, old.mass, len(first))
        grade = old.case.grading.mean(old.flows.assay, old.mass, member, len(first))
        decided = {n: _summed(v, RESULTS[n].dims).ravel() for n, v in decisions_of(old).items()}
        # The months of one quarter can differ in grade, so each flow keeps its own.
        blend = Blend(replace(flows.take(first), own_grade=grade), mass, decided)

        dataset = results(blend, plan["objective_by_goal"].to_series().to_dict(), {})
        dataset = dataset.drop_vars(
            [n for n in map(str, dataset) if "risk_" in n or "_std_dev" in n]
        )
        # A quarter's mean grade would hide the penalties and the risks of its months.
        summed = [n for n, r in RESULTS.items() if r.unit == "money" or n.endswith(OFF_SPEC)]
        summed = [n for n in summed if n not in old.listed("added_results")]
        dataset = dataset.drop_vars([n for n in summed if n.endswith(OFF_SPEC)], errors="ignore")
        for name in (n for n in summed if n in plan.dataset):
            total = _by_quarter(plan[name]).sum(THIRD) if "month" in plan[name].dims else plan[name]
            dataset[name] = total.dims, total.values, plan[name].attrs
        dataset.attrs = plan.dataset.attrs | {"rolled_up_from": "month", "shipped": ""}
        return Plan(_with_own_results(dataset, old), case.dataset)


def _with_own_results(dataset: xr.Dataset, monthly: Solution) -> xr.Dataset:
    """One by month may be a sum, a stock or a share, so it is named and not guessed at."""
    own = monthly.listed("added_results")
    by_month = [name for name in own if {"month", "origin"} & set(monthly[name].dims)]
    kept = [name for name in own if name not in by_month]
    dataset = dataset.assign({name: monthly[name] for name in kept})
    dataset.attrs["added_results"] = json.dumps(kept)
    if by_month:
        problem = tr("is not rolled up, since only your rules know how its months combine")
        note = str(Finding(listing(by_month, 20), problem, tr("Read it in the monthly plan.")))
        warnings.warn(note, LinoplanWarning, stacklevel=3)
        dataset.attrs["warnings"] = "\n".join([*monthly.warnings, note])
    return dataset


def _by_quarter(monthly: xr.DataArray) -> xr.DataArray:
    return (
        monthly.drop_vars(list(monthly.coords)).coarsen(month=3).construct(month=("quarter", THIRD))
    )


def _summed(values: np.ndarray, dims: tuple[str, ...]) -> np.ndarray:
    for axis, dim in enumerate(dims):
        if dim in (TIME, "origin"):
            starts = np.arange(dim == "origin", values.shape[axis], 3)
            values = np.add.reduceat(values, np.union1d(0, starts), axis)
    return values


def _in_quarters(flows: Flows, case: Case) -> Flows:
    origin, period = (flows.origin + 2) // 3, flows.period // 3
    return Flows(case, flows.primary, origin, flows.product, period, flows.ship)


def _quarterly_case(case: Case) -> xr.Dataset:
    """Masses are summed, and stock limits are the last month's. Other values are means."""
    quarters = np.array([f"Q{n + 1}" for n in range(len(case.periods) // 3)])
    monthly = editable(case.dataset)
    ours = set(built_in(monthly)).intersection(monthly.data_vars)
    imposed = [v.name for v in inputs_on("imposed")]
    quarterly = monthly.drop_vars(imposed, errors="ignore")
    quarterly = quarterly.drop_dims(["month", "imposed"], errors="ignore")
    quarterly.coords["quarter"] = quarters
    for dim in named_dims(monthly):
        if any(given.name in ours for given in inputs_on(dim)):
            quarterly.coords[dim] = np.array(case.axes[dim], dtype=str)
    for variable in inputs_on(TIME):
        name = variable.name
        if name in ours and (variable.is_rate or "month" in monthly[name].dims):
            values = case.labelled(name)
            values = _by_quarter(
                values.where(np.isfinite(case.most_made)) if name == "production" else values
            )
            if variable.is_rate:
                quarterly[name] = values.sum(THIRD, skipna=name == "rail_min")
            elif variable.kind.is_text or variable.level:
                quarterly[name] = values[{THIRD: -variable.level}]
            else:
                quarterly[name] = _mean(values, case)
    for name in ours.intersection(PER_PERIOD):
        quarterly[name] = quarterly[name].copy(data=as_floats(quarterly[name].values) * 3)
    for end in (end for end in WINDOWS if end.name in ours):
        code = case.codes[end.name]
        quarterly[end.name] = end.dims, np.where(code < 0, "", quarters[code // 3])

    flows = _in_quarters(imposed_flows(case), checked(quarterly, solved=True))
    _, first, member = np.unique(flows.key, return_index=True, return_inverse=True)
    fields = flows.take(first).labels()
    fields["mass"] = np.bincount(member, case["imposed_mass"], len(first))
    records = {name: ("imposed", fields[name.removeprefix("imposed_")]) for name in imposed}
    return quarterly.assign(records if len(first) else {})


def _mean(values: xr.DataArray, case: Case) -> xr.DataArray:
    """Over the months. A specification that some month with demand lacks is left out."""
    is_of_ore = "primary" in values.dims and "product" not in values.dims
    weight = _by_quarter(case.labelled("production" if is_of_ore else "demand"))
    weight = weight.sum([dim for dim in weight.dims if dim not in values.dims])
    endless = weight == np.inf
    weight = weight.where(~endless.any(THIRD), endless).where(weight.any(THIRD), 1.0)
    if values.name == "production_grade":
        weight = weight.where(values.notnull(), 0)
        if (moisture := case.grading.moisture) is not None:
            share = (1 - values.isel(parameter=moisture, drop=True) / 100).fillna(1)
            is_dry = xr.DataArray(case.grading.is_dry, dims="parameter")
            # Ore that is all water has no dry mass, and must keep some grade.
            weight = weight * share.clip(min=1e-12).where(is_dry, 1)
    return (values * weight).where(weight > 0, 0).sum(THIRD, skipna=False) / weight.sum(THIRD)
