"""The cells of actuals: a grid for each sheet or CSV file that is read, or for a DataFrame."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from linoplan.errors import Finding, bad_input
from linoplan.io.atomic import FilePath, existing_file, expanded, unreadable
from linoplan.io.cells.appearance import reading_sheets
from linoplan.io.cells.csv_folder import SUFFIXES, csv_files_in, read_csv_files
from linoplan.io.cells.grid import Grid, Position, text_of
from linoplan.io.cells.workbook_in import read_workbook
from linoplan.io.layout import plain
from linoplan.io.signatures import WORKBOOKS
from linoplan.io.tables.sheets import NAMES_OF_HELP
from linoplan.planning.periods.actuals.layout import ONLY_SHEET, SHEET, TITLES
from linoplan.text.language import tr


class _Frame(Grid):
    """A DataFrame. Its rows are counted from the first one below the headings."""

    def place(self, row: int | None = None, column: int | None = None) -> str:
        if self.is_turned or not row or row == 1:
            return self.name
        return tr("actuals, row {row}", row=row - 1)

    def span(self, cells: list[Position]) -> str:
        return self.place(*min(cells))


def grids_of(source: FilePath | pd.DataFrame) -> list[Grid]:
    if isinstance(source, pd.DataFrame):
        return [_grid_of_frame(source)]
    try:
        return _grids_of_file(source)
    except OSError as error:
        raise unreadable(source, error) from error


def _grid_of_frame(frame: pd.DataFrame) -> Grid:
    if any(frame.index.names):
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    grid = _Frame("actuals")
    for row, line in enumerate([list(frame.columns), *values], start=1):
        cells = {column: cell for column, cell in enumerate(line) if text_of(cell)}
        if cells:
            grid.rows[row] = cells
    return grid


def _grids_of_file(source: FilePath) -> list[Grid]:
    if expanded(source).is_dir():
        files = csv_files_in(expanded(source))
        return _without_help(list(read_csv_files(files, SHEET)))
    file = existing_file(source)
    if file.suffix.lower() in SUFFIXES:
        return list(read_csv_files([file], SHEET))
    if file.suffix.lower() not in WORKBOOKS:
        fix = tr("Give a workbook, a .csv file or a folder of CSV files.")
        raise bad_input("", tr("is not a table of actuals"), fix, file.name)
    return _sheets(file)


def _sheets(file: Path) -> list[Grid]:
    """The one that is named Actuals, or else all."""
    with reading_sheets(_is_named_actuals):
        grids = read_workbook(file)
    named = [grid for grid in grids if _is_named_actuals(grid.name)]
    if len(named) > 1:
        fix = tr("Name the one to read Actuals or Realizado.")
        raise bad_input("", tr("has several sheets"), fix, file.name)
    if named:
        named[0].doubts += _template_sheets_left_out(grids, named[0])
        return named
    with reading_sheets(lambda name: True):
        return _without_help(read_workbook(file))


def _is_named_actuals(name: str) -> bool:
    return plain(name) in ONLY_SHEET


def _without_help(grids: list[Grid]) -> list[Grid]:
    """Without those that are for people to read, unless there is nothing else."""
    return [grid for grid in grids if plain(grid.stem) not in NAMES_OF_HELP] or grids


def _template_sheets_left_out(grids: list[Grid], only: Grid) -> list[Finding]:
    names = set(map(plain, TITLES))
    problem = tr("was not read, since there is a sheet {name!r}", name=only.name)
    fix = tr("To have every sheet read, give that one another name.")
    left_out = [grid for grid in grids if plain(grid.name) in names]
    return [Finding("", problem, fix, place=grid.place()) for grid in left_out]
