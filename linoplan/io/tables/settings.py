"""The settings table: title, units, and the inputs that are one number."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.labels import as_floats, format_of
from linoplan.case.schema import Input, Kind
from linoplan.io import formats, layout
from linoplan.io.cells.grid import BadCell
from linoplan.io.checks.units import Stated
from linoplan.io.layout import (
    ITEM,
    SETTING_WORDS,
    SETTINGS,
    VALUE,
    heading,
    plain,
    word,
)
from linoplan.io.tables.draft import Draft
from linoplan.io.tables.escaping import escaped, unescaped
from linoplan.io.tables.places import Spot
from linoplan.io.tables.table import Table
from linoplan.text.language import language, language_named, tr
from linoplan.text.wording import choose_from

LANGUAGE_NAMES = ("English", "Português")
_SETTINGS = {plain(text): key for key, texts in SETTING_WORDS.items() for text in texts}
_SETTINGS |= {text: variable.name for text, variable in layout.headings_of(SETTINGS).items()}


def settings_rows(case: xr.Dataset, language: str, whole: bool) -> list[list[Any]]:
    rows: list[list[Any]] = []
    for key, since in formats.SETTINGS.items():
        text = str(case.attrs.get(key, ""))
        if since > 1 and not (whole or (text and since <= format_of(case))):
            continue
        rows.append([word(key, language), text if unescaped(text) == text else escaped(text)])
    for variable in SETTINGS.variables:
        value = as_floats(case[variable.name].values).item() if variable.name in case else np.nan
        rows.append([heading(variable, language), None if np.isnan(value) else value])
    return [[word(ITEM, language), word(VALUE, language)], *rows]


def read_settings(table: Table | None, draft: Draft) -> dict[str, Any]:
    """The attributes of the case."""
    if table is None or (column := table.value_column()) is None:
        return {}
    given: dict[str, tuple[int, Any]] = {}
    for row in table.rows:
        text, cell = row.keys[ITEM], row.cells.get(column)
        key = _SETTINGS.get(plain(text))
        if key is None and cell is not None:
            table.refuse(
                row, ITEM, tr("unknown setting {text!r}", text=text), choose_from(text, _names())
            )
        elif key in given:
            table.refuse(row, ITEM, tr("duplicate row: {text}", text=text), tr("Keep one of them."))
        elif cell is not None and formats.SETTINGS.get(key or "", 1) > draft.version:
            table.refuse(row, ITEM, *draft.too_new(text))
        elif isinstance(cell, BadCell):
            table.error(row.number, column, cell.problem, cell.fix)
        elif key:
            table.ledger.use(row.number, [table.key_columns[ITEM], column])
            given |= {} if cell is None else {key: (row.number, cell)}
    attrs = {key: unescaped(given[key][1]) for key in SETTING_WORDS if key in given}
    draft.units.mass = attrs.get("mass_unit", draft.units.mass)
    if "money_unit" in given:
        place = table.grid.place(given["money_unit"][0], column)
        draft.units.set_money(Stated(attrs["money_unit"], place))
    if "language" in attrs and not language_named(attrs["language"]):
        problem = tr("unknown language {text!r}", text=attrs["language"])
        table.error(
            given["language"][0], column, problem, choose_from(attrs["language"], LANGUAGE_NAMES)
        )
    draft.decimal_mark = attrs.pop("decimal_mark", "")
    if draft.decimal_mark not in ("", ".", ","):
        table.error(
            given["decimal_mark"][0], column, tr("the decimal mark is unknown"), tr("Give . or ,")
        )
        draft.decimal_mark = ""
    variables = {variable.name: variable for variable in SETTINGS.variables}
    for key, (number, _) in given.items():
        if key in variables:
            draft.store(table, variables[key], {}, (number, column))
        spot = Spot(table.grid, number, {}, "", {None: column}, frozenset())
        draft.places.add_spot(variables.get(key) or Input(key, (), Kind.LABEL), spot)
    return attrs


def _names() -> list[str]:
    is_english = language() == "en"
    inputs = [v.name if is_english else v.portuguese for v in SETTINGS.variables]
    return [word(key, language()) for key in SETTING_WORDS] + inputs
