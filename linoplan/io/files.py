"""Opens and saves a case in the format that its name says."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.case.findings import NOTES_KEY, Notes
from linoplan.errors import Finding, InputError, bad_input
from linoplan.io import signatures
from linoplan.io.atomic import FilePath, existing_file, expanded, unreadable
from linoplan.io.netcdf import groups as netcdf
from linoplan.io.netcdf.library import StoredFile
from linoplan.text.language import LANGUAGES, tr
from linoplan.text.wording import choose_from

if TYPE_CHECKING:
    from linoplan.io.cells.grid import Grid

NETCDF = (".nc", ".nc4", ".cdf")


def load(path: FilePath, *, language: str | None = None) -> xr.Dataset:
    """Read a case from NetCDF, a workbook or a folder of CSV tables.

    From a plan's file it reads the case that was solved. The values are not checked here, so
    that a faulty case can be opened and mended. `language` is that of the messages; by default
    they follow the setting Language in the tables.
    """
    with using_language(language):
        return _load(path)


def _load(path: FilePath) -> xr.Dataset:
    file = expanded(path)
    if _is_netcdf(file):
        return netcdf.read_case(path)
    from linoplan.io.tables.reader import speaking_as

    try:
        if file.is_dir():
            from linoplan.io.cells.csv_folder import read_folder

            grids, errors = read_folder(file)
            with speaking_as(grids):
                if errors:
                    raise InputError(map(Finding.in_current_language, errors))
                return _case_from(grids, path)
        from linoplan.io.cells.workbook_in import read_workbook

        grids = read_workbook(existing_file(path))
        with speaking_as(grids):
            return _case_from(grids, path)
    except OSError as error:
        raise unreadable(path, error) from error


def _case_from(grids: list[Grid], path: FilePath) -> xr.Dataset:
    from linoplan.io.cells.error_values import refuse_bad_own_data
    from linoplan.io.tables.reader import case_from

    refuse_bad_own_data(grids)
    doubts = [doubt for grid in grids for doubt in grid.doubts]
    case = case_from(grids, path)
    if doubts:
        case.encoding[NOTES_KEY] = Notes((*doubts, *case.encoding[NOTES_KEY]))
    return case


def save(case: xr.Dataset, path: FilePath, *, language: str = "en") -> None:
    """Write a case as .nc, .xlsx or, for a name with no extension, a folder of CSV tables.

    `language` is that of the tables' headings: "en" or "pt". What is there already is replaced
    only once the new files are complete.
    """
    with using_language(None, getattr(case, "attrs", None)):
        if Path(path).suffix.lower() in NETCDF:
            netcdf.write_case(case, path)
        else:
            save_tables(case, path, language)


def read_plan(path: FilePath) -> tuple[xr.Dataset, xr.Dataset]:
    if not _is_netcdf(expanded(path)):
        raise netcdf.not_a_plan(path)
    return netcdf.read_plan(path)


def holds_plan(path: FilePath) -> bool:
    return _is_netcdf(expanded(path)) and netcdf.kind_of(StoredFile(path)) != "case"


def holds_sweep(path: FilePath) -> bool:
    return _is_netcdf(expanded(path)) and netcdf.kind_of(StoredFile(path)) == "sweep"


def _is_netcdf(file: Path) -> bool:
    """A file that is missing or cannot be opened counts as one, and that reader says why."""
    suffix = file.suffix.lower()
    if file.is_dir() or suffix in signatures.WORKBOOKS:
        return False
    if suffix in (".csv", ".tsv"):
        fix = tr("A case is a folder of CSV tables: name the folder.")
        raise bad_input("", tr("is not a format that linoplan reads"), fix, str(file))
    try:
        start = signatures.start_of(file) if file.is_file() else None
    except OSError:
        start = None
    if start is None or signatures.is_netcdf(start):
        return True
    return suffix in NETCDF and not start.startswith((signatures.ZIP, signatures.COMPOUND))


def save_tables(
    case: xr.Dataset, path: FilePath, language: str, *, blank: bool = False, whole: bool = False
) -> None:
    from linoplan.io.tables.folder_out import write_folder
    from linoplan.io.tables.workbook_out import write_workbook
    from linoplan.io.tables.writer import pages_of

    if language not in LANGUAGES:
        raise bad_input(
            "language", tr("{name!r} is unknown", name=language), choose_from(language, LANGUAGES)
        )
    file = expanded(path)
    if file.suffix.lower() == ".xlsx":
        write_workbook(pages_of(case, language, blank=blank, whole=whole), path, language)
    elif not file.suffix or file.is_dir():
        write_folder(pages_of(case, language, blank=blank, whole=blank), file.resolve(), language)
    else:
        fix = tr("End the name in .nc or .xlsx, or in nothing for a folder of CSV tables.")
        raise bad_input("", tr("is not a format that linoplan writes"), fix, str(path))
