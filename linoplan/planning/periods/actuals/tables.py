"""Finds the tables of actuals as those of a case are found, and says what their columns hold."""

from __future__ import annotations

import datetime
import difflib
import re
from dataclasses import dataclass

from linoplan.case.case import Case
from linoplan.case.schema import TIME
from linoplan.errors import Finding
from linoplan.io.cells.grid import Grid, Position, text_of
from linoplan.io.checks.unit_texts import split_unit
from linoplan.io.checks.units import StatedUnit
from linoplan.io.layout import UNIT, key_name, key_text, plain
from linoplan.io.tables.cell_ledger import Messages
from linoplan.io.tables.data_rows import keep_data_rows
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import escaped, is_notes_heading, is_total
from linoplan.io.tables.numbers import rough_number
from linoplan.io.tables.sheets import warn_of_covered_cells
from linoplan.io.tables.table import Row, Table
from linoplan.io.tables.table_finder import find_table
from linoplan.planning.periods.actuals.layout import (
    ACTUAL_WORDS,
    FIGURE_HEADED,
    HEADINGS,
    KEY_SYNONYMS,
    KEY_WORDS,
    PLANNED_WORDS,
    SHEET,
    SUBJECTS,
    written,
)
from linoplan.text.language import tr
from linoplan.text.wording import fold, listing

ASSAY = "assay"
_FIGURES_OFFERED = ("delivered", "made", "fed", "stock", "at_port", "sailed")
_REPORT_ONLY = {
    *("opening", "opening at the mine", "port opening", "opening at the port", "railed"),
    *("inicial", "inicial na mina", "inicial no porto", "por ferrovia"),
    *("opening stock", "estoque inicial"),
}
"""Headings of the report's balance whose figures the case has already, or does not need."""
_ALL_ORES = ("all ores", "todos os minerios")
"""The report's name for its rows of totals."""


@dataclass(frozen=True)
class Column:
    """A column whose figures are read."""

    number: int
    figure: str
    """A key of `HEADINGS`, or `ASSAY`."""
    parameter: str
    """Of an assay; otherwise ""."""
    units: tuple[StatedUnit, ...]
    """The nearest first."""


def draft_for(case: Case) -> Draft:
    """What the cases' reader would know of this case: its labels and its units."""
    draft = Draft()
    draft.units.mass = case.mass_unit
    draft.units.period = case.time
    for dim in SHEET.dims:
        for label in case.periods if dim == TIME else case.axes[dim]:
            draft.labels[dim].add(escaped(label))
    return draft


def tables_in(grids: list[Grid], draft: Draft) -> list[Table]:
    """With only their rows of data. Beside others, a sheet that is no table draws a warning."""
    for grid in grids:
        _respell_keys(grid, draft)
        draft.messages.warnings += grid.doubts
    headed = [grid for grid in grids if find_table(SHEET, grid, Messages(), draft.labels).header]
    for grid in grids:
        if grid.rows and not any(grid is other for other in headed):
            _report_no_header(grid, draft.messages, is_error=not headed)

    tables = [find_table(SHEET, grid, draft.messages, draft.labels) for grid in headed]
    for table in tables:
        warn_of_covered_cells(table.grid, draft.messages)
        table.rows = [row for row in table.rows if _may_be_data(table, row)]
        keep_data_rows(table, lambda text: False, needs_keys=False)
        if len(tables) > 1:
            _check_name_is_no_period(table)
    return tables


def _check_name_is_no_period(table: Table) -> None:
    """With a sheet for each month, the figures of each would count for all the months."""
    if TIME not in table.key_columns and table.labels[TIME].find(table.grid.stem):
        problem = tr("is named like a period, but its rows name none")
        table.error(None, None, problem, tr("Add a column {name}.", name=key_name(TIME)))


def _respell_keys(grid: Grid, draft: Draft) -> None:
    """Give the keys the headings of a case. Below those, a product named Ore is a label."""
    is_below_header = False
    for cells in grid.rows.values():
        for column, cell in cells.items():
            text = key_text(cell)
            if text not in KEY_WORDS and text not in KEY_SYNONYMS:
                continue
            label = _label_spelled(text_of(cell), draft)
            if label and is_below_header:
                cells[column] = escaped(label)
            else:
                cells[column] = KEY_SYNONYMS.get(text, cell)
        texts = set(map(key_text, cells.values()))
        if len(texts) > 1 and not texts.isdisjoint(KEY_WORDS):
            is_below_header = True


def _label_spelled(text: str, draft: Draft) -> str:
    labels = (draft.labels[dim].standard_spelling(text) for dim in SUBJECTS)
    return next(filter(None, labels), "")


def _report_no_header(grid: Grid, messages: Messages, *, is_error: bool) -> None:
    if is_error:
        messages.error(Finding("", tr("has no header row"), _header_advice(), place=grid.place()))
    else:
        problem = tr("{problem}, and was not read", problem=tr("has no header row"))
        messages.warn(problem, _header_advice(), grid.place())


def _header_advice() -> str:
    return tr(
        "Head the table with {keys}, and then {figures} or a parameter of the case.",
        keys=listing(map(key_name, SUBJECTS), last="or"),
        figures=", ".join(written(HEADINGS[figure]) for figure in _FIGURES_OFFERED),
    )


def _may_be_data(table: Table, row: Row) -> bool:
    """False for the report's row of all ores, and for one whose figures have slipped."""
    cells = table.grid.rows[row.number]
    ore = row.keys.get("primary", "")
    if plain(ore) in _ALL_ORES and not table.knows("primary", ore):
        positions = [(row.number, column) for column in cells]
        table.ledger.pass_over(positions, tr("is taken for a row of totals"))
        return False
    has_label = any(table.knows(key, text) for key, text in row.keys.items())
    last_headed = max(table.grid.rows[table.header])
    for column, cell in cells.items():
        if has_label and column > last_headed and rough_number(cell) is not None:
            problem = tr("{value!r} is under no heading", value=text_of(cell))
            fix = tr("Delete it, or quote a number that holds a comma.")
            table.error(row.number, column, problem, fix)
            return False
    return True


def columns_of(table: Table, case: Case) -> list[Column]:
    """The columns to read. Each of the others is passed over, or refused."""
    errors_before = len(table.ledger.messages.errors)
    columns = []
    for number, text in table.columns.items():
        column = _column(table, number, case.mass_unit)
        if column and not _is_planned_above(table, number):
            columns.append(column)
            table.ledger.use(table.header, [number])
        elif table.key_named(text, [UNIT]):
            table.unit_columns.append(number)
        else:
            _report_other_column(table, number)

    has_subject = not table.key_columns.keys().isdisjoint(SUBJECTS)
    is_explained = len(table.ledger.messages.errors) > errors_before
    if not (columns and has_subject) and not is_explained:
        table.error(table.header, None, tr("lacks a column"), _header_advice())
    if "parameter" in table.key_columns:
        problem = tr("parameters cannot run down a column here")
        table.error(table.header, table.key_columns["parameter"], problem, _header_advice())
        return []
    return columns if has_subject else []


def _column(table: Table, number: int, mass_unit: str) -> Column | None:
    """None if the heading names neither a figure nor a parameter."""
    heading = table.columns[number]
    if _is_planned(heading) and not table.labels["parameter"].find(heading):
        return None

    # The case's mass unit may be one that `split_unit` does not know.
    without_mass_unit = fold(heading).removesuffix(f", {fold(mass_unit)}")
    for name, unit in ((heading, ""), split_unit(heading), (without_mass_unit, "")):
        bare = " ".join(word for word in name.split() if plain(word) not in ACTUAL_WORDS)
        figure = FIGURE_HEADED.get(plain(bare))
        parameter = table.labels["parameter"].find(name) or table.labels["parameter"].find(bare)
        units = (*table.units.get(number, ()), *table.units[None])
        if unit and plain(unit) not in ACTUAL_WORDS:
            units = (StatedUnit(unit, table.grid.place(table.header, number)), *units)
        if figure:
            return Column(number, figure, "", units)
        if parameter:
            return Column(number, ASSAY, parameter, units)
    return None


def _is_planned(heading: str) -> bool:
    return not PLANNED_WORDS.isdisjoint(re.findall(r"[^\W_]+", fold(heading)))


def _is_planned_above(table: Table, number: int) -> bool:
    """Whether a word over the heading says that the column is the plan's, and is no title.

          | Planned | Actual
    Ore   | Made    | Made
    """
    above = table.grid.rows.get(table.header - 1, {})
    is_title = len(set(map(text_of, above.values()))) == 1 and 0 in above
    return plain(text_of(above.get(number))) in PLANNED_WORDS and not is_title


def _report_other_column(table: Table, number: int) -> None:
    """One with figures under an unknown heading is refused, lest the roll go on without them."""
    text = table.columns[number]
    name, _ = split_unit(text)
    below = [(row.number, number) for row in table.rows if number in row.cells]
    cells = [(table.header, number), *below]
    if _is_planned(text) or _is_planned_above(table, number):
        table.ledger.pass_over(cells, tr("heads a column of planned figures"))
    elif is_notes_heading(name):
        table.ledger.use(table.header, [number])
        table.ledger.pass_each(below, tr("is in a column of notes"))
    elif plain(name) in _REPORT_ONLY:
        fix = tr("Actuals give what was delivered, and the stock at the end.")
        table.ledger.pass_over(cells, tr("heads no column of this table"), fix)
    elif is_total(name):
        table.ledger.pass_over(cells, tr("heads a column of totals"))
    elif any(_looks_like_data(table, at) for at in below):
        problem = tr("unknown column {text!r}", text=text)
        table.error(table.header, number, problem, _advice_on_heading(table, name))
    else:
        table.ledger.pass_over(cells, tr("heads no column of this table"))


def _looks_like_data(table: Table, at: Position) -> bool:
    cell = table.cell(at)
    return isinstance(cell, datetime.date) or table.could_be_data(cell)


def _advice_on_heading(table: Table, name: str) -> str:
    known = {text: written(HEADINGS[figure]) for text, figure in FIGURE_HEADED.items()}
    known |= {plain(parameter): parameter for parameter in table.labels["parameter"].names}
    matches = difflib.get_close_matches(plain(name), known, n=1, cutoff=0.75)
    if matches:
        return tr("Did you mean {name!r}?", name=known[matches[0]])
    return _header_advice() + " " + tr("If it is none of those, delete the column.")
