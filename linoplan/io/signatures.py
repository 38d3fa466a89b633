"""Tells what a file is from its first bytes, so that a refusal gives the true cause."""

from __future__ import annotations

import re
from pathlib import Path

from linoplan.errors import InputError, bad_input
from linoplan.text.language import tr

WORKBOOKS = (".xlsx", ".xlsm", ".xltx", ".xltm", ".xlsb", ".xls", ".xlt", ".ods", ".ots")
ZIP = b"PK\x03\x04"
"""How .xlsx, .xlsb and .ods files start."""
COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
"""How .xls files start, and Excel's encrypted workbooks."""
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_START_BYTES = 4096


def start_of(file: Path) -> bytes:
    """Enough of a file's first bytes to tell what it is."""
    with file.open("rb") as stream:
        return stream.read(_START_BYTES)


def is_netcdf(start: bytes) -> bool:
    """Whether these are the first bytes of classic NetCDF, or of NetCDF-4, which is HDF5."""
    return start.startswith(_CLASSIC_NETCDF) or _HDF5 in start


def not_a_workbook(file: Path, start: bytes) -> InputError:
    """The error for a file that no reader of workbooks takes. It says what the file is instead."""
    suffix = file.suffix.lower()
    text = start.replace(b"\0", b"").lower()  # so that UTF-16 is recognised too
    is_plain_text = bool(text) and not re.search(rb"[\x01-\x08]", start)
    fix = tr("Open it in a spreadsheet program and save it as .xlsx.")
    if not start:
        problem = tr("is empty")
        fix = tr("Copy or save it again.")
    elif is_netcdf(start):
        problem = tr("is a NetCDF file, not a workbook")
        fix = tr("End its name in .nc.")
    elif b"schemas-microsoft-com:office:spreadsheet" in text and b"<html" not in text:
        problem = tr("is an XML Spreadsheet 2003 file, which linoplan does not read")
    elif b"opendocument" in text:
        problem = tr("is a flat OpenDocument file, which linoplan does not read")
    elif b"<html" in text or b"<table" in text:
        problem = tr("is a web page, which linoplan does not read")
    elif suffix in WORKBOOKS and is_plain_text:
        problem = tr("is plain text, not an {suffix} workbook", suffix=suffix)
    elif suffix in WORKBOOKS:
        problem = tr("is not an {suffix} workbook, though it is named as one", suffix=suffix)
    else:
        problem = tr("is not a format that linoplan reads")
        fix = tr(
            "Give a workbook (.xlsx, .xls, .xlsb, .ods), a .nc file or a folder of CSV tables."
        )
    return bad_input("", problem, fix, str(file))
