"""Opens and saves a case in the format that its name says."""

from __future__ import annotations

from pathlib import Path

import xarray as xr

from linoplan.errors import InputError, bad_input
from linoplan.io import netcdf
from linoplan.io.atomic import FilePath, existing_file, expanded, unreadable
from linoplan.io.door import StoredFile
from linoplan.io.retelling import retold
from linoplan.io.tables.layout import LANGUAGES
from linoplan.language import marked, tr
from linoplan.wording import choose_from, speaking

WORKBOOKS = (".xlsx", ".xlsm")
NETCDF = (".nc", ".nc4", ".cdf")
_FIXES = {
    ".csv": marked("A case is a folder of CSV tables: name the folder."),
    **dict.fromkeys((".xls", ".xlsb", ".ods"), marked("Save it as .xlsx.")),
}


def load(path: FilePath, *, language: str | None = None) -> xr.Dataset:
    """Read a case from NetCDF, an .xlsx workbook or a folder of CSV tables.

    From a plan's file it reads the case that was solved. The values are not checked here, so
    that a faulty case can be opened and mended. `language` is that of the messages; by default
    they follow the setting Language in the tables.
    """
    with speaking(language):
        return _load(path)


def _load(path: FilePath) -> xr.Dataset:
    file = expanded(path)
    if _is_netcdf(file):
        return netcdf.read_case(path)
    from linoplan.io.tables.reader import case_from, speaking_as

    try:
        if file.is_dir():
            from linoplan.io.tables.csv_folder import read_folder

            grids, errors = read_folder(file)
            with speaking_as(grids):
                if errors:
                    raise InputError(map(retold, errors))
                return case_from(grids, path)
        from linoplan.io.tables.workbook_in import read_workbook

        with speaking_as(grids := read_workbook(existing_file(path))):
            return case_from(grids, path)
    except OSError as error:
        raise unreadable(path, error) from error


def save(case: xr.Dataset, path: FilePath, *, language: str = "en") -> None:
    """Write a case as .nc, .xlsx or, for a name with no extension, a folder of CSV tables.

    `language` is that of the tables' headings: "en" or "pt". What is there already is replaced
    only once the new files are complete.
    """
    with speaking(None, getattr(case, "attrs", None)):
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
    suffix = file.suffix.lower()
    if suffix in _FIXES and not file.is_dir():
        raise bad_input(
            "", tr("is not a format that linoplan reads"), tr(_FIXES[suffix]), str(file)
        )
    return not file.is_dir() and suffix not in WORKBOOKS


def save_tables(
    case: xr.Dataset, path: FilePath, language: str, *, blank: bool = False, whole: bool = False
) -> None:
    from linoplan.io.tables.csv_folder import write_folder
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
