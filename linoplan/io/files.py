"""Opens and saves a case: as NetCDF, as a workbook, or as a folder of CSV tables.

A NetCDF file holds a dataset already. The other two go from cells to tables to a dataset, in
`_load_tables`. The last step, from a dataset to a checked case, is `checks.checked_case.checked`.

The readers and writers of tables are imported where they are used, so that a NetCDF file does
not wait for them.
"""

from __future__ import annotations

from collections.abc import Sequence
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
    """Read a case from a NetCDF file, a workbook or a folder of CSV tables.

    A case that is readable but faulty still opens, so that it can be mended. `check` and `solve`
    judge its values.

    Parameters
    ----------
    path : str or path-like
        The file or folder. From a plan's file, the case that was solved is read.
    language : {"en", "pt"}, optional
        The language of the messages. By default they follow the setting Language in the tables.

    Returns
    -------
    xarray.Dataset
        The case. It is all in memory, and no file is left open.

    Raises
    ------
    InputError
        If the file is missing, damaged or of a newer format, or its tables cannot be understood.

    Examples
    --------
    >>> import linoplan
    >>> linoplan.save(linoplan.examples.pfin4(), "case.xlsx")
    >>> case = linoplan.load("case.xlsx")
    >>> case["demand"].sel(product="PFin4").values.tolist()
    [307.0, 450.0, 450.0, 343.0]
    """
    with using_language(language):
        if _is_netcdf(expanded(path)):
            return netcdf.read_case(path)
        try:
            return _load_tables(path)
        except OSError as error:
            raise unreadable(path, error) from error


def _load_tables(path: FilePath) -> xr.Dataset:
    """From a workbook or a folder to cells, and from their tables to a dataset."""
    from linoplan.io.cells.error_values import refuse_bad_own_data
    from linoplan.io.tables.reader import case_from, using_language_of

    grids, errors = _read_cells(path)
    # Only now is the language of the messages known: it is a setting in the tables.
    with using_language_of(grids):
        if errors:
            raise InputError(map(Finding.in_current_language, errors))
        refuse_bad_own_data(grids)
        cell_warnings = [doubt for grid in grids for doubt in grid.doubts]
        case = case_from(grids, path)
        if cell_warnings:
            case.encoding[NOTES_KEY] = Notes((*cell_warnings, *case.encoding[NOTES_KEY]))
    return case


def _read_cells(path: FilePath) -> tuple[list[Grid], Sequence[Finding]]:
    """A grid of cells for each sheet or CSV file, and the errors of files that cannot be read."""
    location = expanded(path)
    if location.is_dir():
        from linoplan.io.cells.csv_folder import read_folder

        return read_folder(location)
    from linoplan.io.cells.workbook_in import read_workbook

    return read_workbook(existing_file(path)), []


def save(case: xr.Dataset, path: FilePath, *, language: str = "en") -> None:
    """Write a case as a NetCDF file, a workbook or a folder of CSV tables.

    What is at `path` already is replaced only once the new files are complete.

    Parameters
    ----------
    case : xarray.Dataset
        The case to write.
    path : str or path-like
        A name that ends in `.nc` or `.xlsx`. A name with no extension is a folder of CSV tables.
    language : {"en", "pt"}, default "en"
        The language of the tables' headings. It has no effect on a NetCDF file.

    Raises
    ------
    InputError
        If the extension or the language is unknown, the case does not fit the format, or the file
        cannot be written.

    Examples
    --------
    >>> import linoplan
    >>> case = linoplan.examples.pfin4()
    >>> linoplan.save(case, "case.nc")
    >>> linoplan.load("case.nc").identical(case)
    True
    """
    with using_language(None, getattr(case, "attrs", None)):
        if Path(path).suffix.lower() in NETCDF:
            netcdf.write_case(case, path)
        else:
            save_tables(case, path, language)


def read_plan(path: FilePath) -> tuple[xr.Dataset, xr.Dataset]:
    """The results in a plan's file, and the case that they are for."""
    if not _is_netcdf(expanded(path)):
        raise netcdf.not_a_plan(path)
    return netcdf.read_plan(path)


def holds_plan(path: FilePath) -> bool:
    """Whether a file holds results, of one plan or of a sweep, and not only a case."""
    return _is_netcdf(expanded(path)) and netcdf.kind_of(StoredFile(path)) != "case"


def holds_sweep(path: FilePath) -> bool:
    """Whether a file holds the plans of several scenarios."""
    return _is_netcdf(expanded(path)) and netcdf.kind_of(StoredFile(path)) == "sweep"


def _is_netcdf(file: Path) -> bool:
    """Whether a file goes to the NetCDF reader, by its first bytes and then by its name.

    A file that is missing or cannot be opened goes there too, and that reader says what is wrong.
    """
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
    """Write a case as a workbook or a folder of CSV tables.

    For a template, `blank` writes tables that are yet to be filled in, and `whole` gives a workbook
    every optional sheet and column.
    """
    from linoplan.io.tables.folder_out import write_folder
    from linoplan.io.tables.workbook_out import write_workbook
    from linoplan.io.tables.writer import pages_of

    if language not in LANGUAGES:
        problem = tr("{name!r} is unknown", name=language)
        raise bad_input("language", problem, choose_from(language, LANGUAGES))
    file = expanded(path)
    if file.suffix.lower() == ".xlsx":
        pages = pages_of(case, language, blank=blank, whole=whole)
        write_workbook(pages, path, language)
    elif not file.suffix or file.is_dir():
        pages = pages_of(case, language, blank=blank, whole=blank)
        write_folder(pages, file.resolve(), language)
    else:
        fix = tr("End the name in .nc or .xlsx, or in nothing for a folder of CSV tables.")
        raise bad_input("", tr("is not a format that linoplan writes"), fix, str(path))
