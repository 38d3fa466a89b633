"""Recognises one period in its many spellings: Q1 and 1º Trim.; Jan, jan/27 and a date."""

from __future__ import annotations

import calendar
import re
from functools import lru_cache
from typing import NamedTuple

from linoplan.wording import fold

ENGLISH_MONTHS = (
    "january february march april may june july august september october november december"
)
PORTUGUESE_MONTHS = (
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro"
)
_MONTHS = {
    spelling: number
    for names in (ENGLISH_MONTHS, PORTUGUESE_MONTHS)
    for number, name in enumerate(names.split(), start=1)
    for spelling in (name, name[:3])
}
_NUMBERED = {
    "quarter": "q|t|tri|trim|trimestre|quarter|qtr",
    "month": "m|mes|month",
    "week": "w|s|sem|semana|week",
}


class Period(NamedTuple):
    kind: str
    number: int
    year: int | None = None

    def may_be(self, other: Period) -> bool:
        same_year = self.year == other.year or None in (self.year, other.year)
        return self[:2] == other[:2] and same_year


@lru_cache(maxsize=4096)
def recognised(label: str) -> Period | None:
    text = " ".join(re.sub(r"[°./\-_,]| de ", " ", fold(label)).split())
    year = r"(?: ?(\d{4}|\d{2}))?"
    for kind, words in _NUMBERED.items():
        for pattern in (rf"(?:{words}) ?(\d\d?)\b", rf"(\d\d?) ?(?:o|a|st|nd|rd|th)? ?(?:{words})"):
            if found := re.fullmatch(pattern + year, text):
                return Period(kind, int(found[1]), _year(found[2]))
    if (found := re.fullmatch(rf"(?:0?1 )?([a-z]+){year}", text)) and found[1] in _MONTHS:
        return Period("month", _MONTHS[found[1]], _year(found[2]))
    if found := re.fullmatch(r"(\d{4}) (\d\d?)(?: 01(?: 00:00:00)?)?", text):
        return Period("month", int(found[2]), int(found[1]))
    # Of day and month, in either order, one has to be the 1st for the date to name a month.
    for pattern in (r"(?:0?1 )?(\d\d?) (\d{4})", r"(\d\d?) 0?1 (\d{4})"):
        if (found := re.fullmatch(pattern, text)) and int(found[1]) <= 12:
            return Period("month", int(found[1]), int(found[2]))
    return None


def exported(label: str) -> Period | None:
    """As other programs name a period: a month by its last day, or a quarter as 2027Q1."""
    if found := re.fullmatch(r"(\d{4})[ -]?[QT]([1-4])", label):
        return Period("quarter", int(found[2]), int(found[1]))
    if found := re.fullmatch(r"(\d+)[./-](\d\d?)[./-](\d+)(?: 00:00:00)?", label):
        month, day, year = sorted(map(int, found.groups()))
        if 1 <= month <= 12 and 1900 < year < 9999 and day == calendar.monthrange(year, month)[1]:
            return Period("month", month, year)
    return None


def _year(digits: str | None) -> int | None:
    return None if digits is None else int(digits) + 2000 * (len(digits) == 2)
