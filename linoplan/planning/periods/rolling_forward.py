"""The next case: a plan's past dropped, what it leaves carried over, and new periods added."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.calendar.next_periods import following
from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.findings import NOTES_KEY
from linoplan.case.labels import label_list
from linoplan.case.schema import STOCK
from linoplan.errors import Finding, LinoplanWarning, bad_input
from linoplan.io.atomic import FilePath
from linoplan.planning.periods.actuals.reading import read_actuals
from linoplan.planning.periods.past.actuals import Actuals, check_drop
from linoplan.planning.periods.past.assumptions import assumptions, doubts
from linoplan.planning.periods.past.carrying import NextCase
from linoplan.planning.periods.past.past import past_of
from linoplan.planning.periods.roll import Roll
from linoplan.planning.plan import Plan
from linoplan.text.language import tr
from linoplan.text.wording import listing


def roll_forward(
    plan: Plan,
    actuals: FilePath | pd.DataFrame | None = None,
    *,
    drop: int = 1,
    add: int | None = None,
    labels: Sequence[Any] | None = None,
    language: str | None = None,
) -> Roll:
    """Make the next case from a plan: drop its past, carry what is left, and add new periods.

    Each lot that is left becomes an opening lot, with its grades, age, cost and mass at the port.

    Parameters
    ----------
    plan : Plan
        The plan whose first periods are past.
    actuals : path or pandas.DataFrame, optional
        What really happened in them, as `actuals_template` lays it out, or as one table with
        columns such as ore, product, delivered, made and stock. What it leaves out went as planned.
    drop : int, default 1
        How many periods are past.
    add : int, optional
        How many to add, as copies of the last. By default, as many as `labels`, or as `drop`.
    labels : sequence, optional
        Of the new periods. By default they continue the calendar.
    language : {"en", "pt"}, optional
        Of the notes and messages. The default is the case's.

    Returns
    -------
    Roll
        The next case, the notes on it, and plan against actual.

    Raises
    ------
    InputError
        If the actuals cannot be read or do not add up, or the new periods cannot be named.

    Warns
    -----
    LinoplanWarning
        Of actuals that are far beyond capacity, or imply a yield that a process cannot give.

    Examples
    --------
    >>> import linoplan
    >>> plan = linoplan.solve(linoplan.split(linoplan.examples.pfin4()))
    >>> roll = linoplan.roll_forward(plan, add=0)
    >>> roll.case["month"].values[:2].tolist()
    ['M2', 'M3']
    """
    with using_language(language, getattr(getattr(plan, "case", None), "attrs", None)):
        if not isinstance(plan, Plan):
            problem = tr("{name} is not a plan", name="plan")
            raise bad_input("", problem, tr("Solve the case first."))
        solution = plan._solution
        case = solution.case
        check_drop(case, drop)
        new_periods = _new_periods(case, drop, add, labels)

        nothing = Actuals.none(case, drop)
        given = nothing if actuals is None else read_actuals(actuals, case, drop, solution)
        planned = past_of(solution, drop, nothing)
        past = planned if given.is_empty else past_of(solution, drop, given)
        doubted = [*given.warnings, *doubts(solution, past, given)]
        for finding in doubted:
            warnings.warn(str(finding), LinoplanWarning, stacklevel=2)

        next_case = NextCase(solution, past, drop, new_periods)
        notes = [str(finding) for finding in doubted]
        if not given.is_empty:
            notes += assumptions(planned, past, given)
        notes += next_case.notes
        notes += _note_copies(next_case.dataset, new_periods, case.periods[-1])
        return Roll(next_case.dataset, notes, planned, None if given.is_empty else past, drop)


def _new_periods(case: Case, drop: int, add: int | None, labels: Sequence[Any] | None) -> list[str]:
    named = None if labels is None else [label.strip() for label in label_list(labels)]
    if add is None:
        add = drop if named is None else len(named)
    least = 1 if drop == len(case.periods) else 0
    if not isinstance(add, int | np.integer) or add < least:
        problem = tr("{value} cannot be used", value=add)
        raise bad_input("add", problem, tr("Give {least} or more.", least=least))

    new = following(case.periods, add) if named is None else named
    if named is None and len(new) < add:
        problem = tr("it is not clear what follows {name!r}", name=case.periods[-1])
        raise bad_input("labels", problem, tr("Name the new periods: --labels, or labels=."))
    if len(new) != add:
        problem = tr("{names} is not one label for each new period", names=new)
        raise bad_input("labels", problem, tr("Give {count}.", count=add))
    _check_labels_are_new(new, case.periods)
    return new


def _check_labels_are_new(new: list[str], periods: list[str]) -> None:
    taken = {"", STOCK, *periods}
    for label in new:
        if label in taken:
            problem = tr("{name!r} is blank or already in use", name=label)
            fix = tr("Periods are matched by label, so give a new one, such as one with its year.")
            raise bad_input("labels", problem, fix)
        taken.add(label)


def _note_copies(dataset: xr.Dataset, new: list[str], last: str) -> list[str]:
    """A note that the new periods are copies. It is also the one warning that the case holds."""
    dataset.encoding.pop(NOTES_KEY, None)
    if not new:
        return []
    problem = tr("every value of {new} is a copy of {last}", new=listing(new), last=last)
    finding = Finding("", problem, tr("Fill in the real production, demand and prices."))
    dataset.encoding[NOTES_KEY] = (finding,)
    sentence = str(finding)
    return [sentence[0].upper() + sentence[1:]]
