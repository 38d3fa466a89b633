"""Reads a case from the cells of a workbook or a folder: cells, then tables, then a dataset."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from typing import Any

import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.case.findings import LOCATOR_KEY, NOTES_KEY, PASSED_OVER_KEY, Notes
from linoplan.errors import Finding, InputError
from linoplan.io.cells.grid import Grid
from linoplan.io.checks.checked_case import checked
from linoplan.io.formats import as_written
from linoplan.io.layout import (
    CASE_SHEETS,
    DETAILS,
    OWN_DATA,
    SETTINGS,
    SHEETS,
    Sheet,
    sheet_named,
)
from linoplan.io.tables.assembly import assemble
from linoplan.io.tables.data_rows import keep_data_rows
from linoplan.io.tables.details import marked_format, restore_details
from linoplan.io.tables.doubts import warn_of_doubts
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.label_lists import imply_labels, list_labels, name_time
from linoplan.io.tables.label_matching import Labels, used_in
from linoplan.io.tables.own_data import read_own_data
from linoplan.io.tables.settings import read_settings
from linoplan.io.tables.sheets import grids_by_sheet
from linoplan.io.tables.table import Table
from linoplan.io.tables.table_finder import find_table
from linoplan.io.tables.values import read_values
from linoplan.io.tables.versions import earliest_likely_format, too_new
from linoplan.text.language import tr

Tables = dict[Sheet, Table]


def case_from(grids: Iterable[Grid], source: object) -> xr.Dataset:
    """The case that the grids hold, not yet checked. `source` names their file in messages.

    Its `encoding` has the warnings, what was passed over, and the cell of each value.
    If any cell cannot be read, one `InputError` lists all that is wrong.
    """
    grids = list(grids)
    _read_rest_of_large_files(grids, source)

    draft = Draft()
    tables = _find_tables(grids, draft, source)
    attrs = _read_tables(tables, draft)
    case = assemble(draft, source).assign_attrs(attrs)
    case = _with_own_data_and_details(case, tables, draft)

    warn_of_doubts(draft)
    _close_tables(tables, draft)
    case.encoding = _encoding(draft)
    if draft.messages.errors:
        errors = list(draft.messages.errors.values())
        raise InputError(errors + _errors_from_checks(case, errors))
    return case


def using_language_of(grids: list[Grid]) -> AbstractContextManager[None]:
    """A context in which messages are in the language that the tables' settings give.

    It reads only the settings. What is wrong with them is left for `case_from` to report.
    """
    draft = Draft()
    attrs = {}
    with suppress(InputError):
        by_sheet = {sheet_named(grid.stem): grid for grid in grids if grid.is_table}
        tables = {
            sheet: find_table(sheet, by_sheet[sheet], draft.messages, draft.labels)
            for sheet in (SETTINGS, DETAILS)
            if sheet in by_sheet
        }
        if DETAILS in tables:
            draft.marked_version = marked_format(tables[DETAILS])
        draft.learn_habits(tables.values())
        attrs = read_settings(tables.get(SETTINGS), draft)
    return using_language(None, attrs)


def _read_rest_of_large_files(grids: list[Grid], source: object) -> None:
    """Read them a part at a time, so that one which is wrong from its start is refused early."""
    while any(grid.rest for grid in grids):
        trial = Draft()
        tables = _find_tables(grids, trial, source)
        _read_tables(tables, trial)
        errors = trial.messages.errors.values()
        if any(map(_is_about_a_table, errors)):
            raise InputError(errors)
        for grid in grids:
            if grid.rest:
                next(grid.rest, None)


def _find_tables(all_grids: list[Grid], draft: Draft, source: object) -> Tables:
    """Find the table of each sheet, and give the draft the labels of each dimension."""
    grids = grids_by_sheet(all_grids, draft.messages, source)
    tables: Tables = {}
    for sheet in sorted(grids, key=_reading_order):
        grid = grids[sheet]
        if not draft.format.has_sheet(sheet):
            _warn_of_newer_sheet(grid, draft)
            del grids[sheet]
            continue
        table = find_table(sheet, grid, draft.messages, draft.labels)
        other_grids = [other for other in grids.values() if other is not grid]
        keep_data_rows(table, used_in(other_grids))
        if sheet.lists:
            list_labels(table, draft)
        if sheet.records and table.rows:
            draft.labels[sheet.records] = Labels()  # so that no column of the user's takes its name
        if sheet is DETAILS:
            draft.marked_version = marked_format(table)
        tables[sheet] = table

    in_order_of_file = [tables[sheet] for sheet in grids]
    imply_labels(in_order_of_file, draft)
    name_time(in_order_of_file, draft)
    return tables


def _reading_order(sheet: Sheet) -> tuple[int, int]:
    """Details first, for the format. Then the lists, whose labels show what is data elsewhere."""
    if sheet is DETAILS:
        stage = 0
    elif sheet.lists:
        stage = 1
    else:
        stage = 2
    return stage, SHEETS.index(sheet)


def _warn_of_newer_sheet(grid: Grid, draft: Draft) -> None:
    problem, fix = too_new(tr("this table"))
    draft.messages.warn(tr("{problem}, and was not read", problem=problem), fix, grid.place())


def _read_tables(tables: Tables, draft: Draft) -> dict[str, Any]:
    """Read the settings and then all values into the draft, and return the case's attributes."""
    draft.learn_habits(tables.values())
    attrs = read_settings(tables.get(SETTINGS), draft)
    for sheet in CASE_SHEETS:
        if sheet in tables:
            read_values(tables[sheet], draft)
    return attrs


def _with_own_data_and_details(case: xr.Dataset, tables: Tables, draft: Draft) -> xr.Dataset:
    """The format says which names the user's own variables may have."""
    likely_format = earliest_likely_format(case, draft.own_columns)
    case_format = draft.format if draft.marked_version else likely_format
    details = tables.get(DETAILS)
    case = read_own_data(tables.get(OWN_DATA), case, draft, details, case_format)
    case = restore_details(details, case)
    return as_written(case, case_format.version)


def _close_tables(tables: Tables, draft: Draft) -> None:
    """Report the cells that nothing has read, unless an error may be the cause, and free all."""
    for table in tables.values():
        if not draft.messages.errors:
            table.ledger.close()
        table.grid.rows = {}  # the case keeps the grid only to name its cells


def _encoding(draft: Draft) -> dict[str, Any]:
    """What later checks and reports need to know about the tables."""
    return {
        LOCATOR_KEY: draft.places,
        NOTES_KEY: Notes((*draft.messages.warnings, *draft.units.doubts())),
        PASSED_OVER_KEY: Notes(draft.messages.passed_over),
    }


def _errors_from_checks(case: xr.Dataset, errors: list[Finding]) -> list[Finding]:
    """What else the checks of the whole case find, in the cells that could be read."""
    # A table that could not be read would be reported again, as everything missing from it.
    if any(map(_is_about_a_table, errors)):
        return []
    try:
        checked(case)
    except InputError as error:
        places_reported = {finding.place for finding in errors}
        return [finding for finding in error.findings if finding.place not in places_reported]
    return []


def _is_about_a_table(error: Finding) -> bool:
    """As an error in a heading or a label is. An error in one value names its variable."""
    return not error.variable
