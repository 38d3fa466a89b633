"""The settings table: title, mass unit, and the inputs that are one number."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from linoplan.io.tables.escaping import escaped, unescaped
from linoplan.io.tables.grid import Unreadable
from linoplan.io.tables.layout import (
    ITEM,
    SETTING_WORDS,
    SETTINGS,
    VALUE,
    heading,
    headings_of,
    plain,
    word,
)
from linoplan.io.tables.places import Spot
from linoplan.io.tables.reading import Reading
from linoplan.io.tables.table import Table
from linoplan.wording import choose_from

_SETTINGS = {plain(text): key for key, texts in SETTING_WORDS.items() for text in texts}


def settings_rows(case: xr.Dataset, language: str) -> list[list[Any]]:
    rows: list[list[Any]] = []
    for key in ("title", "mass_unit"):
        text = str(case.attrs.get(key, ""))
        rows.append([word(key, language), text if unescaped(text) == text else escaped(text)])
    for variable in SETTINGS.variables:
        value = float(case[variable.name]) if variable.name in case else np.nan
        rows.append([heading(variable, language), None if np.isnan(value) else value])
    return [[word(ITEM, language), word(VALUE, language)], *rows]


def read_settings(table: Table | None, reading: Reading) -> dict[str, Any]:
    """The attributes of the case."""
    attrs: dict[str, Any] = {}
    column = table.value_column() if table else None
    if table is None or column is None:
        return attrs
    given: dict[str, tuple[int, Any]] = {}
    for row in table.rows:
        text, cell = row.keys[ITEM], row.cells.get(column)
        variable = headings_of(SETTINGS).get(plain(text))
        key = variable.name if variable else _SETTINGS.get(plain(text))
        if key is None and cell is not None:
            names = [
                *(texts[0] for texts in SETTING_WORDS.values()),
                *(v.name for v in SETTINGS.variables),
            ]
            table.error(
                row.number,
                table.key_columns[ITEM],
                f"unknown setting {text!r}",
                choose_from(text, names),
            )
        elif key in given:
            table.error(
                row.number, table.key_columns[ITEM], f"duplicate row: {text}", "Keep one of them."
            )
        elif isinstance(cell, Unreadable):
            table.error(row.number, column, cell.problem, cell.fix)
        elif key and cell is not None:
            given[key] = row.number, cell
    for key in given.keys() & SETTING_WORDS.keys():
        attrs[key] = unescaped(given[key][1])
    reading.mass_unit = attrs.get("mass_unit", reading.mass_unit)
    reading.decimal_mark = attrs.pop("decimal_mark", "")
    if reading.decimal_mark not in ("", ".", ","):
        table.error(given["decimal_mark"][0], column, "the decimal mark is unknown", "Give . or ,")
        reading.decimal_mark = ""
    for variable in SETTINGS.variables:
        if variable.name in given:
            number, cell = given[variable.name]
            reading.store(table, variable, (), number, column, cell)
            reading.places.add_table(variable.name, table.grid)
            reading.places.spots[variable.name].append(
                Spot(number, {}, "", {None: column}, frozenset())
            )
    return attrs
