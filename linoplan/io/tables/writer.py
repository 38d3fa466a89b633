"""Lays a case out as tables, which `workbook_out` and `folder_out` then put into files."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.findings import Findings
from linoplan.case.labels import own_dims
from linoplan.case.schema import RECORDS, SPELLINGS, STOCK, TIME, Input, Kind
from linoplan.io import layout
from linoplan.io.checks.datasets import tidy, time_dim
from linoplan.io.checks.spelling import standard_spelling
from linoplan.io.checks.unit_texts import split_unit
from linoplan.io.checks.variables import read_axes, read_variable
from linoplan.io.formats import own_names, stamped
from linoplan.io.layout import (
    ALL,
    ITEM,
    STOCK_SPELLINGS,
    Sheet,
    heading,
    headings_of,
    holds_origins,
    label_kind,
    plain,
    spelling,
    word,
)
from linoplan.io.released_names import first_format
from linoplan.io.tables.details import details_rows
from linoplan.io.tables.escaping import escaped, protected, unescaped
from linoplan.io.tables.own_data import own_data_rows
from linoplan.io.tables.settings import settings_rows
from linoplan.model.rules import INPUTS
from linoplan.text.wording import fold

Positions = dict[str, int | None]
"""The position of a label along each dimension. None stands for (all)."""


@dataclass(frozen=True)
class Page:
    """One sheet, with what is to be written on it."""

    sheet: Sheet
    rows: list[list[Any]]
    """The header, then the rows. A cell is text, a number, or None."""
    is_needed: bool = True
    """False if it holds neither values nor labels of its own."""
    columns: Sequence[Input] = ()
    """The variables that follow the keys, on a sheet with a column for each variable."""
    is_hidden: bool = False


def pages_of(
    case: xr.Dataset, language: str, *, blank: bool = False, whole: bool = False
) -> list[Page]:
    """Fill the sheets from a case. Those newer than format 1 appear only if the case uses them.

    Both options are for templates. `blank` says that the case has no ores or products yet.
    `whole` gives every sheet and column, and hides the optional sheets that are empty.
    """
    case = stamped(tidy(case))
    built_in = case.drop_vars(own_names(case))
    writer = _PageWriter(built_in, language, blank, whole)
    pages = [Page(layout.SETTINGS, settings_rows(built_in, language, whole))]
    for sheet in layout.CASE_SHEETS:
        page = writer.page(sheet)
        if whole or page.is_needed or sheet.first_format == 1:
            pages.append(page)
    own_data = own_data_rows(case, language)
    if own_data:
        pages.append(Page(layout.OWN_DATA, own_data))
    details = [] if blank else details_rows(case, writer.dims_when_read_back(), language)
    if details:
        pages.append(Page(layout.DETAILS, details))
    return pages


class _PageWriter:
    """Makes the pages of labels and built-in inputs."""

    def __init__(self, case: xr.Dataset, language: str, blank: bool, whole: bool) -> None:
        self.language = language
        self.blank = blank
        self.whole = whole
        self.time = time_dim(case)
        self.values: dict[str, np.ndarray] = {}
        """Each variable, with an axis for each dimension that it may have."""
        self.dims: dict[str, tuple[str, ...]] = {}
        """Those over which each variable is given, in the schema's order and words."""

        findings = Findings()
        axes = read_axes(case, self.time, Findings() if blank else findings)
        for name in INPUTS.keys() & case.variables.keys():
            findings.errors += self._take_variable(case, INPUTS[name], axes).errors
        findings.raise_errors()

        self.axes = {
            dim: labels if dim in case.dims or dim in RECORDS else []
            for dim, labels in axes.items()
        }
        self.axes[TIME] = axes[self.time]
        self._lookalikes = self._count_lookalikes()

    def _take_variable(self, case: xr.Dataset, variable: Input, axes: Any) -> Findings:
        """Keep a variable's values, and give the errors that prevent writing it.

        A wrong value is written as it is, to be mended in the tables. A wrong shape cannot be
        written, and neither can text that stands in place of numbers.
        """
        array = case[variable.name]
        findings = Findings()
        values = read_variable(case, variable, self.time, axes, findings)
        if values is None:
            return findings
        dims_in_case = own_dims(variable.dims, self.time)
        self.dims[variable.name] = tuple(
            dim
            for dim, dim_in_case in zip(variable.dims, dims_in_case, strict=True)
            if dim_in_case in array.dims
        )
        if variable.kind.is_text:
            as_spelled = array.transpose(*dims_in_case, missing_dims="ignore").values
            values = as_spelled.reshape(values.shape)
        self.values[variable.name] = values
        has_text_for_numbers = array.dtype.kind in "OU" and not variable.kind.is_text
        return findings if has_text_for_numbers else Findings()

    def _count_lookalikes(self) -> dict[str, Counter[str]]:
        """For each kind of label, how many are the same but for letter case and accents."""
        labels_by_kind = {dim: set(labels) for dim, labels in self.axes.items()}
        for name, values in self.values.items():
            if INPUTS[name].kind is Kind.LABEL:
                labels = labels_by_kind.setdefault(label_kind(INPUTS[name]), set())
                labels.update(values.ravel().tolist())
        return {kind: Counter(map(fold, labels)) for kind, labels in labels_by_kind.items()}

    def dims_when_read_back(self) -> dict[str, tuple[str, ...]]:
        """The dimensions that each variable will have when these pages are read."""
        return {
            name: own_dims(self._dims_in_table(INPUTS[name]), self.time)
            for name, values in self.values.items()
            if _has_value(values)
        }

    def _dims_in_table(self, variable: Input) -> tuple[str, ...]:
        return tuple(dim for dim in variable.dims if dim in RECORDS or self._varies(variable, dim))

    def page(self, sheet: Sheet) -> Page:
        filled = [
            variable
            for variable in self._variables_in_case(sheet)
            if _has_value(self.values[variable.name])
        ]
        if sheet.across:
            columns = []
            rows = self._rows_with_labels_across(sheet)
        else:
            columns = self._columns_to_show(sheet, filled)
            rows = self._rows_with_variables_across(sheet, columns)
        has_labels = bool(sheet.lists and self.axes[sheet.lists])
        is_for_first_plan = sheet in layout.FIRST_SHEETS
        is_needed = bool(filled) or has_labels or (self.blank and is_for_first_plan)
        if self.whole and not is_needed and not is_for_first_plan:
            header = rows[0]
            return Page(sheet, [header], is_needed, columns, is_hidden=True)
        return Page(sheet, rows, is_needed, columns)

    def _columns_to_show(self, sheet: Sheet, filled: list[Input]) -> list[Input]:
        """None newer than the case needs, so that an earlier release can still read the sheet."""
        if self.whole:
            return sheet.fields
        newest = max(map(first_format, filled), default=sheet.first_format)
        return [variable for variable in sheet.fields if first_format(variable) <= newest]

    def _rows_with_variables_across(self, sheet: Sheet, columns: list[Input]) -> list[list[Any]]:
        """A row for each label or record, and a column for each variable."""
        if sheet.records:
            return self._rows_of_records(sheet, columns)
        headings = [heading(variable, self.language) for variable in columns]
        header = self._key_headings(sheet) + headings
        dim = sheet.lists
        rows = [header]
        for position in self._positions(dim, self._variables_in_case(sheet)):
            cells = [self._cell(variable, {dim: position}) for variable in columns]
            rows.append([self._key(dim, position), *cells])
        return rows

    def _rows_of_records(self, sheet: Sheet, fields: list[Input]) -> list[list[Any]]:
        """Records have no row for (all), so a value that holds for all of them is repeated."""
        header = [heading(field, self.language) for field in fields]
        columns: list[tuple[Input, Positions]] = [(field, {}) for field in fields]
        for position in self._positions_beside(sheet):
            header.append(self._heading_beside(sheet, position))
            columns.append((sheet.variable_beside, {sheet.beside: position}))

        rows = [header]
        for record in range(len(self.axes[sheet.records])):
            cells = []
            for variable, at in columns:
                position = record if self._varies(variable, sheet.records) else None
                cells.append(self._cell(variable, at | {sheet.records: position}))
            rows.append(cells)
        return rows

    def _positions_beside(self, sheet: Sheet) -> list[int | None]:
        if not sheet.beside:
            return []
        variable = sheet.variable_beside
        return self._positions(sheet.beside, [variable] if variable.name in self.values else [])

    def _heading_beside(self, sheet: Sheet, position: int | None) -> str:
        """A parameter that is called Cost must not be read back as the lot's cost."""
        text = self._key(sheet.beside, position)
        name, _ = split_unit(text)
        return escaped(text) if plain(name) in headings_of(sheet) else text

    def _rows_with_labels_across(self, sheet: Sheet) -> list[list[Any]]:
        """The rows of one label stand together. An empty sheet keeps its rows, to be filled in."""
        variables = self._variables_in_case(sheet)
        columns = self._positions(sheet.across, variables)
        header = self._key_headings(sheet) + [self._key(sheet.across, column) for column in columns]
        rows: list[tuple[int, list[Any]]] = []
        for variable in variables or sheet.variables[:1]:
            rows += self._rows_of(variable, sheet, columns)
        rows.sort(key=lambda pair: pair[0])
        return [header, *(row for _, row in rows)]

    def _rows_of(
        self, variable: Input, sheet: Sheet, columns: list[int | None]
    ) -> Iterator[tuple[int, list[Any]]]:
        """One variable's rows, each after the position of its first label, or -1 for (all)."""
        dims = [key for key in sheet.keys if key != ITEM]
        item = heading(variable, self.language)
        positions = [self._row_positions(variable, sheet, dim) for dim in dims]
        for index in itertools.product(*positions):
            at = dict(zip(dims, index, strict=True))
            cells = [self._cell(variable, at | {sheet.across: column}) for column in columns]
            if ITEM in sheet.keys and all(cell is None for cell in cells):
                continue
            keys = [item if key == ITEM else self._key(key, at[key]) for key in sheet.keys]
            order = index[0] if index and index[0] is not None else -1
            yield order, keys + cells

    def _row_positions(self, variable: Input, sheet: Sheet, dim: str) -> list[int | None]:
        every_label = self._positions(dim, [])
        if variable.name not in self.values or self._varies(variable, dim):
            return every_label
        if dim == sheet.lists:  # the labels need their rows, even with no values in them
            return [None, *every_label]
        return [None]

    def _positions(self, dim: str, variables: list[Input]) -> list[int | None]:
        """Those of the labels, after None for (all) if one of the variables needs it."""
        every_label = range(len(self.axes[dim]))
        if all(self._varies(variable, dim) for variable in variables):
            return [*every_label]
        return [None, *every_label]

    def _variables_in_case(self, sheet: Sheet) -> list[Input]:
        return [variable for variable in sheet.variables if variable.name in self.values]

    def _varies(self, variable: Input, dim: str) -> bool:
        return dim in self.dims.get(variable.name, ())

    def _key_headings(self, sheet: Sheet) -> list[Any]:
        return [word(key, self.language) for key in own_dims(sheet.keys, self.time)]

    def _key(self, dim: str, position: int | None) -> str:
        if position is None:
            return word(ALL, self.language)
        return self._label(dim, self.axes[dim][position])

    def _label(self, kind: str, label: str) -> str:
        """Escaped where the reader would otherwise take it for another label, or for a total."""
        has_lookalike = self._lookalikes[kind][fold(label)] > 1
        return escaped(label) if has_lookalike else protected(label)

    def _cell(self, variable: Input, at: Positions) -> Any:
        """A value stands under the labels that it varies over, and under (all) for the rest."""
        named_dims = {dim for dim, position in at.items() if position is not None}
        if variable.name not in self.values or named_dims != set(self.dims[variable.name]):
            return None
        index = tuple(at.get(dim) or 0 for dim in variable.dims)
        value = self.values[variable.name][index].item()
        if value == "" or value != value:  # only NaN differs from itself
            return None
        return self._text(variable, value) if variable.kind.is_text else value

    def _text(self, variable: Input, text: str) -> str:
        """A text value, written so that it is read back exactly."""
        if variable.kind in SPELLINGS:
            is_usual_spelling = standard_spelling(variable.kind, text) == text
            return (
                spelling(variable.kind, text, self.language) if is_usual_spelling else escaped(text)
            )
        if variable.kind is Kind.FORMULA:
            would_change = text.startswith("=") or unescaped(text) != text
            return escaped(text) if would_change else text
        if holds_origins(variable) and plain(text) in STOCK_SPELLINGS:
            return self._word_for_stock() if text == STOCK else escaped(text)
        return self._label(label_kind(variable), text)

    def _word_for_stock(self) -> str:
        translated = word(STOCK, self.language)
        is_also_a_period = fold(translated) in map(fold, self.axes[TIME])
        return escaped(STOCK) if is_also_a_period else translated


def _has_value(values: np.ndarray) -> bool:
    is_filled = values != "" if values.dtype.kind == "U" else ~np.isnan(values)
    return bool(is_filled.any())
