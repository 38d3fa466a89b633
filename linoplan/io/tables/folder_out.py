"""Writes a case's tables as a folder of CSV files."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from linoplan.errors import bad_input
from linoplan.io.atomic import scratch_folder, unwritable
from linoplan.io.cells.csv_folder import csv_files_in, read_folder
from linoplan.io.layout import OPENING_LOTS, PRIMARIES, plain, sheet_named
from linoplan.io.tables.escaping import escaped
from linoplan.io.tables.sheets import is_users_own
from linoplan.io.tables.writer import Page
from linoplan.text.language import tr

_STARTS_OF_A_FORMULA = ("=", "+", "-", "@")
# Any delimiter counts, so that no part of a label starts a cell in a program that guesses another.
_NEEDS_QUOTES = re.compile(r'[,;\t|"\r\n]')


def write_folder(pages: list[Page], folder: Path, language: str) -> None:
    """Replace the tables of any case that is in the folder, and leave its other files alone."""
    old_files = _files_to_replace(folder)
    try:
        with scratch_folder(folder.parent) as scratch:
            new_folder = scratch / "new"
            new_folder.mkdir()
            for page in pages:
                if page.is_needed:
                    _write_file(page, new_folder, language)
            if folder.exists():
                _swap(old_files, list(new_folder.iterdir()), folder, aside=scratch)
            else:
                new_folder.rename(folder)
    except OSError as error:
        raise unwritable(folder, error) from error


def _files_to_replace(folder: Path) -> list[Path]:
    """The tables of the case in the folder. A file that only has a table's name is not lost."""
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise bad_input("", tr("is a file, not a folder"), tr("Choose another name."), str(folder))
    files = [file for file in csv_files_in(folder) if sheet_named(file.stem)]
    files = [file for file in files if not _is_own_file(file)]
    holds_case = any(sheet_named(file.stem) is PRIMARIES for file in files)
    if files and not holds_case:
        problem = tr("holds no case, but has {file}, which would be lost", file=files[0].name)
        raise bad_input("", problem, tr("Choose a new folder."), str(folder))
    return files


def _is_own_file(file: Path) -> bool:
    """Whether it is a table of the user's that has the name of Opening lots."""
    if sheet_named(file.stem) is not OPENING_LOTS:
        return False
    grids, _ = read_folder(file.parent)
    return any(grid.name == file.name and is_users_own(grid) for grid in grids)


def _write_file(page: Page, folder: Path, language: str) -> None:
    name = plain(page.sheet.name(language)).replace(" ", "_")
    with (folder / f"{name}.csv").open("wb") as file:
        file.write(_encoded(page.rows, language))
        file.flush()
        os.fsync(file.fileno())


def _swap(old_files: list[Path], new_files: list[Path], folder: Path, aside: Path) -> None:
    """Move the old files aside and the new ones in: all or none, even if Excel holds one open."""
    for file in new_files:
        target = folder / file.name
        if target.exists() and _is_own_file(target):
            problem = tr("is a table of your own, which would be lost")
            raise bad_input("", problem, tr("Choose a new folder."), str(target))
    moves = [(file, aside / file.name) for file in old_files]
    moves += [(file, folder / file.name) for file in new_files]
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise


def _encoded(rows: list[list[Any]], language: str) -> bytes:
    """Portuguese files take the semicolons and decimal commas that Brazilian Excel expects."""
    delimiter = ";" if language == "pt" else ","
    decimal_mark = "," if language == "pt" else "."
    lines = []
    for row in rows:
        fields = [_field(cell, decimal_mark) for cell in row]
        lines.append(delimiter.join(fields) + "\n")
    text = "".join(lines)
    # Without a byte order mark, Excel does not take a file for UTF-8.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _field(cell: Any, decimal_mark: str) -> str:
    if cell is None:
        return ""
    if not isinstance(cell, str):
        digits = repr(float(cell)).removesuffix(".0")
        return digits.replace(".", decimal_mark)
    text = escaped(cell) if cell.startswith(_STARTS_OF_A_FORMULA) else cell
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text
