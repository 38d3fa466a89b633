"""The cells of a workbook in any format: a library reads the values, and `looks` the rest."""

from __future__ import annotations

import io
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import openpyxl

from linoplan.errors import Finding, InputError, bad_input
from linoplan.io import signatures
from linoplan.io.cells.compound_file import CompoundFile
from linoplan.io.cells.error_values import error_value
from linoplan.io.cells.grid import MAX_BYTES, Cell, Grid, too_large
from linoplan.io.cells.looks import SheetLooks, check_area, check_count, grid_of
from linoplan.io.cells.looks_ods import ods_looks
from linoplan.io.cells.looks_xls import has_password, xls_looks
from linoplan.io.cells.looks_xlsb import xlsb_looks
from linoplan.io.cells.looks_xlsx import Package, XlsxLooks
from linoplan.text.language import tr
from linoplan.text.wording import fixed

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    LookupError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)
_CONTROL = re.compile("_x(00[01][0-9A-F])_")
_STYLES = "xl/styles.xml"


def read_workbook(path: Path) -> list[Grid]:
    """By what the file is, since programs often save one format under the name of another."""
    start = signatures.start_of(path)
    try:
        if start.startswith(signatures.COMPOUND):
            return _read_compound(path)
        if not start.startswith(signatures.ZIP) and not zipfile.is_zipfile(path):
            raise signatures.not_a_workbook(path, start)
        with zipfile.ZipFile(path) as archive:
            return _read_zipped(path, archive)
    except InputError:
        raise
    except _DAMAGE as error:
        problem = tr("is a workbook that is cut short or damaged ({reason})", reason=error)
        fix = tr("Copy it again, or open it in a spreadsheet program and save it as .xlsx.")
        raise bad_input("", problem, fix, str(path)) from error


def _read_compound(path: Path) -> list[Grid]:
    size = path.stat().st_size
    if size > MAX_BYTES:
        raise too_large(path, f"{fixed(size / 2**20)} MB")
    content = path.read_bytes()
    file = CompoundFile(content)
    if "encryptedpackage" in file.streams:
        raise _locked(path)
    names = [name for name in ("workbook", "book") if name in file.streams]
    if not names:
        raise _holds_no_workbook(path)
    stream = file.read(names[0])
    if has_password(stream):
        raise _locked(path)
    return _by_calamine(content, xls_looks(stream, path), path)


def _read_zipped(path: Path, archive: zipfile.ZipFile) -> list[Grid]:
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_BYTES:
        raise too_large(path, tr("{size} MB unpacked", size=fixed(size / 2**20)))
    package = Package(archive)
    is_encrypted = any(member.flag_bits & 1 for member in archive.infolist())
    if is_encrypted or b"encryption-data" in package.optional("META-INF/manifest.xml"):
        raise _locked(path)
    if package.optional("xl/workbook.xml"):
        return _read_xlsx(path, package)
    if package.optional("xl/workbook.bin"):
        return _by_calamine(path.read_bytes(), xlsb_looks(package, path), path)
    if b"opendocument.spreadsheet" in package.optional("mimetype"):
        return _by_calamine(path.read_bytes(), ods_looks(archive, path), path)
    raise _holds_no_workbook(path)


def _read_xlsx(path: Path, package: Package) -> list[Grid]:
    looks = XlsxLooks(package, path)
    if b"purl.oclc.org/ooxml" in package.read("xl/workbook.xml"):
        return _read_strict(path, looks)
    sheets = looks.sheets(measured=False)
    grids = None if looks.has_lost_styles else _by_openpyxl(sheets, path)
    if grids is not None:
        return grids
    content = _without_styles(package.archive) if looks.has_lost_styles else path.read_bytes()
    grids = _by_calamine(content, looks.sheets(measured=True), path)
    if grids and looks.has_lost_styles and looks.needs_styles:
        problem = tr(
            "has lost its formats, so percentages, dates, units and struck-out cells "
            "are read as the plain values that they hold"
        )
        fix = tr("Check such cells: 40% is read as 0.4.")
        grids[0].doubts.append(Finding("", problem, fix, place=path.name))
    return grids


def _read_strict(path: Path, looks: XlsxLooks) -> list[Grid]:
    with suppress(zipfile.BadZipFile, KeyError, SyntaxError):
        return _by_calamine(path.read_bytes(), looks.sheets(measured=True), path)
    problem = tr("is saved as Strict Open XML, and a part of it is missing or damaged")
    raise bad_input("", problem, tr("Save it as an ordinary Excel Workbook (.xlsx)."), str(path))


def _without_styles(archive: zipfile.ZipFile) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in archive.namelist():
            if name.lower().endswith((".xml", ".rels")) and name.lower() != _STYLES:
                copy.writestr(name, archive.read(name))
    return content.getvalue()


def _by_openpyxl(sheets: list[SheetLooks], path: Path) -> list[Grid] | None:
    """None if it refuses the file, as it does for any flaw in a style, a filter or a margin."""
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of every Excel feature that it skips
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                tables = [sheet.name for sheet in sheets if sheet.is_table]
                values = {name: dict(_openpyxl_values(book[name], path)) for name in tables}
    except InputError:
        raise
    except (*_DAMAGE, AttributeError, OSError):
        return None
    return _grids(sheets, values, path)


def _openpyxl_values(sheet: Any, path: Path) -> Iterator[tuple[Cell, Any]]:
    sheet.reset_dimensions()  # the stored size is often wrong
    walked = 0
    for row in sheet.iter_rows():
        walked += len(row)
        check_area(walked, sheet.title, path)
        for cell in row:
            value = cell.value
            if value is None:
                continue
            if cell.data_type == "e":  # also a date that is out of range
                value = error_value(value)
            elif isinstance(value, str):
                value = _CONTROL.sub(lambda found: chr(int(found[1], 16)), value)
            yield (cell.row, cell.column - 1), value


def _by_calamine(content: bytes, sheets: list[SheetLooks], path: Path) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    # It keeps each sheet as a full rectangle, and ends the process if memory runs out.
    check_count(sum(sheet.count for sheet in sheets), path)
    area = 0
    for sheet in sheets:
        area += sheet.height * sheet.width
        check_area(area, sheet.name, path)
    try:
        with closing(CalamineWorkbook.from_filelike(io.BytesIO(content))) as book:
            tables = [sheet.name for sheet in sheets if sheet.is_table]
            values = {name: dict(_calamine_values(book.get_sheet_by_name(name))) for name in tables}
    except BaseException as error:
        # A panic of its Rust code is no Exception, and has no class to import.
        is_panic = type(error).__name__ == "PanicException"
        if is_panic or isinstance(error, CalamineError | OSError):
            raise ValueError(str(error)) from error
        raise
    return _grids(sheets, values, path)


def _calamine_values(sheet: Any) -> Iterator[tuple[Cell, Any]]:
    top, left = sheet.start or (0, 0)
    for row, values in enumerate(sheet.to_python(), top + 1):
        for column, value in enumerate(values, left):
            if value != "":
                yield (row, column), value


def _grids(sheets: list[SheetLooks], values: dict[str, dict[Cell, Any]], path: Path) -> list[Grid]:
    """A sheet that is no table of a case is only named, unless it is empty."""
    return [
        grid_of(sheet, values[sheet.name], path) if sheet.is_table else Grid(sheet.name)
        for sheet in sheets
        if sheet.is_table or sheet.count
    ]


def _locked(path: Path) -> InputError:
    return bad_input("", tr("has a password"), tr("Save a copy with no password."), str(path))


def _holds_no_workbook(path: Path) -> InputError:
    problem = tr("is an archive or another kind of document, and holds no workbook")
    fix = tr("Unpack it, or save the tables as .xlsx.")
    return bad_input("", problem, fix, str(path))
