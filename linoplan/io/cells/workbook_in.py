"""Reads a workbook into grids, whether it is .xlsx, .xlsb, .xls or .ods.

Each format takes the same steps. Its `appearance_` module reads how the cells are shown, a
library reads the values (`stored_values`), and `sheet_grid` puts the two together.
"""

from __future__ import annotations

import io
import zipfile
from contextlib import suppress
from pathlib import Path

from linoplan.errors import Finding, InputError, bad_input
from linoplan.io import signatures
from linoplan.io.cells.appearance import SheetAppearance
from linoplan.io.cells.appearance_ods import ods_appearance
from linoplan.io.cells.appearance_xls import has_password, xls_appearance
from linoplan.io.cells.appearance_xlsb import xlsb_appearance
from linoplan.io.cells.appearance_xlsx import XlsxAppearance
from linoplan.io.cells.compound_file import CompoundFile
from linoplan.io.cells.grid import MAX_BYTES, Grid, check_file_size, too_large
from linoplan.io.cells.package import Package
from linoplan.io.cells.sheet_grid import grid_of
from linoplan.io.cells.stored_values import (
    SIGNS_OF_DAMAGE,
    Values,
    read_with_calamine,
    read_with_openpyxl,
)
from linoplan.text.language import tr
from linoplan.text.wording import fixed

_STRICT_NAMESPACE = b"purl.oclc.org/ooxml"
_ENCRYPTED_MEMBER = 0x01  # a flag of the zip format


def read_workbook(path: Path) -> list[Grid]:
    """Give a grid for each sheet. The content decides the format, since names are often wrong."""
    start = signatures.start_of(path)
    try:
        if start.startswith(signatures.COMPOUND):
            return _read_compound(path)
        if not start.startswith(signatures.ZIP) and not zipfile.is_zipfile(path):
            raise signatures.not_a_workbook(path, start)
        with zipfile.ZipFile(path) as archive:
            return _read_zipped(path, archive)
    except InputError:  # our own refusal, which is a ValueError too
        raise
    except SIGNS_OF_DAMAGE as error:
        problem = tr("is a workbook that is cut short or damaged ({reason})", reason=error)
        fix = tr("Copy it again, or open it in a spreadsheet program and save it as .xlsx.")
        raise bad_input("", problem, fix, str(path)) from error


def _read_compound(path: Path) -> list[Grid]:
    """An .xls workbook. A newer one that has a password is a compound file too."""
    check_file_size(path.stat().st_size, path)
    content = path.read_bytes()
    file = CompoundFile(content)
    if "encryptedpackage" in file.streams:
        raise _has_a_password(path)
    names = [name for name in ("workbook", "book") if name in file.streams]
    if not names:
        raise _holds_no_workbook(path)
    stream = file.read(names[0])
    if has_password(stream):
        raise _has_a_password(path)
    return _grids_by_calamine(content, xls_appearance(stream, path), path)


def _read_zipped(path: Path, archive: zipfile.ZipFile) -> list[Grid]:
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_BYTES:
        raise too_large(path, tr("{size} MB unpacked", size=fixed(size / 2**20)))
    package = Package(archive)
    is_encrypted = any(member.flag_bits & _ENCRYPTED_MEMBER for member in archive.infolist())
    if is_encrypted or b"encryption-data" in package.optional("META-INF/manifest.xml"):
        raise _has_a_password(path)
    if package.optional("xl/workbook.xml"):
        return _read_xlsx(path, package)
    if package.optional("xl/workbook.bin"):
        return _grids_by_calamine(path.read_bytes(), xlsb_appearance(package, path), path)
    if b"opendocument.spreadsheet" in package.optional("mimetype"):
        return _grids_by_calamine(path.read_bytes(), ods_appearance(archive, path), path)
    raise _holds_no_workbook(path)


def _read_xlsx(path: Path, package: Package) -> list[Grid]:
    appearance = XlsxAppearance(package, path)
    if _STRICT_NAMESPACE in package.read("xl/workbook.xml"):
        return _read_strict_xlsx(path, appearance)
    sheets = appearance.sheets(measured=False)
    if appearance.has_lost_styles:
        return _read_xlsx_without_styles(path, appearance)
    values = read_with_openpyxl(sheets, path)
    if values is None:
        return _grids_by_calamine(path.read_bytes(), appearance.sheets(measured=True), path)
    return _grids(sheets, values, path)


def _read_strict_xlsx(path: Path, appearance: XlsxAppearance) -> list[Grid]:
    """Strict Open XML, which openpyxl does not read."""
    with suppress(zipfile.BadZipFile, KeyError, SyntaxError):
        return _grids_by_calamine(path.read_bytes(), appearance.sheets(measured=True), path)
    problem = tr("is saved as Strict Open XML, and a part of it is missing or damaged")
    raise bad_input("", problem, tr("Save it as an ordinary Excel Workbook (.xlsx)."), str(path))


def _read_xlsx_without_styles(path: Path, appearance: XlsxAppearance) -> list[Grid]:
    """The values can still be read, with a warning if a format might have changed their meaning."""
    content = _copy_without_styles(appearance.package.archive)
    grids = _grids_by_calamine(content, appearance.sheets(measured=True), path)
    if grids and appearance.needs_styles:
        problem = tr(
            "has lost its formats, so percentages, dates, units and struck-out cells "
            "are read as the plain values that they hold"
        )
        fix = tr("Check such cells: 40% is read as 0.4.")
        grids[0].doubts.append(Finding("", problem, fix, place=path.name))
    return grids


def _copy_without_styles(archive: zipfile.ZipFile) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in archive.namelist():
            if name.lower().endswith((".xml", ".rels")) and name.lower() != "xl/styles.xml":
                copy.writestr(name, archive.read(name))
    return content.getvalue()


def _grids_by_calamine(content: bytes, sheets: list[SheetAppearance], path: Path) -> list[Grid]:
    return _grids(sheets, read_with_calamine(content, sheets, path), path)


def _grids(sheets: list[SheetAppearance], values: Values, path: Path) -> list[Grid]:
    """A sheet that is no table of a case gets an empty grid, so that the reader can name it."""
    grids = []
    for sheet in sheets:
        if sheet.is_table:
            grids.append(grid_of(sheet, values[sheet.name], path))
        elif sheet.cell_count:
            grids.append(Grid(sheet.name))
    return grids


def _has_a_password(path: Path) -> InputError:
    return bad_input("", tr("has a password"), tr("Save a copy with no password."), str(path))


def _holds_no_workbook(path: Path) -> InputError:
    problem = tr("is an archive or another kind of document, and holds no workbook")
    fix = tr("Unpack it, or save the tables as .xlsx.")
    return bad_input("", problem, fix, str(path))
