"""Which period a label names: 'Q1', '1º Trim.' and '2027 Q1' all name a first quarter."""

from __future__ import annotations

import re
from calendar import monthrange
from functools import lru_cache
from typing import NamedTuple

from linoplan.case.calendar.year_counts import YEAR_MARK
from linoplan.text.wording import fold

ENGLISH_MONTHS = (
    "january february march april may june july august september october november december"
)
PORTUGUESE_MONTHS = (
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro"
)
MONTH_NUMBERS = {
    spelling: number
    for names in (ENGLISH_MONTHS, PORTUGUESE_MONTHS)
    for number, name in enumerate(names.split(), start=1)
    for spelling in (name, name[:3])
} | {"sept": 9}
PERIODS_IN_A_YEAR = {"quarter": 4, "month": 12, "week": 52}
KIND_WORDS = {
    "quarter": "q|t|tri|trim|trimestre|quarter|qtr",
    "month": "m|mes|month",
    "week": "w|s|sem|semana|week",
}
"""What stands beside the number of each kind of period, as the Q of 'Q1' does."""

_OPTIONAL_YEAR = r"(?: ?(?P<year>\d{4}|\d{2}))?"
_FULL_YEAR = r"(?P<year>\d{4})"
_NUMBER = r"(?P<number>\d\d?)"
_MONTH_NAME = r"(?P<name>[a-z]+)"


class Period(NamedTuple):
    kind: str
    """'quarter', 'month' or 'week'."""
    number: int
    """Within its year, from 1."""
    year: int | None = None

    def may_be(self, other: Period) -> bool:
        """Whether they can be the same period. One with no year may be of any."""
        same_year = self.year == other.year or None in (self.year, other.year)
        return self.kind == other.kind and self.number == other.number and same_year


@lru_cache(maxsize=4096)
def recognised(label: str) -> Period | None:
    """The period that a label names, or None if it names none that is known."""
    text = " ".join(re.sub(r"[°./\-_,]| de ", " ", fold(label)).split())
    return _numbered_period(text) or _named_month(text) or _month_in_digits(text)


def month_ending(label: str) -> Period | None:
    """The month whose last day a date is. `recognised` does not guess this: it may be a week."""
    found = re.fullmatch(r"(\d+)[./-](\d\d?)[./-](\d+)(?: 00:00:00)?", label)
    if not found:
        return None
    month, day, year = sorted(map(int, found.groups()))
    if not (1 <= month <= 12 and 1900 < year < 9999):
        return None
    _, last_day = monthrange(year, month)
    return Period("month", month, year) if day == last_day else None


def fiscal_month(label: str) -> tuple[int, int] | None:
    """The year and the month of a label such as 'Jul FY28'."""
    found = re.fullmatch(rf"(\D*){YEAR_MARK}(\d+)(\D*)", fold(label))
    if not found:
        return None
    before, year, after = found.groups()
    name = f"{before} {after}".strip(" ./-,")
    return (int(year), MONTH_NUMBERS[name]) if name in MONTH_NUMBERS else None


def _numbered_period(text: str) -> Period | None:
    for kind, words in KIND_WORDS.items():
        forms = (
            rf"(?:{words}) ?{_NUMBER}\b{_OPTIONAL_YEAR}",  # q1 27
            rf"{_NUMBER} ?(?:o|a|st|nd|rd|th)? ?(?:{words}){_OPTIONAL_YEAR}",  # 1st quarter 27
            rf"{_FULL_YEAR} ?(?:{words}) ?{_NUMBER}",  # 2027 q1
        )
        for form in forms:
            if found := re.fullmatch(form, text):
                return Period(kind, int(found["number"]), _year(found["year"]))
    return None


def _named_month(text: str) -> Period | None:
    forms = (
        rf"{_FULL_YEAR} ?{_MONTH_NAME}",  # 2027 jan
        rf"(?:0?1 )?{_MONTH_NAME}{_OPTIONAL_YEAR}",  # jan 27, or 1 jan 27
    )
    for form in forms:
        found = re.fullmatch(form, text)
        if found and found["name"] in MONTH_NUMBERS:
            return Period("month", MONTH_NUMBERS[found["name"]], _year(found["year"]))
    return None


def _month_in_digits(text: str) -> Period | None:
    """Such as '2027 03' or '01 03 2027'. A date names a month only if it is the 1st of it."""
    if found := re.fullmatch(rf"{_FULL_YEAR} {_NUMBER}(?: 01(?: 00:00:00)?)?", text):
        return Period("month", int(found["number"]), int(found["year"]))
    day_first = rf"(?:0?1 )?{_NUMBER} {_FULL_YEAR}"
    month_first = rf"{_NUMBER} 0?1 {_FULL_YEAR}"
    for form in (day_first, month_first):
        found = re.fullmatch(form, text)
        if found and int(found["number"]) <= 12:
            return Period("month", int(found["number"]), int(found["year"]))
    return None


def _year(digits: str | None) -> int | None:
    if digits is None:
        return None
    return 2000 + int(digits) if len(digits) == 2 else int(digits)
