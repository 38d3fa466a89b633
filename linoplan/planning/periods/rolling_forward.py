"""The next case: a plan's past dropped, what it leaves carried over, and new periods added."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.calendar.next_periods import following
from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.findings import NOTES_KEY
from linoplan.case.flows import imposed_flows
from linoplan.case.labels import label_list
from linoplan.case.schema import STOCK
from linoplan.edit.records import without_records
from linoplan.errors import Finding, bad_input
from linoplan.io.atomic import FilePath
from linoplan.io.checks.editing import editable, spread, store
from linoplan.model.grouping import summed
from linoplan.planning.periods.actuals import Actuals, read_actuals
from linoplan.planning.periods.past import NOISE, Past, as_it_was, as_planned
from linoplan.planning.periods.roll import Roll
from linoplan.planning.plan import Plan
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import listing, number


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

    Parameters
    ----------
    plan : Plan
        The plan whose first periods are past.
    actuals : path or pandas.DataFrame, optional
        What really happened in them, with the columns ore, product, made, fed, shipped and stock.
        What it leaves out went as planned.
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
            raise bad_input(
                "", tr("{name} is not a plan", name="plan"), tr("Solve the case first.")
            )
        old = plan._solution
        case, new = old.case, _new_labels(old.case, drop, add, labels)
        planned = past = as_planned(old, drop)
        notes: list[str] = []
        if actuals is not None:
            given = read_actuals(actuals, case)
            past = as_it_was(planned, given, drop)
            notes += _assumed(planned, past, given)
        dataset = _shifted(case, drop, new)
        _carry_stock(dataset, past)
        notes += [*_port_note(old, drop), *_carry_use(dataset, past)]
        notes += _carry_pins(dataset, old, past, drop, len(new))
        dataset = _carry_imposed(dataset, case, drop)
        dataset, sailed = _carry_ships(dataset, old, drop)
        if sailed:
            notes.append(
                tr("Ships loaded as planned, and dropped: {names}.", names=listing(sailed))
            )
        dataset.encoding.pop(NOTES_KEY, None)
        if new:
            problem = tr(
                "every value of {new} is a copy of {last}", new=listing(new), last=case.periods[-1]
            )
            copied = Finding("", problem, tr("Fill in the real production, demand and prices."))
            dataset.encoding[NOTES_KEY] = (copied,)
            notes.append(str(copied)[0].upper() + str(copied)[1:])
        return Roll(dataset, notes, planned, None if actuals is None else past, drop)


def _new_labels(case: Case, drop: int, add: int | None, labels: Sequence[Any] | None) -> list[str]:
    most = len(case.periods)
    if not isinstance(drop, int | np.integer) or not 1 <= drop <= most:
        raise bad_input(
            "drop", tr("{value} cannot be used", value=drop), tr("Give 1 to {most}.", most=most)
        )
    new = [] if labels is None else [label.strip() for label in label_list(labels)]
    add = add if add is not None else drop if labels is None else len(new)
    if not isinstance(add, int | np.integer) or add < (drop == most):
        fix = tr("Give {least} or more.", least=int(drop == most))
        raise bad_input("add", tr("{value} cannot be used", value=add), fix)
    if labels is None and len(new := following(case.periods, add)) < add:
        problem = tr("it is not clear what follows {name!r}", name=case.periods[-1])
        raise bad_input("labels", problem, tr("Name the new periods: --labels, or labels=."))
    if len(new) != add:
        problem = tr("{names} is not one label for each new period", names=new)
        raise bad_input("labels", problem, tr("Give {count}.", count=add))
    for n, label in enumerate(new):
        if label in ("", STOCK, *case.periods, *new[:n]):
            fix = tr("Periods are matched by label, so give a new one, such as one with its year.")
            raise bad_input("labels", tr("{name!r} is blank or already in use", name=label), fix)
    return new


def _shifted(case: Case, drop: int, new: list[str]) -> xr.Dataset:
    last = len(case.periods) - 1
    dataset = editable(case.dataset).isel({case.time: [*range(drop, last + 1), *[last] * len(new)]})
    return dataset.assign_coords({case.time: np.array([*case.periods[drop:], *new], dtype=str)})


def _put(dataset: xr.Dataset, name: str, values: np.ndarray, *dims: str) -> None:
    store(dataset, name, spread(dataset, name, dims).copy(data=values))


def _carry_stock(dataset: xr.Dataset, past: Past) -> None:
    case, stock = past.shipments.case, past.left.sum(axis=1)
    _put(dataset, "stock", stock, "primary")
    if case.axes["parameter"]:
        p, o = np.nonzero(past.left)
        grade = case.grading.mean(case.lot_grade[p, o], past.left[p, o], p, len(stock))
        # One lot keeps its assays to the last digit, and an ore with none keeps those it had.
        one_lot = case.lot_grade[np.arange(len(stock)), past.left.argmax(axis=1)]
        grade = np.where((past.left > 0).sum(axis=1, keepdims=True) > 1, grade, one_lot)
        grade[:, case.grading.is_formula] = np.nan
        _put(dataset, "stock_grade", grade, "primary", "parameter")


def _port_note(plan: Solution, drop: int) -> Iterator[str]:
    if plan.case.has_port_stock and (mass := float(plan["port_stock"].values[drop - 1])):
        yield tr(
            "The plan leaves {mass} at the port. It is carried as opening stock at the mine, so "
            "the next plan rails it again: allow for that in the first period's rail and yard "
            "limits.",
            mass=plan.case.mass(mass),
        )


def _carry_use(dataset: xr.Dataset, past: Past) -> Iterator[str]:
    case, used = past.shipments.case, past.shipments.total("primary")
    for name in ("must_use", "min_use"):
        if not case.gives(name):
            continue
        asked = np.where(case.is_given(name), case[name], np.nan)
        left = np.where(asked - used <= NOISE * asked, 0.0, asked - used)
        _put(dataset, name, left, "primary")
        for p in np.flatnonzero(asked > 0):
            yield tr(
                "{name} of {ore}: {left} is left of {asked}, after {used}.",
                name=case.inputs[name].cited,
                ore=case.axes["primary"][p],
                left=case.mass(left[p]),
                asked=case.mass(asked[p]),
                used=case.mass(used[p]),
            )
        if name == "must_use" and (spent := np.flatnonzero((asked > 0) & (left == 0))).size:
            yield tr(
                "A must_use of 0 bars {names} from every blend. Clear it to allow more.",
                names=listing(case.names("primary", spent)),
            )


def _carry_pins(
    dataset: xr.Dataset, plan: Solution, past: Past, drop: int, add: int
) -> Iterator[str]:
    """The rest of the horizon makes up for what the past was off the pinned mean."""
    case, flows, done = plan.case, plan.flows, past.shipments
    if not case.gives("pinned_mean_grade"):
        return
    pin = case["pinned_mean_grade"]
    distance = done.flows.distance(slice(None), pin[done.flows.product])
    off = summed(done.flows, distance * done.mass[:, None], "product")
    times = (flows.period >= drop) + add * (flows.period == len(case.periods) - 1)
    ahead = summed(
        flows, np.nan_to_num(flows.measured[1]) * (plan.mass * times)[:, None], "product"
    )
    new = pin - np.divide(off, ahead, out=np.zeros(pin.shape), where=ahead > 0)
    _put(dataset, "pinned_mean_grade", new, "product", "parameter")
    for j, k in np.argwhere(np.abs(new - pin) > NOISE * np.abs(pin)):
        yield tr(
            "pinned_mean_grade of {product} {parameter} goes from {old} to {new}, to make up "
            "for the past.",
            product=case.axes["product"][j],
            parameter=case.axes["parameter"][k],
            old=number(pin[j, k]),
            new=number(new[j, k]),
        )


def _carry_imposed(dataset: xr.Dataset, case: Case, drop: int) -> xr.Dataset:
    """Records that now draw on the same opening stock become one."""
    if not len(flows := imposed_flows(case)):
        return dataset
    origin = np.where(flows.origin <= drop, 0, flows.origin)
    fields = np.column_stack([flows.primary, origin, flows.product, flows.period])
    _, first, member = np.unique(fields, axis=0, return_index=True, return_inverse=True)
    dataset["imposed_origin"] = "imposed", case.names("origin", origin)
    dataset["imposed_mass"] = (
        "imposed",
        np.bincount(member.ravel(), case["imposed_mass"])[member.ravel()],
    )
    gone = (flows.period < drop) | ~np.isin(np.arange(len(flows)), first)
    return without_records(dataset, "imposed", gone)


def _carry_ships(dataset: xr.Dataset, plan: Solution, drop: int) -> tuple[xr.Dataset, list[str]]:
    case = plan.case
    if not case.axes["ship"]:
        return dataset, []
    sailed = plan.total("ship", case.time)[:, :drop].any(axis=1) | ~case.ship_window[:, drop:].any(
        axis=1
    )
    first = case.codes["ship_first_period"]
    if ((first >= 0) & (first < drop)).any():
        opens = np.where(first < drop, -1, first)  # none is the first period
        _put(dataset, "ship_first_period", case.names(case.time, opens), "ship")
    return dataset.isel(ship=~sailed), case.names("ship", np.flatnonzero(sailed)).tolist()


def _assumed(planned: Past, past: Past, actuals: Actuals) -> Iterator[str]:
    """What the table left out, and where the measured stock is not what the other figures give."""
    case, given, real = planned.shipments.case, actuals.masses, past.by_ore
    silent = np.isnan(given["shipped"]).all(axis=0) & (planned.shipments.total("product") > 0)
    if names := listing(case.names("product", np.flatnonzero(silent))):
        yield tr("Taken as shipped to plan: {names}.", names=names)
    made, fed = (
        listing(case.names("primary", np.flatnonzero(np.isnan(given[n]) & (real[n] > 0))))
        for n in ("made", "fed")
    )
    if made:
        yield tr("Taken as made to plan: {names}.", names=made)
    if fed:
        yield tr("Taken as fed to plan: {names}.", names=fed)
    supply = past.lots.sum(axis=1)
    book = supply - real["fed"] - real["shipped"]
    for p in np.flatnonzero(np.abs(given["stock"] - book) > NOISE * supply):
        yield tr(
            "{ore} is measured at {measured}, where the other figures give {book}. The measure "
            "is used.",
            ore=case.axes["primary"][p],
            measured=case.mass(given["stock"][p]),
            book=case.mass(book[p]),
        )
