"""Matches each sheet of a workbook, or file of a folder, to a table of a case by its name."""

from __future__ import annotations

import difflib

from linoplan.errors import Finding, InputError
from linoplan.io import layout
from linoplan.io.cells.grid import Grid
from linoplan.io.checks.unit_texts import split_unit
from linoplan.io.layout import HELP_WORDS, SHEETS, Sheet, headings_of, plain, sheet_named
from linoplan.io.tables.cell_ledger import Messages
from linoplan.io.tables.header import header_advice
from linoplan.io.tables.numbers import rough_number
from linoplan.io.tables.versions import FIRST_FORMAT
from linoplan.text.language import LANGUAGES, tr

NAMES_OF_HELP = {
    *(plain(name) for names in HELP_WORDS.values() for name in names),
    *("notes", "notas", "readme", "read me", "leiame", "leia me"),
}
"""Sheets and files that are for people to read, and are passed over with no warning."""


def grids_by_sheet(grids: list[Grid], messages: Messages, source: object) -> dict[Sheet, Grid]:
    """The grid of each sheet that the case has. The other grids are reported in `messages`.

    Without Primaries or Products it is no case at all, and that raises `InputError`.
    """
    found: dict[Sheet, Grid] = {}
    for grid in grids:
        sheet = sheet_named(grid.stem)
        if not grid.is_table:
            _report_other_file(grid, messages)
        elif plain(grid.stem) in NAMES_OF_HELP:
            _pass_over(grid, messages)
        elif sheet is None:
            _report_unknown_name(grid, messages)
        elif _is_unused_part_of_template(sheet, grid):
            continue
        elif is_users_own(grid):
            problem = tr("lacks the columns of linoplan's table of that name, and was not read")
            messages.warn(problem, header_advice(sheet), grid.place())
        elif sheet in found:
            problem = tr("is the same table as {place}", place=found[sheet].place())
            messages.error(Finding("", problem, tr("Keep one of them."), place=grid.place()))
        else:
            found[sheet] = grid
            warn_of_covered_cells(grid, messages)

    for sheet in (layout.PRIMARIES, layout.PRODUCTS):
        if sheet not in found:
            missing = _missing_sheet(sheet, source)
            raise InputError([missing, *messages.errors.values(), *messages.warnings])
    return found


def is_users_own(grid: Grid) -> bool:
    """Whether a grid has the name of Opening lots, but at most one of its required columns.

    A case from before that sheet may have one of its own by that name, and must still load.
    """
    sheet = layout.OPENING_LOTS
    if sheet_named(grid.stem) is not sheet or not grid.rows:
        return False
    texts = {cell for row in grid.rows.values() for cell in row.values() if isinstance(cell, str)}
    names = [name for name, _ in map(split_unit, texts)]
    fields = [headings_of(sheet).get(plain(name)) for name in names]
    required = {field.name for field in fields if field and field.required}
    return len(required) <= 1


def _report_other_file(grid: Grid, messages: Messages) -> None:
    """A file that is no CSV draws a warning if it is named like a table, as Demand.txt is."""
    stem = grid.name.partition(".")[0]
    if sheet_named(stem) or _similar_name(stem):
        problem = tr("is not a .csv file, and was not read")
        messages.warn(problem, tr("Save it as CSV."), grid.place())
    else:
        _pass_over(grid, messages)


def _pass_over(grid: Grid, messages: Messages) -> None:
    messages.passed_over.append(Finding("", tr("is not a table of a case"), place=grid.place()))


def _report_unknown_name(grid: Grid, messages: Messages) -> None:
    """A name such as Demnd is an error, since the case would silently lack that table."""
    place = grid.place()
    similar = _similar_name(grid.stem)
    if not similar:
        messages.warn(tr("is not a table of a case, and was not read"), "", place)
        return
    fix = tr("Did you mean {name!r}? Rename it, or give it a distinct name.", name=similar)
    meant = sheet_named(similar)
    if meant and not FIRST_FORMAT.has_sheet(meant):
        # An older case may have a sheet of its own by that name, and must still load.
        messages.warn(tr("is not a known table, and was not read"), fix, place)
    else:
        messages.error(Finding("", tr("is not a known table"), fix, place=place))


def _similar_name(name: str) -> str:
    """The name of a sheet, in either language, of which this may be a misspelling; or ""."""
    names = [sheet.name(language) for sheet in SHEETS for language in LANGUAGES]
    by_plain_name = {plain(known): known for known in names}
    matches = difflib.get_close_matches(plain(name), by_plain_name, n=1, cutoff=0.85)
    return by_plain_name[matches[0]] if matches else ""


def _is_unused_part_of_template(sheet: Sheet, grid: Grid) -> bool:
    """Whether it is an optional sheet as a template hides it: a title, a note and a header.

    The header may be out of date, since the user has changed the labels and never seen it.
    """
    if not grid.is_hidden or sheet in layout.FIRST_SHEETS or list(grid.rows) != [1, 2, 3]:
        return False
    title, note, header = (list(cells.values()) for cells in grid.rows.values())
    if any(rough_number(cell) is not None for cell in header):
        return False
    return any(
        title == [sheet.name(language)] and note == [own_note]
        for language, own_note in zip(LANGUAGES, sheet.notes, strict=True)
    )


def warn_of_covered_cells(grid: Grid, messages: Messages) -> None:
    for cell in grid.covered:
        problem = tr("holds a value that a merged cell covers, and was not read")
        messages.warn(problem, tr("Unmerge the cells."), grid.place(*cell))


def _missing_sheet(sheet: Sheet, source: object) -> Finding:
    problem = tr(
        "has no table {english!r} ({portuguese!r})",
        english=sheet.english,
        portuguese=sheet.portuguese,
    )
    return Finding("", problem, tr("Start from: linoplan template -o case.xlsx"), place=str(source))
