"""From a case to tables."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.findings import Findings
from linoplan.case.labels import own_dims
from linoplan.case.schema import RECORDS, SPELLINGS, STOCK, TIME, Input, Kind
from linoplan.io import layout
from linoplan.io.checks.datasets import own_names, tidy, time_dim
from linoplan.io.checks.variables import read_axes, read_variable, spelled
from linoplan.io.formats import stamped
from linoplan.io.layout import ALL, ITEM, Sheet, heading, label_kind, spelling, word
from linoplan.io.released_names import first_format
from linoplan.io.tables.details import details_rows
from linoplan.io.tables.escaping import escaped, protected, unescaped
from linoplan.io.tables.own_data import own_data_rows
from linoplan.io.tables.settings import settings_rows
from linoplan.model.rules import INPUTS
from linoplan.text.wording import fold


@dataclass(frozen=True)
class Page:
    sheet: Sheet
    rows: list[list[Any]]
    """The header, then the rows. A cell is text, a number, or None."""
    is_needed: bool = True
    """False if it holds neither values nor labels of its own."""
    columns: Sequence[Input] = ()
    """Those after the keys, where each column is a variable."""
    is_hidden: bool = False


def pages_of(
    case: xr.Dataset, language: str, *, blank: bool = False, whole: bool = False
) -> list[Page]:
    """The sheets, filled from the case. Newer inputs appear only where used, unless `whole`.

    That is for a template, which hides the optional sheets that are empty.
    """
    case = stamped(tidy(case))
    ours = case.drop_vars(own_names(case))
    writer = _Writer(ours, language, blank, whole)
    pages = [Page(layout.SETTINGS, settings_rows(ours, language, whole))]
    filled = map(writer.page, layout.CASE_SHEETS)
    pages += [page for page in filled if whole or page.is_needed or page.sheet.since == 1]
    extras = {
        layout.OWN_DATA: own_data_rows(case, language),
        layout.DETAILS: [] if blank else details_rows(case, writer.read_back(), language),
    }
    return pages + [Page(sheet, rows) for sheet, rows in extras.items() if rows]


class _Writer:
    def __init__(self, case: xr.Dataset, language: str, blank: bool, whole: bool) -> None:
        self.case, self.language, self.time = case, language, time_dim(case)
        self.blank, self.whole = blank, whole
        # Values may be wrong, to be mended in the tables. Their shape has to be right.
        findings = Findings()
        axes = read_axes(case, self.time, Findings() if blank else findings)
        self.values: dict[str, np.ndarray] = {}
        self.dims: dict[str, tuple[str, ...]] = {}
        """Those over which each variable is given, in the schema's order and words."""
        for name in INPUTS.keys() & case.variables.keys():
            variable, given, errors = INPUTS[name], case[name], Findings()
            values = read_variable(case, variable, self.time, axes, errors)
            if values is None or (given.dtype.kind in "OU" and not variable.kind.is_text):
                findings.errors += errors.errors
            if values is None:
                continue
            own = dict(zip(own_dims(variable.dims, self.time), variable.dims, strict=True))
            self.dims[name] = tuple(dim for key, dim in own.items() if key in given.dims)
            if variable.kind.is_text:  # as it was spelled
                values = given.transpose(*own, missing_dims="ignore").values.reshape(values.shape)
            self.values[name] = values
        findings.raise_errors()
        self.axes = {d: v if d in case.dims or d in RECORDS else [] for d, v in axes.items()}
        self.axes[TIME] = axes[self.time]

        names: dict[str, set[str]] = {dim: set(labels) for dim, labels in self.axes.items()}
        for name, values in self.values.items():
            if INPUTS[name].kind is Kind.LABEL:
                names.setdefault(label_kind(INPUTS[name]), set()).update(values.ravel().tolist())
        self._alike = {kind: Counter(map(fold, labels)) for kind, labels in names.items()}

    def read_back(self) -> dict[str, tuple[str, ...]]:
        filled = (name for name, values in self.values.items() if _given(values).any())
        return {name: own_dims(self.dims[name], self.time) for name in filled}

    def page(self, sheet: Sheet) -> Page:
        filled = [v for v in self._variables(sheet) if _given(self.values[v.name]).any()]
        newest = max((first_format(v) for v in filled), default=sheet.since)
        shown = [
            v
            for v in sheet.variables
            if not sheet.across and (self.whole or first_format(v) <= newest)
        ]
        rows = self._matrix(sheet) if sheet.across else self._columns(sheet, shown)
        has_labels = bool(sheet.lists and self.axes[sheet.lists])
        is_first = sheet in layout.FIRST_SHEETS
        is_needed = bool(filled) or has_labels or (self.blank and is_first)
        is_spare = self.whole and not (is_needed or is_first)
        return Page(sheet, rows[:1] if is_spare else rows, is_needed, shown, is_spare)

    def _columns(self, sheet: Sheet, shown: list[Input]) -> list[list[Any]]:
        """A row for each label or record, and a column for each variable."""
        dim, headings = sheet.lists or sheet.records, self._key_headings(sheet)
        rows = [headings + [heading(v, self.language) for v in shown]]
        for i in self._positions(dim, self._variables(sheet) if sheet.keys else []):
            # A record has no row for (all), so one value for all of them is repeated.
            at = ({dim: i if sheet.keys or self._varies(v, dim) else None} for v in shown)
            cells = map(self._cell, shown, at)
            rows.append([*(self._key(dim, i) for _ in sheet.keys), *cells])
        return rows

    def _matrix(self, sheet: Sheet) -> list[list[Any]]:
        """Each label's rows stand together. An empty sheet keeps its rows, to be filled in."""
        given, dims = self._variables(sheet), [key for key in sheet.keys if key != ITEM]
        columns = self._positions(sheet.across, given)
        header = self._key_headings(sheet) + [self._key(sheet.across, c) for c in columns]
        rows = []
        for variable in given or sheet.variables[:1]:
            for index in itertools.product(*(self._rows_of(variable, sheet, d) for d in dims)):
                at = dict(zip(dims, index, strict=True))
                cells = [self._cell(variable, at | {sheet.across: c}) for c in columns]
                if ITEM not in sheet.keys or any(cell is not None for cell in cells):
                    item = heading(variable, self.language)
                    keys = [item if k == ITEM else self._key(k, at[k]) for k in sheet.keys]
                    rows.append((index[0] if index and index[0] is not None else -1, keys + cells))
        return [header, *(row for _, row in sorted(rows, key=lambda pair: pair[0]))]

    def _rows_of(self, variable: Input, sheet: Sheet, dim: str) -> list[int | None]:
        if variable.name not in self.values or self._varies(variable, dim):
            return self._positions(dim, [])
        return self._positions(dim, [variable]) if dim == sheet.lists else [None]

    def _positions(self, dim: str, variables: list[Input]) -> list[int | None]:
        """Those of the labels, after None for (all) if one of the variables needs it."""
        every = range(len(self.axes[dim]))
        return [*every] if all(self._varies(v, dim) for v in variables) else [None, *every]

    def _variables(self, sheet: Sheet) -> list[Input]:
        return [variable for variable in sheet.variables if variable.name in self.values]

    def _varies(self, variable: Input, dim: str) -> bool:
        return dim in self.dims.get(variable.name, ())

    def _key_headings(self, sheet: Sheet) -> list[Any]:
        return [word(key, self.language) for key in own_dims(sheet.keys, self.time)]

    def _key(self, dim: str, i: int | None) -> str:
        return word(ALL, self.language) if i is None else self._label(dim, self.axes[dim][i])

    def _label(self, kind: str, label: str) -> str:
        return escaped(label) if self._alike[kind][fold(label)] > 1 else protected(label)

    def _cell(self, variable: Input, at: dict[str, int | None]) -> Any:
        """A value stands under the labels that it varies over, and under (all) for the rest."""
        named = {dim for dim, i in at.items() if i is not None}
        if variable.name not in self.values or named != set(self.dims[variable.name]):
            return None
        index = tuple(at.get(dim) or 0 for dim in variable.dims)
        value = self.values[variable.name][index].item()
        if value == "" or value != value:
            return None
        portuguese = self.language == "pt"
        if variable.kind in SPELLINGS:
            if spelled(variable.kind, value) != value:
                return escaped(value)
            return spelling(variable.kind, value, self.language)
        if variable.kind is Kind.FORMULA:
            return escaped(value) if value[0] == "=" or unescaped(value) != value else value
        if variable.names == "origin" and value == STOCK:
            return "Estoque" if portuguese and "estoque" not in self._alike[TIME] else STOCK
        return self._label(label_kind(variable), value) if variable.kind is Kind.LABEL else value


def _given(values: np.ndarray) -> np.ndarray:
    return values != "" if values.dtype.kind == "U" else ~np.isnan(values)
