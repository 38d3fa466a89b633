"""Gives each column of values its meaning: a variable, or a label of the dimension across."""

from __future__ import annotations

import difflib
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from linoplan.case.schema import TIME, TIME_NAMES, Input, Kind
from linoplan.io.cells.grid import BadCell, Position
from linoplan.io.checks.unit_texts import split_unit
from linoplan.io.checks.units import StatedUnit
from linoplan.io.layout import (
    ITEM,
    PARAMETERS,
    VALUE,
    heading,
    headings_of,
    key_name,
    names_values,
    plain,
)
from linoplan.io.tables.doubts import warn_of_port_stock
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import is_all, is_notes_heading, literal, names_total
from linoplan.io.tables.table import Table
from linoplan.io.tables.versions import FIRST_FORMAT, too_new
from linoplan.text.language import language, tr

_Subject = tuple[str | None, str | None]
"""What no two columns may share: the name of their variable, and their label."""


@dataclass(frozen=True)
class Column:
    """A column whose values are read."""

    number: int
    variable: Input | None
    """None where each row's item, or the sheet, says what it holds."""
    label: str | None
    """Of the dimension across, or beside a record's fields; None for all of them."""
    units: tuple[StatedUnit, ...]
    """Those of its heading, then those above or below that, then the whole table's."""


class _Meaning(NamedTuple):
    """What a heading says. The fields are as in `Column`."""

    variable: Input | None = None
    label: str | None = None
    unit: str = ""


def read_columns(table: Table, draft: Draft) -> tuple[list[Column], dict[int, str]]:
    """The columns to read and, by column, the headings that should be labels but are not listed.

    Here Jan is read, Total and Notes are passed over, and Jnu is not listed:

        Product | Jan | Jnu | Total | Notes
        Fines   |  80 |  81 |   161 | firm
    """
    by_subject: dict[_Subject, Column] = {}
    unlisted: dict[int, str] = {}
    filled = {number for row in table.rows for number in row.cells}
    for number, text in table.columns.items():
        is_filled = number in filled
        meaning = _known_meaning(table, draft, text)
        if meaning is None:
            meaning = _meaning_of_unknown(table, draft, number, is_filled, unlisted)
        if meaning is None:
            continue

        subject = _subject(table, meaning)
        if subject in by_subject:
            problem = tr("duplicate column {text!r}", text=text)
            table.error(table.header, number, problem, tr("Keep one of them."))
        else:
            units = _units_of_column(table, number, meaning.unit)
            by_subject[subject] = Column(number, meaning.variable, meaning.label, units)
        table.ledger.use(table.header, [number])
        if is_filled:
            warn_of_port_stock(table, meaning.variable, (table.header, number))
        else:
            table.grid.marks.pop((table.header, number), None)  # an empty column may be hidden

    columns = list(by_subject.values())
    if not columns:
        _check_needs_no_values(table)
    if table.across == TIME:
        _check_order_of_periods(table, draft, columns)
    return columns, unlisted


def _known_meaning(table: Table, draft: Draft, text: str) -> _Meaning | None:
    """For (all), a listed label, a variable of the sheet, or a word such as Value."""
    if table.across != ITEM:
        return _meaning_of_label(draft, table.across, text)

    name, unit = split_unit(text)
    has_items = ITEM in table.key_columns
    variable = headings_of(table.sheet).get(plain(name))
    if variable and not has_items and draft.format.has_input(variable):
        return _Meaning(variable=variable, unit=unit)
    if table.sheet.beside:
        return _meaning_of_label(draft, table.sheet.beside, text, table.sheet.variable_beside)
    is_word_for_values, unit = names_values(table.sheet, text, has_items)
    return _Meaning(unit=unit) if is_word_for_values else None


def _meaning_of_label(
    draft: Draft, dim: str, text: str, variable: Input | None = None
) -> _Meaning | None:
    """For a heading that is (all), or a listed label of the dimension."""
    name, unit = split_unit(text)
    if is_all(name):
        return _Meaning(variable, unit=unit)
    label, unit = draft.labels[dim].find_with_unit(text)
    return None if label is None else _Meaning(variable, label, unit)


def _meaning_of_unknown(
    table: Table, draft: Draft, number: int, is_filled: bool, unlisted: dict[int, str]
) -> _Meaning | None:
    """For a variable that the user has added. Any other column is reported, or `unlisted`."""
    text = table.columns[number]
    name, _ = split_unit(text)
    cells = [(table.header, number)]
    if is_filled:
        cells += [(row.number, number) for row in table.rows if number in row.cells]
    # Among variables, as among parameters, a name such as "Fe total" is not that of a total.
    dim = "parameter" if table.across == ITEM else table.across

    if is_notes_heading(name) and is_filled:
        table.ledger.use(table.header, [number])
        table.ledger.pass_each(cells[1:], tr("is in a column of notes"))
    elif names_total(name, dim):
        table.ledger.pass_over(cells, tr("heads a column of totals"))
    elif table.across == ITEM and _refuse_misspelling(table, draft, number):
        return None
    elif not is_filled:
        table.ledger.pass_each(cells, tr("heads an empty column"))
    elif table.across != ITEM or _resembles_label_beside(table, name):
        unlisted[number] = text
    elif _takes_own_columns(table):
        return _Meaning(variable=_own_variable(table, draft, text, cells[1:]))
    else:
        _pass_over_extra_column(table, cells)
    return None


def _refuse_misspelling(table: Table, draft: Draft, number: int) -> bool:
    """Whether the heading is refused for being nearly a variable's, as Stok is.

    One that is near an input newer than its sheet draws only a warning. An older case may have a
    column of its own by that name, and must still load.
    """
    text = table.columns[number]
    name, _ = split_unit(text)
    known = headings_of(table.sheet)
    matches = difflib.get_close_matches(plain(name), known, n=1, cutoff=0.8)
    if not matches:
        return False
    meant = known[matches[0]]
    problem = tr("unknown column {text!r}", text=text)
    fix = tr(
        "Did you mean {english!r} ({portuguese!r})?",
        english=heading(meant, "en"),
        portuguese=meant.portuguese,
    )
    if FIRST_FORMAT.has_input(meant) or not FIRST_FORMAT.has_sheet(table.sheet):
        table.error(table.header, number, problem, fix)
        return True
    if not draft.format.has_input(meant):
        problem, fix = too_new(text)
    table.ledger.warn([(table.header, number)], problem, fix)
    return False


def _resembles_label_beside(table: Table, name: str) -> bool:
    """As Si02 does SiO2. Taken for a column of the user's own, that grade would be lost."""
    if not table.sheet.beside:
        return False
    labels = [plain(label) for label in table.labels[table.sheet.beside].names]
    return bool(difflib.get_close_matches(plain(name), labels, n=1, cutoff=0.65))


def _takes_own_columns(table: Table) -> bool:
    """Whether it has a row for each label or record and a column for each variable."""
    sheet = table.sheet
    if sheet.across or ITEM in table.key_columns:
        return False
    return bool(sheet.variables) and sheet is not PARAMETERS


def _own_variable(table: Table, draft: Draft, text: str, cells: list[Position]) -> Input:
    """The variable for a column that the user has added: of numbers if it can be, else of labels.

    Here Customer and Distance are the user's:

        Product | Family | Customer | Distance
        Fines   | LO     | Acme     |      1.5
    """
    dim = table.sheet.lists or table.sheet.records
    name = (literal(text) or text).replace("/", "_")
    if name in draft.labels or name in TIME_NAMES:
        name = f"{dim}_own_{name}"  # a variable cannot have the name of a dimension
    variable = Input(name, (dim,), Kind.NUMBER, unit="grade")  # as a grade, it may be typed with %
    draft.own_columns.add(name)
    draft.places.add_table(name, table.grid)
    try:
        for at in cells:
            draft.value(table, variable, table.cell(at))
    except BadCell:
        return replace(variable, kind=Kind.LABEL)
    return variable


def _pass_over_extra_column(table: Table, cells: list[Position]) -> None:
    """`cells` start with the heading. If any below it could be data, that draws a warning."""
    fix = ""
    if any(table.could_be_data(table.cell(at)) for at in cells[1:]):
        fix = tr("Rename the column Notes, or delete it.")
    table.ledger.pass_over(cells, tr("heads no column of this table"), fix)


def _subject(table: Table, meaning: _Meaning) -> _Subject:
    variable = meaning.variable
    if not variable and table.across == ITEM and ITEM not in table.key_columns:
        variable = table.sheet.variables[0]  # it is headed Value, or the like
    return variable.name if variable else None, meaning.label


def _units_of_column(table: Table, number: int, unit_in_heading: str) -> tuple[StatedUnit, ...]:
    units = (*table.units.get(number, ()), *table.units[None])
    if not unit_in_heading:
        return units
    is_for_one_variable = table.across == ITEM or len(table.sheet.variables) == 1
    place = table.grid.place(table.header, number)
    return (StatedUnit(unit_in_heading, place, is_for_one_variable), *units)


def _check_needs_no_values(table: Table) -> None:
    """Refuse a long table that has rows, and no column of values to read."""
    is_long = table.across == ITEM and bool(table.sheet.across)
    if not is_long or not table.rows:
        return
    if ITEM in table.key_columns:
        name = key_name(VALUE)
    else:
        name = heading(table.sheet.variables[0], language())
    last_column = max(table.grid.rows[table.header])
    problem = tr("the header has no column of values")
    table.error(table.header, last_column, problem, tr("Head one {name}.", name=name))


def _check_order_of_periods(table: Table, draft: Draft, columns: list[Column]) -> None:
    """Refuse periods that have both other names than in their list, and another order.

    They were then matched wrongly: M1 is not January in a year that starts in December.
    """
    periods = draft.labels[TIME]
    headings = {
        column.label: table.columns[column.number] for column in columns if column.label is not None
    }
    positions = [periods.position[label] for label in headings]
    if all(first <= second for first, second in pairwise(positions)):
        return

    def is_as_listed(text: str) -> bool:
        name, _ = split_unit(text)
        return bool(periods.standard_spelling(text) or periods.standard_spelling(name))

    if not all(map(is_as_listed, headings.values())):
        problem = tr("the periods have other names than in the list of periods, and another order")
        table.error(table.header, columns[0].number, problem, tr("Use the same names in both."))
