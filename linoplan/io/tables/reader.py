"""From tables to a case."""

from __future__ import annotations

import difflib
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.checks import checked
from linoplan.case.findings import LOCATOR_KEY, NOTES_KEY
from linoplan.case.labels import own_dims
from linoplan.errors import Finding, InputError, bad_input
from linoplan.io.tables import layout
from linoplan.io.tables.details import restore_details
from linoplan.io.tables.grid import MAX_CELLS, Grid, too_large
from linoplan.io.tables.layout import CASE_SHEETS, HELP_SHEETS, Sheet, plain, sheet_named
from linoplan.io.tables.own_data import read_own_data
from linoplan.io.tables.reading import Reading
from linoplan.io.tables.settings import read_settings
from linoplan.io.tables.sheets import list_labels, read_sheet
from linoplan.io.tables.table import Table
from linoplan.schema import TIME, VARIABLES

MOST_ERRORS = 200


def case_from(grids: Iterable[Grid], source: object) -> xr.Dataset:
    reading = Reading()
    tables = _tables(grids, reading)
    for sheet in (layout.PRIMARIES, layout.PRODUCTS):
        if sheet not in tables:
            problem = f"has no table {sheet.english!r} ({sheet.portuguese!r})"
            raise bad_input("", problem, "Start from: linoplan template -o case.xlsx", str(source))

    reading.learn_habits(tables.values())
    attrs = read_settings(tables.get(layout.SETTINGS), reading)
    list_labels(tables, reading)
    for sheet in CASE_SHEETS:
        if sheet in tables:
            read_sheet(tables[sheet], reading)
    case = _assemble(reading, source).assign_attrs(attrs)
    case = read_own_data(tables.get(layout.OWN_DATA), case, reading, tables.get(layout.DETAILS))
    case = restore_details(tables.get(layout.DETAILS), case)
    case.encoding = {LOCATOR_KEY: reading.places, NOTES_KEY: tuple(reading.notes)}
    if reading.errors:
        raise InputError(_with_later_errors(reading.errors, case))
    return case


def is_help(name: str) -> bool:
    helps = [plain(name) for names in HELP_SHEETS.values() for name in names]
    return plain(name) in [*helps, "notes", "notas", "readme", "leiame"]


def _tables(grids: Iterable[Grid], reading: Reading) -> dict[Sheet, Table]:
    tables: dict[Sheet, Table] = {}
    names = {
        plain(s.name(language)): s.name(language)
        for s in layout.SHEETS
        for language in layout.LANGUAGES
    }
    for grid in grids:
        stem = grid.name.rsplit(".", 1)[0] if grid.delimiter else grid.name
        sheet, place = sheet_named(stem), grid.place()
        if sheet in tables:
            problem = f"is the same table as {tables[sheet].grid.place()}"
            reading.errors.append(Finding("", problem, "Keep one of them.", place=place))
        elif sheet:
            tables[sheet] = Table(sheet, grid, reading.errors.append)
        elif close := difflib.get_close_matches(plain(stem), names, n=1, cutoff=0.85):
            fix = f"Did you mean {names[close[0]]!r}? Rename it, or give it a distinct name."
            reading.errors.append(Finding("", "is not a known table", fix, place=place))
        elif not is_help(stem):
            reading.notes.append(
                Finding("", "is not a table of a case, and was not read", place=place)
            )
    return tables


def _assemble(reading: Reading, source: object) -> xr.Dataset:
    def own(dim: str) -> str:
        return own_dims((dim,), reading.time)[0]

    variables: dict[str, Any] = {}
    for name in sorted(reading.values, key=[*VARIABLES, *reading.values].index):
        all_dims, entries = reading.dims[name], reading.values[name]
        varies = [any(key[i] is not None for key in entries) for i in range(len(all_dims))]
        dims = [dim for dim, used in zip(all_dims, varies, strict=True) if used]
        shape = [len(reading.labels[dim].names) for dim in dims]
        if math.prod(shape) > 10 * MAX_CELLS:
            raise too_large(source, f"{name} would have {math.prod(shape):,} values")
        is_text = any(isinstance(value, str) for value in entries.values())
        values = np.full(shape, "" if is_text else np.nan, dtype=object if is_text else float)
        # (all) goes first, so that a named label overrides it; the leftmost name counts most.
        by_reach = defaultdict(list)
        for key, value in entries.items():
            by_reach[tuple(label is not None for label in key)].append((key, value))
        for reach in sorted(by_reach):
            for key, value in by_reach[reach]:
                index = (
                    slice(None) if i is None else i
                    for i, used in zip(key, varies, strict=True)
                    if used
                )
                values[tuple(index)] = value
        variables[name] = (tuple(map(own, dims)), values.astype(str) if is_text else values)

    listed = [sheet.lists for sheet in CASE_SHEETS if sheet.lists]
    names = {dim: reading.labels[dim].names for dim in listed}
    coords = {
        own(dim): np.array(labels, dtype=str)
        for dim, labels in names.items()
        if labels or dim == TIME
    }
    return xr.Dataset(variables, coords)


def _with_later_errors(errors: list[Finding], case: xr.Dataset) -> list[Finding]:
    """Adds what the checks of the whole case find in the cells that could be read."""
    errors = list({str(error): error for error in errors}.values())
    # A table that could not be read would be reported again, as everything missing from it.
    if all(error.variable for error in errors):
        try:
            checked(case)
        except InputError as later:
            places = {error.place for error in errors}
            errors += [finding for finding in later.findings if finding.place not in places]
    if len(errors) > MOST_ERRORS:
        errors[MOST_ERRORS:] = [Finding("", f"and {len(errors) - MOST_ERRORS:,} more")]
    return errors
