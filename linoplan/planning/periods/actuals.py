"""Reads the table of what was really made and shipped."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.errors import Finding, InputError, bad_input
from linoplan.io.atomic import FilePath, existing_file
from linoplan.io.cells.grid import MAX_BYTES, BadCell, Grid, text_of, too_large
from linoplan.io.tables.numbers import Habits, NumberReader
from linoplan.io.text_files import decoded
from linoplan.text.language import language, tr
from linoplan.text.wording import choose_from, fold, listing

COLUMNS = {
    "primary": ("ore", "minério", "primary", "primary product", "produto primário"),
    "product": ("product", "produto", "final product", "produto final"),
    "made": ("made", "produzido", "production", "produção"),
    "fed": ("fed", "alimentado", "feed", "alimentação"),
    "shipped": ("shipped", "expedido", "delivered", "entregue", "embarcado"),
    "stock": ("stock", "estoque", "measured stock", "estoque medido"),
}
"""The usual heading in English and in Portuguese, then the others."""
_NAMED = {fold(heading): name for name, headings in COLUMNS.items() for heading in headings}


@dataclass
class Actuals:
    """By primary, and `shipped` by primary and product. NaN is not given."""

    masses: dict[str, np.ndarray]
    places: dict[int, str] = field(default_factory=dict)
    """Each primary's first row."""

    @classmethod
    def none(cls, case: Case) -> Actuals:
        masses = {name: np.full(case.shape("primary"), np.nan) for name in ("made", "fed", "stock")}
        return cls(masses | {"shipped": np.full(case.shape("primary", "product"), np.nan)})


class _Frame(Grid):
    def place(self, row: int | None = None, column: int | None = None) -> str:
        return tr("actuals, row {row}", row=row - 1) if row and row > 1 else "actuals"


def read_actuals(source: FilePath | pd.DataFrame, case: Case) -> Actuals:
    grid = _grid(source)
    if len(grid.rows) < 2:
        fix = tr("Give a row of headings, and a row for each ore or shipment.")
        raise bad_input("", tr("has no rows of actuals"), fix, grid.place())
    head, *body = sorted(grid.rows)
    columns, actuals = _columns(grid, head, case), Actuals.none(case)
    masses = {name: c for name, c in columns.items() if name in actuals.masses}
    habits = Habits.of(grid.rows[row].get(c) for row in body for c in masses.values())
    numbers = NumberReader(habits, set(), grid.delimiter, "", case.mass_unit)
    errors: list[Finding] = []

    def refuse(row: int, column: int | None, problem: str, fix: str) -> None:
        errors.append(Finding("", problem, fix, place=grid.place(row, column)))

    for row in body:
        cells, before, at = grid.rows[row], len(errors), {}
        for column in cells.keys() - set(columns.values()):
            problem = tr("{value!r} is under no heading", value=text_of(cells[column]))
            refuse(row, column, problem, tr("Delete it, or quote a number that holds a comma."))
        for dim in ("primary", "product"):
            label = text_of(cells.get(columns.get(dim, -1)))
            if label in case.axes[dim]:
                at[dim] = case.axes[dim].index(label)
            elif label or dim == "primary":
                problem = tr("{name!r} is unknown", name=label) if label else tr("names no ore")
                refuse(row, columns[dim], problem, choose_from(label, case.axes[dim]))
        if len(errors) > before:
            continue
        actuals.places.setdefault(at["primary"], grid.place(row))
        for name in (name for name, column in masses.items() if column in cells):
            try:
                mass = numbers.read(cells[masses[name]], case.inputs["must_use"])
                _enter(actuals.masses[name], at, mass, text_of(cells[masses[name]]), case)
            except BadCell as bad:
                refuse(row, masses[name], bad.problem, bad.fix)
    if errors:
        raise InputError(errors)
    return actuals


def _enter(table: np.ndarray, at: dict[str, int], mass: float, text: str, case: Case) -> None:
    if not 0 <= mass < np.inf:
        raise BadCell(tr("{value} is not a mass", value=text), tr("Give 0 or more."))
    if len(cell := tuple(at.values())[: table.ndim]) < table.ndim:
        problem = tr("{value} is shipped in no product", value=text)
        raise BadCell(problem, tr("Name the product, with a row for each."))
    names = {dim: case.axes[dim][n] for dim, n in zip(at, cell, strict=False)}
    if table.ndim == 2 and mass and not case.same_family[cell]:
        problem = tr("{primary} and {product} are of different families", **names)
        raise BadCell(problem, tr("Check the ore and the product."))
    if not np.isnan(table[cell]):
        problem = tr(
            "{value} is a second figure for {names}", value=text, names=listing(names.values())
        )
        raise BadCell(problem, tr("Give the total once."))
    table[cell] = mass


def _columns(grid: Grid, head: int, case: Case) -> dict[str, int]:
    usual = {name: headings[language() == "pt"] for name, headings in COLUMNS.items()}
    columns: dict[str, int] = {}
    for column, cell in grid.rows[head].items():
        text, unit, place = text_of(cell), fold(case.mass_unit), grid.place(head, column)
        name = _NAMED.get(fold(text).removesuffix(f" ({unit})").removesuffix(f", {unit}"))
        if not name or name in columns:
            problem = tr("the heading {name!r} is unknown or repeated", name=text)
            fix = tr(
                "Use {names} once each, with masses in {unit}.",
                names=listing(usual.values()),
                unit=case.mass_unit,
            )
            raise bad_input("", problem, fix, place)
        columns[name] = column
    if "primary" not in columns or not columns.keys() - {"primary", "product"}:
        fix = tr(
            "Give {ore}, and {masses}.",
            ore=usual["primary"],
            masses=listing([*usual.values()][2:], last="or"),
        )
        raise bad_input("", tr("lacks a column"), fix, grid.place(head))
    return columns


def _grid(source: FilePath | pd.DataFrame) -> Grid:
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if any(source.index.names) else source
        values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        return _filled(_Frame("actuals"), [list(frame.columns), *values])
    file = existing_file(source)
    if file.suffix.lower() == ".xlsx":
        return _sheet(file)
    if file.suffix.lower() not in (".csv", ".tsv"):
        raise bad_input(
            "", tr("is not a table of actuals"), tr("Give a .csv or .xlsx file."), file.name
        )
    if file.stat().st_size > MAX_BYTES:
        raise too_large(file, f"{file.stat().st_size // 2**20} MB")
    text = decoded(file)
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    try:
        lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True))
    except csv.Error as error:
        fix = tr("Mend the line, or save the file again.")
        raise bad_input("", tr("cannot be read: {error}", error=error), fix, file.name) from error
    return _filled(Grid(file.name, delimiter=delimiter), lines)


def _sheet(file: Path) -> Grid:
    import openpyxl

    from linoplan.io.cells.workbook_in import read_workbook

    # That refuses a damaged or huge file, but reads the cells of a case's sheets only.
    names = [grid.name for grid in read_workbook(file)]
    names = [name for name in names if fold(name) in ("actuals", "realizado")] or names
    if len(names) > 1:
        fix = tr("Name the one to read Actuals or Realizado.")
        raise bad_input("", tr("has several sheets"), fix, file.name)
    if not names:
        return Grid(file.name, delimiter=",")

    def read(values: bool) -> Grid:
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=values)) as book:
            book[names[0]].reset_dimensions()
            return _filled(Grid(names[0]), book[names[0]].iter_rows(values_only=True))

    with zipfile.ZipFile(file) as archive:
        is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    grid = read(True)
    for row, cells in read(False).rows.items():
        for column, cell in cells.items():
            value = grid.rows.get(row, {}).get(column)
            if str(cell).startswith("=") and is_stale and not value:
                problem = tr("the formula {formula} has not been calculated", formula=cell)
                fix = tr("Open the workbook and save it, or type the value.")
                raise bad_input("", problem, fix, grid.place(row, column))
    return grid


def _filled(grid: Grid, lines: Iterable[Iterable[object]]) -> Grid:
    for row, line in enumerate(lines, start=1):
        if cells := {column: cell for column, cell in enumerate(line) if text_of(cell)}:
            grid.rows[row] = cells
    return grid
