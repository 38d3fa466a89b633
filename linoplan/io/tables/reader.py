"""From tables to a case."""

from __future__ import annotations

import difflib
import itertools
import math
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.case.findings import LOCATOR_KEY, NOTES_KEY, PASSED_OVER_KEY, Notes
from linoplan.case.labels import own_dims
from linoplan.case.schema import FORMAT_VERSION, TIME
from linoplan.errors import Finding, InputError
from linoplan.io import layout
from linoplan.io.cells.grid import MAX_CELLS, Grid, too_large
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.units import split_unit
from linoplan.io.formats import as_written, newer_names
from linoplan.io.layout import CASE_SHEETS, HELP_WORDS, SHEETS, Sheet, plain, sheet_named
from linoplan.io.tables.details import marked_format, restore_details
from linoplan.io.tables.doubts import warn_of_doubts
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import unescaped
from linoplan.io.tables.label_lists import imply_labels, list_labels
from linoplan.io.tables.notes_and_totals import keep_data_rows
from linoplan.io.tables.numbers import rough_number
from linoplan.io.tables.own_data import read_own_data
from linoplan.io.tables.settings import read_settings
from linoplan.io.tables.table import Table
from linoplan.io.tables.values import read_values
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr
from linoplan.text.wording import fixed, fold


def speaking_as(grids: list[Grid]) -> AbstractContextManager[None]:
    """In the language of the tables' own setting. What is wrong with them is reported later."""
    draft, attrs = Draft(), {}
    with suppress(InputError):
        found = {sheet_named(grid.stem): grid for grid in grids if grid.is_table}
        tables = {
            sheet: Table(sheet, found[sheet], draft.messages, draft.labels)
            for sheet in (layout.SETTINGS, layout.DETAILS)
            if sheet in found
        }
        if layout.DETAILS in tables:
            draft.mark = marked_format(tables[layout.DETAILS])
        draft.learn_habits(tables.values())
        attrs = read_settings(tables.get(layout.SETTINGS), draft)
    return using_language(None, attrs)


def case_from(grids: Iterable[Grid], source: object) -> xr.Dataset:
    grids = list(grids)
    # A huge table that is wrong from its first rows is refused without reading the rest.
    while partial := [grid for grid in grids if grid.rest]:
        trial = Draft()
        _read_tables(grids, trial, source)
        if any(not error.variable for error in trial.messages.errors.values()):
            raise InputError(trial.messages.errors.values())
        for grid in partial:
            next(grid.rest or iter(()), None)

    draft = Draft()
    tables, attrs = _read_tables(grids, draft, source)
    case = _assemble(draft, source).assign_attrs(attrs)
    # Unmarked tables that use nothing newer may be of format 1, and what they call their own is so.
    version = draft.mark or (FORMAT_VERSION if newer_names(case, 1) else 1)
    details = tables.get(layout.DETAILS)
    case = read_own_data(tables.get(layout.OWN_DATA), case, draft, details, version)
    case = as_written(restore_details(details, case), version)
    messages = draft.messages
    warn_of_doubts(draft)
    for table in tables.values():
        if not messages.errors:
            table.ledger.close()
        table.grid.rows = {}  # the case keeps the grid only to name its cells
    case.encoding = {
        LOCATOR_KEY: draft.places,
        NOTES_KEY: Notes((*messages.warnings, *draft.units.doubts())),
        PASSED_OVER_KEY: Notes(messages.passed_over),
    }
    if messages.errors:
        raise InputError(_with_later_errors(list(messages.errors.values()), case))
    return case


def _read_tables(
    all_grids: list[Grid], draft: Draft, source: object
) -> tuple[dict[Sheet, Table], dict[str, Any]]:
    grids = _by_sheet(all_grids, draft)
    for sheet in (layout.PRIMARIES, layout.PRODUCTS):
        if sheet not in grids:
            problem = tr(
                "has no table {english!r} ({portuguese!r})",
                english=sheet.english,
                portuguese=sheet.portuguese,
            )
            fix = tr("Start from: linoplan template -o case.xlsx")
            missing = Finding("", problem, fix, place=str(source))
            raise InputError([missing, *draft.messages.errors.values(), *draft.messages.warnings])
    tables: dict[Sheet, Table] = {}
    # The lists go first: their labels show which way the other tables run, and what is data.
    order = sorted(grids, key=lambda s: (s is not layout.DETAILS, not s.lists, SHEETS.index(s)))
    for sheet in order:
        if sheet.since > draft.version:
            problem, fix = draft.too_new(tr("this table"))
            draft.messages.warn(
                tr("{problem}, and was not read", problem=problem), fix, grids.pop(sheet).place()
            )
            continue
        table = tables[sheet] = Table(sheet, grids[sheet], draft.messages, draft.labels)
        keep_data_rows(table, _used_in([g for g in grids.values() if g is not grids[sheet]]))
        if sheet.lists:
            list_labels(table, draft)
        if sheet is layout.DETAILS:
            draft.mark = marked_format(table)
    imply_labels([tables[sheet] for sheet in grids], draft)
    draft.learn_habits(tables.values())
    attrs = read_settings(tables.get(layout.SETTINGS), draft)
    for sheet in CASE_SHEETS:
        if sheet in tables:
            read_values(tables[sheet], draft)
    return tables, attrs


def _used_in(grids: list[Grid]) -> Callable[[str], bool]:
    """Whether a text stands beside other cells, as a label does and a note does not."""

    @cache
    def texts() -> set[str]:
        rows = (set(row.values()) for grid in grids for row in grid.rows.values())
        cells = {c for row in rows if len(row) > 1 for c in row if isinstance(c, str)}
        return {fold(t) for c in cells for t in (unescaped(c), split_unit(c, bracketed=True)[0])}

    return lambda text: fold(text) in texts()


def _by_sheet(grids: list[Grid], draft: Draft) -> dict[Sheet, Grid]:
    found: dict[Sheet, Grid] = {}
    names = {plain(s.name(lang)): s.name(lang) for s in SHEETS for lang in layout.LANGUAGES}
    own = {plain(name) for pair in HELP_WORDS.values() for name in pair}
    for grid in grids:
        stem = grid.stem if grid.is_table else grid.name.partition(".")[0]
        sheet, place = sheet_named(stem), grid.place()
        close = [] if sheet else difflib.get_close_matches(plain(stem), names, n=1, cutoff=0.85)
        is_help = plain(stem) in {*own, "notes", "notas", "readme", "read me", "leiame", "leia me"}
        if not grid.is_table and (sheet or close):
            draft.messages.warn(
                tr("is not a .csv file, and was not read"), tr("Save it as CSV."), place
            )
        elif is_help or not grid.is_table:
            draft.messages.passed_over.append(
                Finding("", tr("is not a table of a case"), place=place)
            )
        elif sheet and _is_spare(sheet, grid):
            continue
        elif sheet in found:
            problem = tr("is the same table as {place}", place=found[sheet].place())
            draft.messages.error(Finding("", problem, tr("Keep one of them."), place=place))
        elif sheet:
            found[sheet] = grid
            for cell in grid.covered:
                problem = tr("holds a value that a merged cell covers, and was not read")
                draft.messages.warn(problem, tr("Unmerge the cells."), grid.place(*cell))
        elif close:
            fix = tr(
                "Did you mean {name!r}? Rename it, or give it a distinct name.",
                name=names[close[0]],
            )
            if (meant := sheet_named(names[close[0]])) and meant.since > 1:
                draft.messages.warn(tr("is not a known table, and was not read"), fix, place)
            else:
                draft.messages.error(Finding("", tr("is not a known table"), fix, place=place))
        else:
            draft.messages.warn(tr("is not a table of a case, and was not read"), "", place)
    return found


def _is_spare(sheet: Sheet, grid: Grid) -> bool:
    """An optional sheet as a template hides it: a title, a note and perhaps stale headings."""
    if not grid.is_hidden or sheet in layout.FIRST_SHEETS or list(grid.rows) != [1, 2, 3]:
        return False
    above = [list(grid.rows[n].values()) for n in (1, 2)]
    ours = (
        [[sheet.name(code)], [note]]
        for code, note in zip(layout.LANGUAGES, sheet.notes, strict=True)
    )
    return above in ours and all(rough_number(cell) is None for cell in grid.rows[3].values())


def _assemble(draft: Draft, source: object) -> xr.Dataset:
    variables: dict[str, Any] = {}
    for name in sorted(draft.values, key=[*INPUTS, *draft.values].index):
        all_dims, entries = draft.dims[name], draft.values[name]
        varies = [any(key[i] is not None for key in entries) for i in range(len(all_dims))]
        dims = tuple(itertools.compress(all_dims, varies))
        shape = [len(draft.labels[dim].names) for dim in dims]
        if math.prod(shape) > 10 * MAX_CELLS:
            raise too_large(
                source,
                tr("{name} would have {count} values", name=name, count=fixed(math.prod(shape))),
            )
        # (all) goes first, so that a named label overrides it; the leftmost name counts most.
        keys = sorted(entries, key=lambda key: [i is not None for i in key])
        winners = np.full(shape, -1, dtype=np.int32)
        for n, key in enumerate(keys):
            used = itertools.compress(key, varies)
            winners[tuple(slice(None) if i is None else i for i in used)] = n
        for n in np.setdiff1d(np.arange(len(keys)), winners):
            _, table, cell = entries[keys[n]]
            table.ledger.pass_over(
                [cell], tr("is for (all), but each label has a value of its own")
            )
        given = [entries[key].value for key in keys]
        values = np.array([*given, "" if isinstance(given[0], str) else np.nan])[winners]
        variables[name] = (own_dims(dims, draft.time), values)

    listed = [sheet.lists for sheet in CASE_SHEETS if sheet.lists]
    listed = [dim for dim in listed if dim == TIME or draft.labels[dim].names]
    labels = (np.array(draft.labels[dim].names, dtype=str) for dim in listed)
    coords = dict(zip(own_dims(tuple(listed), draft.time), labels, strict=True))
    return xr.Dataset(variables, coords)


def _with_later_errors(errors: list[Finding], case: xr.Dataset) -> list[Finding]:
    """Adds what the checks of the whole case find in the cells that could be read."""
    # A table that could not be read would be reported again, as everything missing from it.
    if all(error.variable for error in errors):
        try:
            checked(case)
        except InputError as later:
            places = {error.place for error in errors}
            errors += [finding for finding in later.findings if finding.place not in places]
    return errors
