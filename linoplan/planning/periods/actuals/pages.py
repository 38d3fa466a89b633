"""Lays out what a plan has for its dropped periods as the tables of a template for actuals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from linoplan.case.case import Case
from linoplan.case.schema import TIME
from linoplan.io.layout import NO, YES, plain, word
from linoplan.io.tables.escaping import escaped, protected
from linoplan.model.blend import Blend
from linoplan.planning.periods.actuals.layout import (
    FIGURE_HEADED,
    HEADINGS,
    KEY_WORDS,
    SHEET_NAMES,
    written,
)
from linoplan.planning.periods.past.actuals import NOT_SAILED, Actuals
from linoplan.planning.periods.past.past import Past, past_of
from linoplan.text.language import language, tr


@dataclass(frozen=True)
class Pair:
    """A column of planned figures, and the empty one beside it."""

    name: str
    unit: str
    planned: np.ndarray
    """By row: numbers, of which NaN is left empty, or texts."""

    @property
    def is_text(self) -> bool:
        return self.planned.dtype.kind == "U"


@dataclass(frozen=True)
class Page:
    """One sheet of the template."""

    name: str
    note: str
    keys: dict[str, list[str]]
    """By dimension, the label of each row."""
    pairs: list[Pair]

    @property
    def height(self) -> int:
        return len(next(iter(self.keys.values())))


def pages_of(plan: Blend, dropped: int) -> list[Page]:
    """Only those that the case has something for."""
    past = past_of(plan, dropped, Actuals.none(plan.case, dropped))
    pages = [
        _deliveries(past),
        _making(plan, past, dropped),
        _stock(past, dropped),
        _assays_of_deliveries(past),
        _ships(plan, past, dropped),
    ]
    return [page for page in pages if page.height and page.pairs]


def labels_of(case: Case, dim: str) -> list[str]:
    """As they are written: escaped where the reader would take one for a total or a heading."""
    labels = case.periods if dim == TIME else case.axes[dim]
    headings = KEY_WORDS | FIGURE_HEADED.keys()
    return [escaped(label) if plain(label) in headings else protected(label) for label in labels]


def _keys(case: Case, **positions: np.ndarray) -> dict[str, list[str]]:
    labels = {dim: labels_of(case, dim) for dim in positions}
    return {dim: [labels[dim][position] for position in positions[dim]] for dim in positions}


def _masses(case: Case, figure: str, planned: np.ndarray) -> Pair:
    return Pair(written(HEADINGS[figure]), case.mass_unit, planned)


def _assays(case: Case, grades: np.ndarray) -> Iterator[Pair]:
    """From grades by row and parameter. A formula has no assay."""
    names = labels_of(case, "parameter")
    for parameter in np.flatnonzero(~case.grading.is_formula):
        yield Pair(names[parameter], "", grades[:, parameter])


def _deliveries(past: Past) -> Page:
    case = past.case
    masses = past.deliveries.total(case.time, "product", "primary")
    period, product, ore = np.nonzero(masses)
    return Page(
        written(SHEET_NAMES["deliveries"]),
        tr("What the customers got, ships included. Add a row for an ore that was not planned."),
        _keys(case, time=period, product=product, primary=ore),
        [_masses(case, "delivered", masses[period, product, ore])],
    )


def _making(plan: Blend, past: Past, dropped: int) -> Page:
    case = past.case
    can_be_made = (case.most_made[:, :dropped] > 0).any(axis=1)
    ores = np.flatnonzero(can_be_made | case.is_fed)
    period, ore = np.repeat(np.arange(dropped), len(ores)), np.tile(ores, dropped)
    pairs = []
    if can_be_made.any():
        pairs.append(_masses(case, "made", past.made[ore, period]))
    if case.is_fed.any():
        fed = plan.quantity("lot_fed", "primary", TIME)
        pairs.append(_masses(case, "fed", fed[ore, period]))
    return Page(
        written(SHEET_NAMES["making"]),
        tr("What was made of each ore, and what was fed of it to processes."),
        _keys(case, time=period, primary=ore),
        pairs,
    )


def _stock(past: Past, dropped: int) -> Page:
    case = past.case
    ores = np.arange(len(case.axes["primary"]))
    ore, origin = np.nonzero(past.left)
    grades = case.grading.mean(past.grade_left[ore, origin], past.left[ore, origin], ore, len(ores))
    pairs = [_masses(case, "stock", past.left.sum(axis=1))]
    if case.has_port_stock:
        pairs.append(_masses(case, "at_port", past.at_port.sum(axis=1)))
    return Page(
        written(SHEET_NAMES["stock"]),
        tr(
            "Measured at the end of the period. Stock and its assays are of mine and port together."
        ),
        _keys(case, time=np.full(len(ores), dropped - 1), primary=ores),
        [*pairs, *_assays(case, grades)],
    )


def _assays_of_deliveries(past: Past) -> Page:
    case = past.case
    flows = past.deliveries.flows
    has_no_ship = flows.ship < 0
    deliveries = Blend(flows.take(has_no_ship), past.deliveries.mass[has_no_ship])
    period, product = np.nonzero(deliveries.total(case.time, "product"))
    grades = deliveries.mean_grade(case.time, "product")[period, product]
    return Page(
        written(SHEET_NAMES["assays"]),
        tr("The mean of what was delivered of each product. Ships have their own sheet."),
        _keys(case, time=period, product=product),
        list(_assays(case, grades)),
    )


def _ships(plan: Blend, past: Past, dropped: int) -> Page:
    """Those that could have been loaded by now."""
    case = past.case
    ships = np.flatnonzero(case.ship_window[:, :dropped].any(axis=1) | past.has_sailed)
    loaded_in = plan.loaded_in
    periods = labels_of(case, TIME)

    def as_planned(ship: int) -> str:
        if not past.has_sailed[ship]:
            return word(NO, language())
        return word(YES, language()) if loaded_in[ship] == NOT_SAILED else periods[loaded_in[ship]]

    sailed = Pair(
        written(HEADINGS["sailed"]), "", np.array([as_planned(ship) for ship in ships.tolist()])
    )
    return Page(
        written(SHEET_NAMES["ships"]),
        tr("Whether each ship sailed: Yes, No, or the period. The assays are of its cargo."),
        _keys(case, ship=ships),
        [sailed, *_assays(case, past.deliveries.mean_grade("ship")[ships])],
    )
