"""What every workbook that linoplan writes has in common."""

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


class Exact(float):
    """XlsxWriter keeps 16 digits of a number, and some need 17 to come back the same."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0")


@contextmanager
def new_workbook(path: FilePath) -> Iterator[Any]:
    with replacing(path) as scratch:
        options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
        content = io.BytesIO()  # a zip file that meets a full disk prints a traceback
        book = xlsxwriter.Workbook(content, options)
        yield book
        book.close()
        scratch.write_bytes(content.getbuffer())


def fit_row(sheet: Any, row: int, text: str, width: float) -> None:
    """Make room for wrapped text, which not every spreadsheet does by itself."""
    if (lines := len(textwrap.wrap(text, int(0.9 * width)))) > 1:
        sheet.set_row(row, 15 * lines)


def check_fits(rows: int, columns: int, table: str, characters: int = 0) -> None:
    """XlsxWriter would drop what lies beyond Excel's limits without a word."""
    if rows > 1_048_576 or columns > 16_384 or characters > 32_767:
        raise bad_input(
            "",
            tr("the table {table!r} does not fit in Excel", table=table),
            tr("Use another format."),
        )
