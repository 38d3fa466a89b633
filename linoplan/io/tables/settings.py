"""Reads and writes the settings: title, units, language, and the inputs that are one number.

The table has a row for each:

    Item       | Value
    Mass unit  | kt
    Train size | 12
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_floats, format_of
from linoplan.case.schema import Input, Kind
from linoplan.io import formats
from linoplan.io.cells.grid import BadCell, Position
from linoplan.io.checks.units import StatedUnit
from linoplan.io.layout import (
    ITEM,
    SETTING_WORDS,
    SETTINGS,
    VALUE,
    heading,
    headings_of,
    plain,
    word,
)
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import escaped, unescaped
from linoplan.io.tables.places import Spot
from linoplan.io.tables.table import Table
from linoplan.io.tables.versions import FIRST_FORMAT, Format, too_new
from linoplan.text.language import language, language_named, tr
from linoplan.text.wording import choose_from

LANGUAGE_NAMES = ("English", "Português")

_NAMES_BY_SPELLING = {
    **{plain(text): name for name, texts in SETTING_WORDS.items() for text in texts},
    **{text: variable.name for text, variable in headings_of(SETTINGS).items()},
}


def settings_rows(case: xr.Dataset, language: str, whole: bool) -> list[list[Any]]:
    """The table to write. Unless it is `whole`, it has a newer setting only if the case uses it."""
    rows: list[list[Any]] = [[word(ITEM, language), word(VALUE, language)]]
    case_format = Format(format_of(case))
    for name in formats.SETTINGS:
        text = str(case.attrs.get(name, ""))
        is_used = bool(text) and case_format.has_setting(name)
        if whole or is_used or FIRST_FORMAT.has_setting(name):
            cell = text if unescaped(text) == text else escaped(text)
            rows.append([word(name, language), cell])
    for variable in SETTINGS.variables:
        value = as_floats(case[variable.name].values).item() if variable.name in case else np.nan
        rows.append([heading(variable, language), None if np.isnan(value) else value])
    return rows


def read_settings(table: Table | None, draft: Draft) -> dict[str, Any]:
    """Give the draft its units, decimal mark and single numbers. Return the case's attributes."""
    if table is None:
        return {}
    value_column = table.value_column()
    if value_column is None:
        return {}
    cells = _cells_by_setting(table, value_column, draft.format)
    attrs = {name: unescaped(table.cell(cells[name])) for name in SETTING_WORDS if name in cells}

    if "mass_unit" in attrs:
        draft.units.mass = attrs["mass_unit"]
    if "money_unit" in attrs:
        place = table.grid.place(*cells["money_unit"])
        draft.units.set_money(StatedUnit(attrs["money_unit"], place))
    if "language" in attrs:
        _check_language(table, cells["language"], attrs["language"])
    if "decimal_mark" in attrs:
        # It says how the tables are typed, and is no attribute of the case.
        _set_decimal_mark(table, cells["decimal_mark"], attrs.pop("decimal_mark"), draft)
    _store_inputs(table, cells, draft)
    return attrs


def _cells_by_setting(table: Table, value_column: int, case_format: Format) -> dict[str, Position]:
    """The cell of each setting that has a value. Rows that cannot be read are reported."""
    cells: dict[str, Position] = {}
    for row in table.rows:
        text = row.keys[ITEM]
        name = _NAMES_BY_SPELLING.get(plain(text))
        value = row.cells.get(value_column)
        if name is None:
            if value is not None:
                problem = tr("unknown setting {text!r}", text=text)
                table.refuse(row, ITEM, problem, choose_from(text, _names_to_suggest()))
        elif name in cells:
            table.refuse(row, ITEM, tr("duplicate row: {text}", text=text), tr("Keep one of them."))
        elif value is not None and not case_format.has_setting(name):
            table.refuse(row, ITEM, *too_new(text))
        elif isinstance(value, BadCell):
            table.error(row.number, value_column, value.problem, value.fix)
        else:
            table.ledger.use(row.number, [table.key_columns[ITEM], value_column])
            if value is not None:
                cells[name] = (row.number, value_column)
    return cells


def _names_to_suggest() -> list[str]:
    names = [word(name, language()) for name in SETTING_WORDS]
    for variable in SETTINGS.variables:
        names.append(variable.name if language() == "en" else variable.portuguese)
    return names


def _check_language(table: Table, at: Position, text: str) -> None:
    if not language_named(text):
        problem = tr("unknown language {text!r}", text=text)
        table.error(*at, problem, choose_from(text, LANGUAGE_NAMES))


def _set_decimal_mark(table: Table, at: Position, text: str, draft: Draft) -> None:
    if text in ("", ".", ","):
        draft.decimal_mark = text
    else:
        table.error(*at, tr("the decimal mark is unknown"), tr("Give . or ,"))


def _store_inputs(table: Table, cells: dict[str, Position], draft: Draft) -> None:
    """Store the settings that are inputs, and remember the place of every setting."""
    inputs = {variable.name: variable for variable in SETTINGS.variables}
    for name, (row, column) in cells.items():
        if name in inputs:
            variable = inputs[name]
            draft.store(table, variable, {}, (row, column))
        else:
            variable = Input(name, (), Kind.LABEL)  # an attribute, which a check may also name
        draft.places.add_spot(variable, Spot(table.grid, row, {}, "", {None: column}, frozenset()))
