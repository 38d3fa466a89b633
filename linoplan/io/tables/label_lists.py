"""The labels of each dimension: from its own sheet, or else from the tables that use them."""

from __future__ import annotations

import re
from collections import Counter

from linoplan.case.calendar.spellings import recognised
from linoplan.case.schema import TIME, TIME_NAMES
from linoplan.io.cells.grid import Position, text_of
from linoplan.io.checks.unit_texts import is_unit, split_unit
from linoplan.io.checks.units import StatedUnit, period_noun
from linoplan.io.layout import key_spellings, plain
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import is_all, is_notes_heading, names_total
from linoplan.io.tables.table import Table
from linoplan.text.language import Message, tr


def list_labels(table: Table, draft: Draft) -> None:
    """Give the draft the labels that a list defines, such as the ores in Primaries."""
    dim = table.sheet.lists
    labels = draft.labels[dim]
    for text, cell in _label_texts(table, dim).items():
        if table.across == dim:
            text = _without_known_unit(text)
        # A label that is given twice is reported when the rows are read.
        if labels.standard_spelling(text) is None:
            label = labels.add(text)
            draft.places.labels[dim][label] = (table.grid, cell)
    if dim == "parameter":
        _declare_units_of_parameters(table, draft)


def imply_labels(tables: list[Table], draft: Draft) -> None:
    """Take periods and parameters from the tables that use them, if no sheet lists them."""
    if not draft.labels[TIME].names:
        _collect_labels(tables, TIME, draft)
        _warn_of_odd_periods(draft)
    if not draft.labels["parameter"].names:
        _collect_labels(tables, "parameter", draft)


def name_time(tables: list[Table], draft: Draft) -> None:
    """Name the dimension of time, and the period that a rate such as kt/month has to be per.

    The heading of the list of periods decides. Without one, the labels do: Jan and Feb are months.
    """
    periods = draft.labels[TIME].names
    kinds = {_kind_of(period) for period in periods}
    common_kind = kinds.pop() if len(kinds) == 1 else "period"

    name = _name_in_list_of_periods(tables)
    if not name:
        # Programs know the dimension of labels like 2027Q1 as "period".
        has_year_first = any(re.match(r"\d{4}\W*[a-zA-Z]", period) for period in periods)
        name = "period" if has_year_first else common_kind
    draft.time_name = name

    if name != "period":
        draft.units.period = name
    elif periods and all(len(period) == 4 and period.isdigit() for period in periods):
        draft.units.period = "year"
    else:
        draft.units.period = common_kind


def _label_texts(table: Table, dim: str) -> dict[str, Position]:
    """The texts that stand for labels, in the headings or in a column, each with its first cell."""
    cells: dict[str, Position] = {}
    if table.across == dim:
        for column, text in table.columns.items():
            if _may_be_label(text, dim):
                cells.setdefault(text, (table.header, column))
    if dim in table.key_columns:
        for row in table.rows:
            cells.setdefault(row.keys[dim], (row.number, table.key_columns[dim]))
    return {text: cell for text, cell in cells.items() if text and not is_all(text)}


def _may_be_label(heading: str, dim: str) -> bool:
    """Any heading may, but for one of totals or of notes that has no apostrophe before it."""
    if heading.startswith("'"):
        return True
    name, _ = split_unit(heading, bracketed=True)
    return not names_total(name, dim) and not is_notes_heading(name)


def _without_known_unit(heading: str) -> str:
    """As a heading, "T1 (kt)" is the terminal T1, while "T1 (north)" is a name as it stands."""
    name, in_brackets = split_unit(heading, bracketed=True)
    return name if is_unit(in_brackets) else heading


def _declare_units_of_parameters(table: Table, draft: Draft) -> None:
    """A unit in the list of parameters holds for the whole case.

    It may stand in a column of its own, or after the name:

        Parameter | Unit
        Fe        | %
        P (ppm)   |
    """
    for row in table.rows:
        text = row.keys["parameter"]
        parameter = draft.labels["parameter"].standard_spelling(text) or text
        units = table.units_of(row)
        table.ledger.use(row.number, units)
        _, in_brackets = split_unit(text, bracketed=True)
        if is_unit(in_brackets):
            units[table.key_columns["parameter"]] = in_brackets
        for column, unit in units.items():
            draft.units.declare(parameter, StatedUnit(unit, table.grid.place(row.number, column)))


def _collect_labels(tables: list[Table], dim: str, draft: Draft) -> None:
    """From the sheets that have them across. The table with most labels sets their order."""
    found = [(table, _label_texts(table, dim)) for table in tables if table.sheet.across == dim]
    found.sort(key=lambda table_and_texts: len(table_and_texts[1]), reverse=True)
    for table, texts in found:
        for text, cell in texts.items():
            name, _ = split_unit(text, bracketed=True)
            label = draft.labels[dim].find_or_add(name)
            draft.places.labels[dim].setdefault(label, (table.grid, cell))


def _warn_of_odd_periods(draft: Draft) -> None:
    """A heading of another kind than most may be a total, as FY27 is after Jan, Feb and Mar."""
    kinds = {period: _kind_of(period) for period in draft.labels[TIME].names}
    if not kinds:
        return
    usual_kind, _ = Counter(kinds.values()).most_common(1)[0]
    if usual_kind == "period":
        return
    for period, kind in kinds.items():
        if kind == usual_kind:
            continue
        problem = tr(
            "{label!r} is read as a period, though the others are {kind}",
            label=period,
            kind=Message.written_by(period_noun, usual_kind, "s"),
        )
        fix = tr("If it is a total, head it Total; if not, list the periods in a table Periods.")
        grid, cell = draft.places.labels[TIME][period]
        draft.messages.warn(problem, fix, grid.place(*cell))


def _kind_of(label: str) -> str:
    """Such as "month"; just "period" for a label that the calendar does not know."""
    period = recognised(label)
    return period.kind if period else "period"


def _name_in_list_of_periods(tables: list[Table]) -> str:
    """The name for time that heads the list, as "month" for Mês; "" if none does."""
    for table in tables:
        if table.sheet.lists != TIME or not table.key_columns:
            continue
        heading = text_of(table.cell((table.header, table.key_columns[TIME])))
        for name in TIME_NAMES:
            if plain(heading) in key_spellings(name):
                return name
    return ""
