"""A folder of CSV files, in whatever encoding and with whatever delimiter they were saved."""

from __future__ import annotations

import csv
import io
import itertools
import os
import re
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from linoplan.errors import Finding, InputError, bad_input
from linoplan.io.atomic import scratch_folder, unwritable
from linoplan.io.cells.error_values import error_in, mark_if_bad
from linoplan.io.cells.grid import MAX_BYTES, MAX_CELLS, Grid, text_of, too_large
from linoplan.io.tables.escaping import escaped
from linoplan.io.tables.layout import PRIMARIES, header_words, key_text, plain, sheet_named
from linoplan.io.tables.writer import Page
from linoplan.io.text_files import decoded, oddities_of
from linoplan.text.language import tr
from linoplan.text.wording import fixed

DELIMITERS = ",;\t|"
SUFFIXES = (".csv", ".tsv")
FIRST_CELLS = 100_000
"""How much of a table is tried before more of it is read."""


def read_folder(folder: Path) -> tuple[list[Grid], list[Finding]]:
    """The files, and the errors of those that could not be read."""
    files = _tables_in(folder)
    known = [file for file in files if sheet_named(file.stem)]
    if (size := sum(file.stat().st_size for file in known)) > MAX_BYTES:
        raise too_large(folder, f"{fixed(size / 2**20)} MB")
    grids = [
        Grid(f.name, delimiter=",", is_table=f in files)
        for f in sorted(folder.iterdir())
        if f not in known and f.is_file() and not f.name.startswith((".", "~$"))
    ]
    errors, cells = [], 0
    # A small file may have too few accents to tell its encoding by.
    oddities = oddities_of(file.read_bytes() for file in known)
    for file in known:
        try:
            text = decoded(file, oddities)
            delimiter = _delimiter(file, text)
            cells += sum(map(text.count, (delimiter, "\n" if "\n" in text else "\r")))
            if cells > MAX_CELLS:
                raise too_large(folder, tr("{count} cells or more", count=fixed(cells)))
            grid = Grid(file.name, delimiter=delimiter)
            grid.rest = _parse(grid, text)
            next(grid.rest, None)
            grids.append(grid)
        except InputError as error:
            errors += error.findings
    return grids, errors


def write_folder(pages: list[Page], folder: Path, language: str) -> None:
    """Replaces the tables of a case that is there, and leaves other files alone."""
    if folder.exists() and not folder.is_dir():
        raise bad_input("", tr("is a file, not a folder"), tr("Choose another name."), str(folder))
    files = _tables_in(folder) if folder.exists() else []
    old = {file: sheet for file in files if (sheet := sheet_named(file.stem))}
    if old and PRIMARIES not in old.values():
        problem = tr(
            "holds no case, but has {file}, which would be lost", file=next(iter(old)).name
        )
        raise bad_input("", problem, tr("Choose a new folder."), str(folder))
    try:
        with scratch_folder(folder.parent) as scratch:
            new = scratch / "new"
            new.mkdir()
            for page in pages:
                if page.is_needed:
                    name = plain(page.sheet.name(language)).replace(" ", "_")
                    with (new / f"{name}.csv").open("wb") as file:
                        file.write(_encoded(page.rows, language))
                        file.flush()
                        os.fsync(file.fileno())
            if not folder.exists():
                new.rename(folder)
                return
            _swap(list(old), list(new.iterdir()), folder, scratch)
    except OSError as error:
        raise unwritable(folder, error) from error


def _swap(old: list[Path], new: list[Path], folder: Path, aside: Path) -> None:
    """All the files or none, even if Excel holds one of them open."""
    moves = [(file, aside / file.name) for file in old]
    moves += [(file, folder / file.name) for file in new]
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise


def _tables_in(folder: Path) -> list[Path]:
    files = (f for f in folder.iterdir() if f.suffix.lower() in SUFFIXES and f.is_file())
    return sorted(file for file in files if not file.name.startswith((".", "~$")))


def _delimiter(file: Path, text: str) -> str:
    """The one that Excel's `sep=` line names, or else the one that splits the header most."""
    if stated := re.match(r'"?sep=(.)', text):
        return stated[1]
    sheet = sheet_named(file.stem)
    words = set().union(*header_words(sheet)) if sheet else set()

    def width(delimiter: str) -> int:
        lines = itertools.islice(io.StringIO(text[:1_000_000], newline=""), 200)
        try:
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            headers = (row for row in rows if words & {key_text(cell) for cell in row[:100]})
            return max(map(len, headers), default=0)
        except csv.Error:
            return 0

    widths = {delimiter: width(delimiter) for delimiter in DELIMITERS}
    best = max(widths, key=lambda delimiter: widths[delimiter])
    # One column has no delimiter to find, and a comma in it is part of a label.
    return "\t" if widths[best] == 1 else best


def _parse(grid: Grid, text: str) -> Iterator[None]:
    """Fills the grid. It pauses in a large table, though not in a list that others depend on."""
    sheet, delimiter, widths = sheet_named(grid.stem), grid.delimiter, {}
    cells_read, pause = 0, FIRST_CELLS if sheet and sheet.across else MAX_CELLS
    lines = (found[0] for found in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    may_hold_errors = "#" in text or ":" in text
    line = 1
    try:
        for fields in reader:
            cells: dict[int, Any] = {n: f for n, f in enumerate(fields) if text_of(f)}
            if may_hold_errors:
                cells = {n: error_in(field) or field for n, field in cells.items()}
                for column, cell in cells.items():
                    mark_if_bad(grid, (line, column), cell)
            if cells:
                grid.rows[line], widths[line] = cells, len(fields)
            swallowed = reader.line_num > line and any(delimiter in f and "\n" in f for f in fields)
            if swallowed and (text.count('"') % 2 or reader.line_num > line + 3):
                raise csv.Error(tr("a quotation mark is not closed"))
            line = reader.line_num + 1
            if (cells_read := cells_read + len(cells)) > pause:
                pause *= 8
                yield
    except csv.Error as error:
        fix = tr("Mend the line, or save the file again.")
        raise bad_input(
            "", tr("cannot be read: {reason}", reason=error.args[0]), fix, grid.place(line)
        ) from error
    if delimiter == "," and widths:
        usual = max(next(iter(widths.values())), statistics.mode(widths.values()))
        grid.overlong = {n for n, width in widths.items() if width > usual > max(grid.rows[n])}
    grid.rest = None


def _encoded(rows: list[list[Any]], language: str) -> bytes:
    """Portuguese files take the semicolons and decimal commas that Brazilian Excel expects."""

    def field(cell: Any) -> str:
        if not isinstance(cell, str):
            text = "" if cell is None else repr(float(cell)).removesuffix(".0")
            return text.replace(".", mark)
        # A spreadsheet would run these as a formula.
        text = escaped(cell) if cell.startswith(("=", "+", "-", "@")) else cell
        # Quoted under any delimiter, so that no part of a label can start a cell of its own.
        return '"' + text.replace('"', '""') + '"' if re.search(r'[,;\t|"\r\n]', text) else text

    delimiter, mark = (";", ",") if language == "pt" else (",", ".")
    text = "".join(delimiter.join(map(field, row)) + "\n" for row in rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
