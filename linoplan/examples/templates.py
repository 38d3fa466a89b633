"""The workbooks that `linoplan template` writes, for a planner to fill in."""

from __future__ import annotations

import xarray as xr

from linoplan.case.calendar.spellings import ENGLISH_MONTHS, PORTUGUESE_MONTHS
from linoplan.case.chosen_language import using_language
from linoplan.edit import rename
from linoplan.examples.alves import PARAMETERS, pfin4
from linoplan.io.atomic import FilePath
from linoplan.io.files import save_tables
from linoplan.planning.periods.months.splitting import split

PERIODS = {
    ("quarter", "en"): ["Q1", "Q2", "Q3", "Q4"],
    ("quarter", "pt"): ["1º Trim.", "2º Trim.", "3º Trim.", "4º Trim."],
    ("month", "en"): [name[:3].title() for name in ENGLISH_MONTHS.split()],
    ("month", "pt"): [name[:3].title() for name in PORTUGUESE_MONTHS.split()],
}


def write_template(path: FilePath, time: str, language: str, *, filled: bool) -> None:
    """Write a template by quarter or by month. It is blank, or `filled` with the pfin4 example."""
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
    new_labels = dict(zip(case[time].values.tolist(), periods, strict=True))
    return rename(case, time, new_labels)
