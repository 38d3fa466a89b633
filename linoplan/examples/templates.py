"""Workbooks to start from."""

from __future__ import annotations

import xarray as xr

from linoplan.case.calendar.spellings import ENGLISH_MONTHS, PORTUGUESE_MONTHS
from linoplan.case.chosen_language import using_language
from linoplan.edit import rename
from linoplan.examples.alves import PARAMETERS, pfin4
from linoplan.io.atomic import FilePath
from linoplan.io.files import save_tables
from linoplan.planning.periods.splitting import split

PERIODS = {
    ("quarter", "en"): [f"Q{n}" for n in range(1, 5)],
    ("quarter", "pt"): [f"{n}º Trim." for n in range(1, 5)],
    ("month", "en"): [name[:3].title() for name in ENGLISH_MONTHS.split()],
    ("month", "pt"): [name[:3].title() for name in PORTUGUESE_MONTHS.split()],
}


def write_template(path: FilePath, time: str, language: str, *, filled: bool) -> None:
    periods = PERIODS[time, language]
    case = _example(time, periods) if filled else _blank(time, periods)
    if language == "pt":
        case = case.assign_attrs(language="Português")
    with using_language(None, case.attrs):
        save_tables(case, path, language, blank=not filled, whole=True)


def _blank(time: str, periods: list[str]) -> xr.Dataset:
    """Two defaults are written out, to show how rows of items look."""
    defaults = {
        "tolerance": ("parameter", [2.0] * len(PARAMETERS)),
        "grade_priority": ("parameter", ["IM"] * len(PARAMETERS)),
    }
    return xr.Dataset(defaults, {time: periods, "parameter": PARAMETERS}, {"mass_unit": "kt"})


def _example(time: str, periods: list[str]) -> xr.Dataset:
    case = pfin4() if time == "quarter" else split(pfin4())
    return rename(case, time, dict(zip(case[time].values.tolist(), periods, strict=True)))
