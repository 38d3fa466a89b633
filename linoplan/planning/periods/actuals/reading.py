"""Reads actuals from a workbook, CSV files or a DataFrame, through the cases' table reader.

`cells` gives the grids, `tables` their tables, and `rows` the figures in
those. Here the figures are judged against the case and one another, and put into `Actuals`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.case.findings import Index
from linoplan.errors import InputError, bad_input
from linoplan.io.atomic import FilePath
from linoplan.io.cells.grid import BadCell
from linoplan.io.tables.doubts import warn_of_doubts
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.entries import Entry
from linoplan.model.blend import Blend
from linoplan.planning.periods.actuals.cells import grids_of
from linoplan.planning.periods.actuals.layout import HEADINGS, written
from linoplan.planning.periods.actuals.rows import AS_PLANNED, DIMS, Figure, RowReader
from linoplan.planning.periods.actuals.tables import draft_for, tables_in
from linoplan.planning.periods.past.actuals import NOT_SAILED, WHEN, Actuals
from linoplan.planning.periods.past.past import ROUNDED, in_each_period
from linoplan.text.language import tr
from linoplan.text.wording import listing, number

UNLIKELY = 5
"""An assay this many times above or below all of the case's own draws a warning."""

Given = dict[tuple[str, Index], Figure]
"""By name and index."""


def read_actuals(source: FilePath | pd.DataFrame, case: Case, dropped: int, plan: Blend) -> Actuals:
    """The plan says when a ship sailed, where the actuals say only that it did.

    If any cell cannot be read, one `InputError` lists all that is wrong.
    """
    draft = draft_for(case)
    tables = tables_in(grids_of(source), draft)
    readers = [RowReader(table, case, dropped, draft.units) for table in tables]
    figures = [figure for reader in readers for figure in reader.figures()]

    given = _accepted(figures, case, dropped)
    _add_stock_at_mine(given, case)
    _settle_ships(given, plan, dropped)
    if draft.messages.errors:
        raise InputError(draft.messages.errors.values())
    if not any(table.rows for table in tables):
        place = "actuals" if isinstance(source, pd.DataFrame) else str(source)
        fix = tr("Give a row of headings, and a row for each ore or shipment.")
        raise bad_input("", tr("has no rows of actuals"), fix, place)

    _warn_of_doubtful_masses(given.values(), draft)
    for table in tables:
        table.ledger.close()
    actuals = _gathered(given, figures, case, dropped)
    actuals.warnings = draft.messages.warnings
    return actuals


def _refuse(figure: Figure, problem: str, fix: str) -> None:
    figure.table.error(*figure.cell, problem, fix)


def _accepted(figures: list[Figure], case: Case, dropped: int) -> Given:
    """Those that are given, and can be used. The others are reported."""
    given: Given = {}
    for figure in figures:
        first = given.get((figure.name, figure.at))
        if math.isnan(figure.value) or (first and _are_one_merged_cell(first, figure)):
            continue
        try:
            _check_is_given_once(figure, given, case, dropped)
            if figure.name == "delivered":
                _check_family(figure, case)
            if "parameter" in DIMS[figure.name]:
                _check_assay(figure, case)
        except BadCell as bad:
            _refuse(figure, bad.problem, bad.fix)
        else:
            given[figure.name, figure.at] = figure
    return given


def _are_one_merged_cell(first: Figure, second: Figure) -> bool:
    merged = first.table.merged
    is_merged = first.table is second.table and first.cell in merged
    return is_merged and merged[first.cell] == merged.get(second.cell)


def _names(figure: Figure, case: Case) -> dict[str, str]:
    """The labels that a figure is of, by dimension, without its period."""
    positions = zip(DIMS[figure.name], figure.at, strict=True)
    return {dim: case.axes[dim][position] for dim, position in positions if dim != WHEN}


def _check_is_given_once(figure: Figure, given: Given, case: Case, dropped: int) -> None:
    """A figure for all the periods counts as one for each of them."""
    overlapping = [figure.at]
    if WHEN in DIMS[figure.name]:
        axis = DIMS[figure.name].index(WHEN)
        others = range(dropped) if figure.at[axis] == dropped else [dropped]
        overlapping += [(*figure.at[:axis], when, *figure.at[axis + 1 :]) for when in others]
    for at in overlapping:
        if (figure.name, at) in given:
            names = listing(_names(figure, case).values())
            problem = tr("{value} is a second figure for {names}", value=figure.text, names=names)
            fix = tr(
                "The first is at {place}. Give it once: by period, or for all of them together.",
                place=given[figure.name, at].place,
            )
            raise BadCell(problem, fix)


def _check_family(delivery: Figure, case: Case) -> None:
    if delivery.value and not case.same_family[delivery.at[:2]]:
        problem = tr("{primary} and {product} are of different families", **_names(delivery, case))
        raise BadCell(problem, tr("Check the ore and the product."))


def _check_assay(assay: Figure, case: Case) -> None:
    """Refuse what no assay can be, and warn of one that seems to be in another unit."""
    parameter = assay.at[-1]
    name = case.axes["parameter"][parameter]
    if case.grading.is_formula[parameter]:
        problem = tr("{parameter} is a formula, and has no assay of its own", parameter=name)
        raise BadCell(problem, tr("Give the assays that it is worked out from."))

    own = case.lot_grade[..., parameter]
    own = own[~np.isnan(own)]
    least = -math.inf if (own < 0).any() else 0
    most = 100 if parameter == case.grading.moisture else math.inf
    if not (math.isfinite(assay.value) and least <= assay.value < most):
        problem = tr("{value} cannot be an assay of {parameter}", value=assay.text, parameter=name)
        raise BadCell(problem, tr("Correct it, or leave it empty."))
    if own.any() and not abs(own).min() / UNLIKELY <= abs(assay.value) <= abs(own).max() * UNLIKELY:
        problem = tr(
            "{value} is far from the case's assays of {parameter}, which are {least} to {most}",
            value=assay.text,
            parameter=name,
            least=number(own.min(), 4),
            most=number(own.max(), 4),
        )
        assay.table.ledger.warn([assay.cell], problem, tr("Check it, and its unit."))


def _add_stock_at_mine(given: Given, case: Case) -> None:
    """Turn each stock at the mine into the ore's whole stock."""
    for key in [key for key in given if key[0] == "at_mine"]:
        at_mine = given.pop(key)
        at_port = given.get(("at_port", at_mine.at))
        if case.has_port_stock and not at_port:
            problem = tr("{value} is the stock at the mine alone", value=at_mine.text)
            fix = tr(
                "Give {port!r} beside it, even if that is 0, or give both together as {stock!r}.",
                port=written(HEADINGS["at_port"]),
                stock=written(HEADINGS["stock"]),
            )
            _refuse(at_mine, problem, fix)
            continue
        total = at_mine.value + (at_port.value if at_port else 0)
        stock = given.setdefault(("stock", at_mine.at), at_mine._replace(name="stock", value=total))
        if not math.isclose(stock.value, total, rel_tol=ROUNDED):
            problem = tr(
                "the mine and the port hold {total} together, but the stock at {place} is {stock}",
                total=case.mass(total),
                place=stock.place,
                stock=case.mass(stock.value),
            )
            _refuse(at_mine, problem, tr("Keep one of them."))


def _settle_ships(given: Given, plan: Blend, dropped: int) -> None:
    """Give each Yes its period, and refuse the assay of a cargo that has not left."""
    planned = plan.loaded_in
    has_sailed = (planned != NOT_SAILED) & (planned < dropped)
    for sailing in [figure for figure in given.values() if figure.name == "sailed"]:
        if sailing.value == AS_PLANNED:
            period = planned[sailing.at] if has_sailed[sailing.at] else dropped - 1
            given["sailed", sailing.at] = sailing._replace(value=period)
        has_sailed[sailing.at] = sailing.value != NOT_SAILED

    for assay in given.values():
        if assay.name == "ship_grade" and not has_sailed[assay.at[0]]:
            ship = _names(assay, plan.case)["ship"]
            problem = tr("{ship} has an assay, but has not sailed", ship=ship)
            _refuse(assay, problem, tr("Say that it sailed, or leave the assay empty."))


def _warn_of_doubtful_masses(figures: Iterable[Figure], draft: Draft) -> None:
    """Those that are merged, or typed like 1.050, are doubted just as a case's stocks are."""
    masses = [figure for figure in figures if {"parameter", "ship"}.isdisjoint(DIMS[figure.name])]
    for position, mass in enumerate(masses):
        draft.values["stock"][position,] = Entry(mass.value, mass.table, mass.cell)
    warn_of_doubts(draft)


def _gathered(given: Given, figures: list[Figure], case: Case, dropped: int) -> Actuals:
    actuals = Actuals.none(case, dropped)
    for (name, at), figure in given.items():
        actuals[name][at] = figure.value
        actuals.places[name, at] = figure.place

    by_period = in_each_period(~np.isnan(actuals["delivered"]))
    is_given = np.concatenate([by_period, by_period.any(axis=-1, keepdims=True)], axis=-1)
    for figure in figures:
        if math.isnan(figure.value) and not is_given[figure.at]:
            actuals.left_empty[figure.at] = True
            actuals.places["delivered", figure.at] = figure.place
    return actuals
