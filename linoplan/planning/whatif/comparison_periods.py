"""The periods that some plans share, and each plan's inputs for just those periods."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.edit.records import without_records
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.editing import editable, spread, store
from linoplan.planning.periods.past.actuals import Actuals
from linoplan.planning.periods.past.carrying import NextCase
from linoplan.planning.periods.past.past import past_of
from linoplan.planning.whatif.history import count_dropped
from linoplan.results.solution.solution import Solution

DIGITS = 11
"""What a roll worked out is compared to this many digits, since a workbook drops the last ones."""


def have_same_periods(cases: Sequence[Case]) -> bool:
    first = cases[0]
    return all(case.time == first.time and case.periods == first.periods for case in cases)


def shared_periods(cases: Sequence[Case]) -> list[str]:
    """The periods that all have. A label that comes round again, as Q1 after Q4, is not shared."""
    first, *others = cases
    shared = first.periods
    for other in others:
        if other.time != first.time:
            return []
        earlier, later = (other, first) if _was_rolled_from(first, other) else (first, other)
        remaining = earlier.periods[count_dropped(earlier, later) :]
        shared = [label for label in shared if label in remaining and label in later.periods]
    return shared


def _was_rolled_from(case: Case, other: Case) -> bool:
    """Where labels come round, only the opening lots tell which of two cases is the later."""
    return _opens_with_lot_of(case, other) and not _opens_with_lot_of(other, case)


def _opens_with_lot_of(case: Case, other: Case) -> bool:
    """Whether it has a lot that was made before it starts, in one of the other's periods."""
    past = other.periods[: count_dropped(other, case)]
    names = case.opening.names
    without_years = [name.rpartition("-")[0] for name in names]
    return any(label in past for label in (*names, *without_years))


def cases_of_shared_periods(
    cases: Sequence[Case], plans: Sequence[Solution | None], shared: list[str]
) -> list[Case]:
    """Each case from the start of the shared periods to their end.

    A plan that starts earlier is rolled forward to them. So what a roll carried, such as stock and
    the rest of a commitment, differs only where it is not what that plan would have left.
    """
    latest = min(cases, key=lambda case: case.periods.index(shared[0]))
    cut_cases = []
    for case, plan in zip(cases, plans, strict=True):
        dropped = case.periods.index(shared[0])
        dataset = editable(case.dataset)
        if plan and dropped:
            dataset = _rolled(plan, dropped, latest)
        dataset = _in_periods(dataset, case.time, shared)
        cut_cases.append(checked(_rounded(dataset), solved=True, quiet=True))
    return cut_cases


def _rolled(plan: Solution, dropped: int, latest: Case) -> xr.Dataset:
    """The next case as planned, with the periods that `latest` adds, since they bear on it."""
    case = plan.case
    remaining = case.periods[dropped:]
    added = [label for label in latest.periods if label not in remaining]
    past = past_of(plan, dropped, Actuals.none(case, dropped))
    return NextCase(plan, past, dropped, added).dataset


def _in_periods(dataset: xr.Dataset, time: str, periods: list[str]) -> xr.Dataset:
    """Without the other periods, nor the imposed blends and the ships that belong to those."""
    case = checked(dataset, solved=True, quiet=True)
    others = [label for label in case.periods if label not in periods]
    is_outside = np.isin(case["imposed_period"], others) | np.isin(case["imposed_origin"], others)
    dataset = without_records(dataset, "imposed", is_outside)

    if case.axes["ship"]:
        for name in ("ship_first_period", "ship_last_period"):
            labels = np.where(np.isin(case[name], others), "", case[name])
            store(dataset, name, spread(dataset, name, ("ship",)).copy(data=labels))
        may_load = case.ship_window[:, np.isin(case.periods, periods)].any(axis=1)
        dataset = dataset.isel(ship=may_load)
    return dataset.sel({time: periods})


def _rounded(dataset: xr.Dataset) -> xr.Dataset:
    to_digits = np.vectorize(lambda value: float(f"{value:.{DIGITS}g}"), otypes=[float])
    numbers = {
        name: variable.copy(data=to_digits(variable.values))
        for name, variable in dataset.data_vars.items()
        if variable.dtype == float
    }
    return dataset.assign(numbers)
