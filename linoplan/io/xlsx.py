"""What every workbook that linoplan writes has in common, whether it holds a case or a report."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xlsxwriter

from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath, replacing
from linoplan.text.language import tr

TITLE = {"bold": True, "font_size": 14}
HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#24425F"}

# Excel's limits.
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_CHARACTERS = 32_767

_LINE_HEIGHT = 15  # points


class Exact(float):
    """A number that is written with all its digits. XlsxWriter keeps 16, and some need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0")


@contextmanager
def new_workbook(path: FilePath) -> Iterator[Any]:
    """An XlsxWriter workbook, which replaces the file only if the block succeeds."""
    with replacing(path) as scratch:
        options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
        content = io.BytesIO()  # a zip file that meets a full disk prints a traceback
        book = xlsxwriter.Workbook(content, options)
        yield book
        book.close()
        scratch.write_bytes(content.getbuffer())


def fit_row(sheet: Any, row: int, text: str, width: float) -> None:
    """Make a row high enough for wrapped text, which not every spreadsheet does by itself."""
    lines = textwrap.wrap(text, int(0.9 * width))
    if len(lines) > 1:
        sheet.set_row(row, _LINE_HEIGHT * len(lines))


def check_fits(rows: int, columns: int, table: str, characters: int = 0) -> None:
    """Refuse a table, or a cell's text, past Excel's limits. XlsxWriter would cut it in silence."""
    if rows > MAX_ROWS or columns > MAX_COLUMNS or characters > MAX_CHARACTERS:
        problem = tr("the table {table!r} does not fit in Excel", table=table)
        raise bad_input("", problem, tr("Use another format."))
