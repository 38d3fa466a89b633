"""Reads a folder of CSV files, in whatever encoding and with whatever delimiter they were saved."""

from __future__ import annotations

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from linoplan.errors import Finding, InputError, bad_input
from linoplan.io.cells.error_values import error_in, mark_if_bad
from linoplan.io.cells.grid import MAX_CELLS, Grid, check_cell_count, check_file_size, text_of
from linoplan.io.layout import Sheet, header_words, key_text, sheet_named
from linoplan.io.text_files import decoded, oddities_of
from linoplan.text.language import tr

DELIMITERS = ",;\t|"
SUFFIXES = (".csv", ".tsv")
FIRST_CELLS = 100_000
"""How much of a large table is tried before more of it is read."""

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_STATED_DELIMITER = re.compile(r'"?sep=(.)')


def read_folder(folder: Path) -> tuple[list[Grid], list[Finding]]:
    """Give a grid for each file, and the errors of the files that could not be read.

    A file that is no table of a case gets an empty grid, so that the reader can still name it.
    """
    csv_files = csv_files_in(folder)
    tables = [file for file in csv_files if sheet_named(file.stem)]
    check_file_size(sum(file.stat().st_size for file in tables), folder)
    grids = [
        Grid(file.name, delimiter=",", is_table=file in csv_files)
        for file in _visible_files_in(folder)
        if file not in tables
    ]
    # A small file may have too few accents to tell its encoding by, so all are judged together.
    oddities = oddities_of(file.read_bytes() for file in tables)
    errors = []
    cell_count = 0
    for file in tables:
        try:
            text = decoded(file, oddities)
            delimiter = _delimiter(text, sheet_named(file.stem))
            cell_count += _rough_cell_count(text, delimiter)
            check_cell_count(cell_count, folder)
            grid = Grid(file.name, delimiter=delimiter)
            grid.rest = _fill(grid, text)
            next(grid.rest, None)
            grids.append(grid)
        except InputError as error:
            errors += error.findings
    return grids, errors


def read_csv_files(files: list[Path], sheet: Sheet) -> Iterator[Grid]:
    """A whole grid for each file, which is headed as that sheet is, whatever its name."""
    for file in files:
        check_file_size(file.stat().st_size, file)
    oddities = oddities_of(file.read_bytes() for file in files)
    for file in files:
        text = decoded(file, oddities)
        grid = Grid(file.name, delimiter=_delimiter(text, sheet))
        check_cell_count(_rough_cell_count(text, grid.delimiter), file)
        for _pause in _fill(grid, text):
            pass
        yield grid


def csv_files_in(folder: Path) -> list[Path]:
    return [file for file in _visible_files_in(folder) if file.suffix.lower() in SUFFIXES]


def _visible_files_in(folder: Path) -> list[Path]:
    """Without hidden files, and those by which Excel locks an open file."""
    files = (file for file in folder.iterdir() if file.is_file())
    return sorted(file for file in files if not file.name.startswith((".", "~$")))


def _rough_cell_count(text: str, delimiter: str) -> int:
    line_end = "\n" if "\n" in text else "\r"
    return text.count(delimiter) + text.count(line_end)


def _delimiter(text: str, sheet: Sheet | None) -> str:
    """The one that Excel's `sep=` line names, or else the one that splits the header most."""
    stated = _STATED_DELIMITER.match(text)
    if stated:
        return stated[1]
    words = set().union(*header_words(sheet)) if sheet else set()
    widths = {delimiter: _header_width(text, delimiter, words) for delimiter in DELIMITERS}
    best = max(widths, key=lambda delimiter: widths[delimiter])
    # One column has no delimiter to find, and a comma in it is part of a label.
    return "\t" if widths[best] == 1 else best


def _header_width(text: str, delimiter: str, words: set[str]) -> int:
    """How many fields that delimiter gives the header: an early line with one of those words."""
    first_lines = itertools.islice(io.StringIO(text[:1_000_000], newline=""), 200)
    width = 0
    try:
        for fields in csv.reader(first_lines, delimiter=delimiter, skipinitialspace=True):
            if not words.isdisjoint(map(key_text, fields[:100])):
                width = max(width, len(fields))
    except csv.Error:
        return 0
    return width


def _fill(grid: Grid, text: str) -> Iterator[None]:
    """Parse the text into the grid, with pauses, so that a huge wrong table is refused early.

    A list of labels is read with no pause, since the other tables depend on all of it.
    """
    sheet = sheet_named(grid.stem)
    next_pause = FIRST_CELLS if sheet and sheet.across else MAX_CELLS
    may_hold_errors = "#" in text or ":" in text  # as in #REF! and Err:502
    widths = {}
    cells_read = 0
    for line, fields in _records(grid, text):
        cells: dict[int, Any] = {
            column: field for column, field in enumerate(fields) if text_of(field)
        }
        if may_hold_errors:
            cells = {column: error_in(field) or field for column, field in cells.items()}
            for column, cell in cells.items():
                mark_if_bad(grid, (line, column), cell)
        if cells:
            grid.rows[line] = cells
            widths[line] = len(fields)
        cells_read += len(cells)
        if cells_read > next_pause:
            next_pause *= 8
            yield
    if grid.delimiter == "," and widths:
        grid.overlong = _overlong_lines(grid, widths)
    grid.rest = None


def _records(grid: Grid, text: str) -> Iterator[tuple[int, list[str]]]:
    """The fields of each record, with the line that it starts on. A quoted field may span lines."""
    lines = (found[0] for found in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=grid.delimiter, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            further_lines = reader.line_num - line
            if further_lines and _has_open_quote(fields, further_lines, grid.delimiter, text):
                raise csv.Error(tr("a quotation mark is not closed"))
            yield line, fields
            line = reader.line_num + 1
    except csv.Error as error:
        problem = tr("cannot be read: {reason}", reason=error.args[0])
        fix = tr("Mend the line, or save the file again.")
        raise bad_input("", problem, fix, grid.place(line)) from error


def _has_open_quote(fields: list[str], further_lines: int, delimiter: str, text: str) -> bool:
    """Whether a field of several lines is really rows that a stray quotation mark took in."""
    if not any(delimiter in field and "\n" in field for field in fields):
        return False
    return further_lines > 3 or text.count('"') % 2 == 1


def _overlong_lines(grid: Grid, widths: dict[int, int]) -> set[int]:
    """Lines whose extra fields are empty: a decimal comma with no quotes may have shifted them."""
    first_width = next(iter(widths.values()))
    usual = max(first_width, statistics.mode(widths.values()))
    return {line for line, width in widths.items() if width > usual > max(grid.rows[line])}
