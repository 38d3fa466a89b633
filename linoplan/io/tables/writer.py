"""From a case to tables."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from linoplan.case.findings import Findings
from linoplan.case.labels import own_dims, tidy, time_dim
from linoplan.case.reading import read_axes, read_variable, spelled
from linoplan.io.tables import layout
from linoplan.io.tables.details import details_rows
from linoplan.io.tables.draft import label_kind
from linoplan.io.tables.escaping import escaped, needs_escaping
from linoplan.io.tables.layout import ALL, ITEM, Sheet, heading, word
from linoplan.io.tables.own_data import own_data_rows
from linoplan.io.tables.settings import settings_rows
from linoplan.schema import SPELLINGS, STOCK, TIME, VARIABLES, Kind, Variable
from linoplan.wording import fold


@dataclass(frozen=True)
class Page:
    sheet: Sheet
    rows: list[list[Any]]
    """The header, then the rows. A cell is text, a number, or None."""
    is_needed: bool = True
    """False if it holds neither values nor labels of its own."""


def pages_of(case: xr.Dataset, language: str, *, blank: bool = False) -> list[Page]:
    """Every sheet of the layout, filled from the case."""
    case = tidy(case)
    writer = _Writer(case, language, blank)
    pages = [Page(layout.SETTINGS, settings_rows(case, language))]
    pages += [writer.page(sheet) for sheet in layout.CASE_SHEETS]
    extras = {
        layout.OWN_DATA: own_data_rows(case, language),
        layout.DETAILS: [] if blank else details_rows(case, writer.read_back(), language),
    }
    return pages + [Page(sheet, rows) for sheet, rows in extras.items() if rows]


class _Writer:
    def __init__(self, case: xr.Dataset, language: str, blank: bool) -> None:
        self.case, self.language, self.time = case, language, time_dim(case)
        self.blank = blank
        # Values may be wrong, to be mended in the tables. Their shape has to be right.
        findings = Findings()
        axes = read_axes(case, self.time, Findings() if blank else findings)
        self.values: dict[str, np.ndarray] = {}
        for name in VARIABLES.keys() & case.variables.keys():
            shape_errors = Findings()
            values = read_variable(case, VARIABLES[name], self.time, axes, shape_errors)
            if values is None or (
                case[name].dtype.kind in "OU" and not VARIABLES[name].kind.is_text
            ):
                findings.errors += shape_errors.errors
            if values is not None and VARIABLES[name].kind.is_text:
                dims = [
                    dim
                    for dim in own_dims(VARIABLES[name].dims, self.time)
                    if dim in case[name].dims
                ]
                values = case[name].transpose(*dims).values.reshape(values.shape)
            if values is not None:
                self.values[name] = values
        findings.raise_errors()
        self.axes = {dim: labels if dim in case.dims else [] for dim, labels in axes.items()}
        self.axes |= {TIME: axes[self.time], "imposed": axes["imposed"]}

        names: dict[str, set[str]] = {dim: set(labels) for dim, labels in self.axes.items()}
        for name, values in self.values.items():
            if VARIABLES[name].kind is Kind.LABEL:
                names.setdefault(label_kind(VARIABLES[name]), set()).update(values.ravel().tolist())
        self._alike = {kind: Counter(map(fold, labels)) for kind, labels in names.items()}

    def read_back(self) -> dict[str, tuple[str, ...]]:
        return {
            name: tuple(
                d for d in own_dims(VARIABLES[name].dims, self.time) if d in self.case[name].dims
            )
            for name, values in self.values.items()
            if _given(values).any()
        }

    def page(self, sheet: Sheet) -> Page:
        rows = self._matrix(sheet) if sheet.across else self._columns(sheet)
        has_values = any(
            _given(self.values[v.name]).any() for v in sheet.variables if v.name in self.values
        )
        return Page(
            sheet, rows, self.blank or has_values or bool(sheet.lists and self.axes[sheet.lists])
        )

    def _columns(self, sheet: Sheet) -> list[list[Any]]:
        """A row for each label or record, and a column for each variable."""
        dim, variables = (
            sheet.lists or sheet.records,
            [v for v in sheet.variables if not sheet.only],
        )
        header = [
            *map(self._key_heading, sheet.keys),
            *(heading(v, self.language) for v in variables),
        ]
        positions: list[int | None] = [*range(len(self.axes[dim]))]
        if sheet.keys and any(
            v.name in self.values and not self._varies(v, dim) for v in variables
        ):
            positions.insert(0, None)
        rows: list[list[Any]] = [header]
        for i in positions:
            shown = [sheet.records or self._varies(v, dim) == (i is not None) for v in variables]
            cells = [
                self._cell(v, {dim: i}) if show else None
                for v, show in zip(variables, shown, strict=True)
            ]
            rows.append([self._key(dim, i)] * len(sheet.keys) + cells)
        return rows

    def _matrix(self, sheet: Sheet) -> list[list[Any]]:
        given = [v for v in sheet.variables if v.name in self.values]
        columns: list[int | None] = [*range(len(self.axes[sheet.across]))]
        if any(not self._varies(v, sheet.across) for v in given):
            columns.insert(0, None)
        rows: list[list[Any]] = [
            [*map(self._key_heading, sheet.keys), *(self._key(sheet.across, c) for c in columns)]
        ]
        for variable, at in self._matrix_rows(sheet, given):
            shown = variable in given and all(
                self._varies(variable, d) == (i is not None) for d, i in at.items()
            )
            across = self._varies(variable, sheet.across)
            cells = [
                self._cell(variable, at | {sheet.across: c})
                if shown and across == (c is not None)
                else None
                for c in columns
            ]
            if ITEM in sheet.keys and not any(cell is not None for cell in cells):
                continue
            keys = [
                heading(variable, self.language) if k == ITEM else self._key(k, at[k])
                for k in sheet.keys
            ]
            rows.append(keys + cells)
        return rows

    def _matrix_rows(
        self, sheet: Sheet, given: list[Variable]
    ) -> Iterator[tuple[Variable, dict[str, int | None]]]:
        """Each label's rows stand together. An empty sheet keeps its rows, to be filled in."""
        dims = [key for key in sheet.keys if key != ITEM]
        variables = given or (sheet.variables if ITEM not in sheet.keys else [])

        def positions(variable: Variable, dim: str) -> list[int | None]:
            every: list[int | None] = [*range(len(self.axes[dim]))]
            if variable not in given or self._varies(variable, dim):
                return every
            return [None, *every] if dim == sheet.lists else [None]

        rows = [
            (variable, dict(zip(dims, at, strict=True)))
            for variable in variables
            for at in itertools.product(*(positions(variable, dim) for dim in dims))
        ]
        first = [-1 if not dims or at[dims[0]] is None else at[dims[0]] for _, at in rows]
        return (rows[i] for i in np.argsort(np.array(first, dtype=int), kind="stable"))

    def _varies(self, variable: Variable, dim: str) -> bool:
        return (
            variable.name in self.values
            and own_dims((dim,), self.time)[0] in self.case[variable.name].dims
        )

    def _key_heading(self, key: str) -> str:
        return word(self.time if key == TIME else key, self.language)

    def _key(self, dim: str, position: int | None) -> str:
        return (
            word(ALL, self.language)
            if position is None
            else self._label(dim, self.axes[dim][position])
        )

    def _label(self, kind: str, label: str) -> str:
        return (
            escaped(label) if needs_escaping(label) or self._alike[kind][fold(label)] > 1 else label
        )

    def _cell(self, variable: Variable, at: dict[str, int | None]) -> Any:
        if variable.name not in self.values:
            return None
        index = tuple(
            (at.get(dim) or 0) if self._varies(variable, dim) else 0 for dim in variable.dims
        )
        value = self.values[variable.name][index].item()
        if value == "" or value != value:
            return None
        portuguese = self.language == "pt"
        if variable.kind in SPELLINGS:
            if spelled(variable.kind, value) != value:
                return escaped(value)
            return (
                SPELLINGS[variable.kind][value][0]
                if portuguese and variable.kind is Kind.TRANSPORT
                else value
            )
        if variable.name == "imposed_origin" and value == STOCK:
            return "Estoque" if portuguese and "estoque" not in self._alike[TIME] else STOCK
        return self._label(label_kind(variable), value) if variable.kind is Kind.LABEL else value


def _given(values: np.ndarray) -> np.ndarray:
    return values != "" if values.dtype.kind == "U" else ~np.isnan(values)
