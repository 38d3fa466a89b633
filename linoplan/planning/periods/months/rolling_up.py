"""A monthly plan as a quarterly one."""

from __future__ import annotations

import json
import warnings
from dataclasses import replace

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.schema import TIME
from linoplan.errors import Finding, LinoplanWarning, bad_input
from linoplan.io.checks.checked_case import checked
from linoplan.model.blend import Blend
from linoplan.model.rules.outputs import RESULTS, decisions_of
from linoplan.model.rules.risk import OFF_SPEC
from linoplan.planning.periods.months.quarterly_case import (
    MONTH_OF_QUARTER,
    by_quarter,
    in_quarters,
    quarterly_case,
    quarterly_origins,
)
from linoplan.planning.plan import Plan
from linoplan.results.solution.results import results
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import listing


def roll_up(plan: Plan, *, language: str | None = None) -> Plan:
    """Turn a monthly plan into a quarterly one, to report it or to compare it with a budget.

    Each three months are summed into a quarter, and grades are weighted by mass. The objective
    stays that of the months. Explanations, marginal values and the grades if lots were mixed are
    not carried over.

    Parameters
    ----------
    plan : Plan
        A plan by `month`, of whole quarters.
    language : {"en", "pt"}, optional
        Of the messages. The default is the case's.

    Returns
    -------
    Plan
        The plan by `quarter`.

    Raises
    ------
    InputError
        If the plan is not by months, or they do not make whole quarters.

    Warns
    -----
    LinoplanWarning
        Of your own results by month, which are left out.

    Examples
    --------
    >>> import linoplan
    >>> monthly = linoplan.solve(linoplan.split(linoplan.examples.pfin4()))
    >>> linoplan.roll_up(monthly)["delivered"].dims
    ('product', 'quarter')
    """
    with using_language(language, plan.case.attrs):
        monthly = plan._solution
        _check_whole_quarters(monthly.case)
        case = checked(quarterly_case(monthly.case), solved=True)
        goals = plan["objective_by_goal"].to_series().to_dict()
        dataset = results(_quarterly_blend(monthly, case), goals, {})
        dataset = _with_money_and_risk_of_months(dataset, monthly)
        dataset.attrs = plan.dataset.attrs | {"rolled_up_from": "month", "shipped": ""}
        return Plan(_with_own_results(dataset, monthly), case.dataset)


def _check_whole_quarters(case: Case) -> None:
    count = len(case.periods)
    if case.time != "month" or count % 3:
        problem = tr("the plan has {count} periods by {time}", count=count, time=case.time)
        raise bad_input("", problem, tr("Roll up a monthly plan of whole quarters."))


def _quarterly_blend(monthly: Solution, case: Case) -> Blend:
    flows = in_quarters(monthly.flows, case)
    _, first, quarterly_flow = np.unique(flows.key, return_index=True, return_inverse=True)
    count = len(first)
    mass = np.bincount(quarterly_flow, monthly.mass, count)
    # The months of one quarter can differ in grade, so each flow keeps its own.
    grade = monthly.case.grading.mean(monthly.flows.assay, monthly.mass, quarterly_flow, count)
    decided = {
        name: _summed(values, RESULTS[name].dims, monthly.case).ravel()
        for name, values in decisions_of(monthly).items()
    }
    return Blend(replace(flows.take(first), own_grade=grade), mass, decided)


def _summed(values: np.ndarray, dims: tuple[str, ...], monthly: Case) -> np.ndarray:
    """Each three months as one, along the periods and along the origins."""
    quarterly = {TIME: np.arange(len(monthly.periods)) // 3, "origin": quarterly_origins(monthly)}
    for axis, dim in enumerate(dims):
        if dim in quarterly:
            _, starts = np.unique(quarterly[dim], return_index=True)
            values = np.add.reduceat(values, starts, axis)
    return values


def _with_money_and_risk_of_months(quarterly: xr.Dataset, monthly: Solution) -> xr.Dataset:
    """A quarter's mean grade would hide the penalties and the risks of its months."""
    names = map(str, quarterly)
    quarterly = quarterly.drop_vars([name for name in names if _is_a_chance(name)])
    own = monthly.listed("added_results")
    for name, result in RESULTS.items():
        is_off_spec = name.endswith(OFF_SPEC)
        if name in own or not (is_off_spec or result.unit == "money"):
            continue
        if is_off_spec:
            quarterly = quarterly.drop_vars(name, errors="ignore")
        if name in monthly:
            total = monthly[name]
            if "month" in total.dims:
                total = by_quarter(total).sum(MONTH_OF_QUARTER)
            quarterly[name] = total.dims, total.values, monthly[name].attrs
    return quarterly


def _is_a_chance(result: str) -> bool:
    return "risk_" in result or "_std_dev" in result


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
