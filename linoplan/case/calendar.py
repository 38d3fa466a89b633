"""Recognises periods in their many spellings (Q1, 1º Trim., jan/27, a date), and their order."""

from __future__ import annotations

import re
from calendar import monthrange
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from linoplan.language import language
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
} | {"sept": 9}
_DATE_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
"""Where year, month and day stand."""
_IN_A_YEAR = {"quarter": 4, "month": 12, "week": 52}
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
        if found := re.fullmatch(rf"(\d{{4}}) ?(?:{words}) ?(\d\d?)", text):
            return Period(kind, int(found[2]), int(found[1]))
    if (found := re.fullmatch(r"(\d{4}) ?([a-z]+)", text)) and found[2] in _MONTHS:
        return Period("month", _MONTHS[found[2]], int(found[1]))
    if (found := re.fullmatch(rf"(?:0?1 )?([a-z]+){year}", text)) and found[1] in _MONTHS:
        return Period("month", _MONTHS[found[1]], _year(found[2]))
    if found := re.fullmatch(r"(\d{4}) (\d\d?)(?: 01(?: 00:00:00)?)?", text):
        return Period("month", int(found[2]), int(found[1]))
    # Of day and month, in either order, one has to be the 1st for the date to name a month.
    for pattern in (r"(?:0?1 )?(\d\d?) (\d{4})", r"(\d\d?) 0?1 (\d{4})"):
        if (found := re.fullmatch(pattern, text)) and int(found[1]) <= 12:
            return Period("month", int(found[1]), int(found[2]))
    return None


def month_ending(label: str) -> Period | None:
    """The month whose last day a date is. Apart from `recognised`, as it may as well be a week."""
    if found := re.fullmatch(r"(\d+)[./-](\d\d?)[./-](\d+)(?: 00:00:00)?", label):
        month, day, year = sorted(map(int, found.groups()))
        if 1 <= month <= 12 and 1900 < year < 9999 and day == monthrange(year, month)[1]:
            return Period("month", month, year)
    return None


def _year(digits: str | None) -> int | None:
    return None if digits is None else int(digits) + 2000 * (len(digits) == 2)


def calendar_order(labels: Sequence[str], time: str) -> list[str]:
    """The labels from first to last; as they are, if they may be in order or do not tell."""
    readings = _as_dates(labels) or _as_periods(labels) or _as_numbered(labels, time)
    orders = [
        [label for _, label in sorted(zip(keys, labels, strict=True))]
        for keys in readings
        if len(set(keys)) == len(keys)
    ]
    return orders[0] if orders and list(labels) not in orders else list(labels)


def _as_dates(labels: Sequence[str]) -> list[list[Any]]:
    """Sort keys for each way to read the labels as dates, the shortest horizon first."""
    parts = []
    for label in labels:
        words = re.findall(r"\d+|[a-z]+", fold(label))
        numbers = [str(_MONTHS.get(word, word)) for word in words if word not in ("de", "t")]
        if len(numbers) < 3 or not all(map(str.isdecimal, numbers)):
            return []
        parts.append(list(map(int, numbers)))
    readings = [[(p[y], p[m], p[d], *p[3:]) for p in parts] for y, m, d in _DATE_ORDERS]
    valid = [keys for keys in readings if all(1 <= k[1] <= 12 and 1 <= k[2] <= 31 for k in keys)]
    return sorted(valid, key=lambda keys: np.ptp([372 * k[0] + 31 * k[1] + k[2] for k in keys]))


def _as_periods(labels: Sequence[str]) -> list[list[Any]]:
    periods = [period for label in labels if (period := recognised(label))]
    if len(periods) < len(labels) or len({period.kind for period in periods}) != 1:
        return []
    years = [period.year for period in periods if period.year is not None]
    # Years that far apart are more likely days, as in Jan 29 and Feb 12.
    if len(years) == len(periods) and max(years) - min(years) <= len(periods):
        return [[(period.year, period.number) for period in periods]]
    return [_round_the_year([period.number for period in periods], periods[0].kind)]


def _as_numbered(labels: Sequence[str], time: str) -> list[list[Any]]:
    """Labels that differ in one number only, such as 7, P7 or Day 7."""
    parts = [re.fullmatch(r"(\D*?)(\d+|^-\d+)(\D*)", fold(label)) for label in labels]
    if len({found and (found[1], found[3]) for found in parts}) != 1 or not all(parts):
        return []
    return [_round_the_year([int(found[2]) for found in parts if found], time)]


def _round_the_year(numbers: list[int], kind: str) -> list[int]:
    """Sort keys for periods with no year, whose horizon may run past the year's end."""
    ordered = sorted(numbers)
    cycle = 53 if kind == "week" and ordered[-1] == 53 else _IN_A_YEAR.get(kind, 0)
    if len(numbers) < 2 or ordered[0] < 1 or ordered[-1] > cycle:
        return numbers
    gaps = {b: (b - a) % cycle for a, b in pairwise([ordered[-1], *ordered])}
    start = max(gaps, key=gaps.__getitem__)
    as_given = [(number - numbers[0]) % cycle for number in numbers]
    if as_given == sorted(as_given) and gaps[numbers[0]] == gaps[start]:
        return as_given
    # Rising numbers are wrong only if they leap most of a year: W1, W51, W52.
    may_rise = numbers == ordered and (len(numbers) == 2 or 2 * gaps[start] <= cycle)
    if may_rise or gaps[ordered[0]] > min(gaps.values()):
        return numbers
    return [(number - start) % cycle for number in numbers]


def following(labels: Sequence[str], count: int) -> list[str]:
    """The next periods, spelled as the last one is; none if the labels do not tell.

    Where a label with no year would come round again, it says how many years on it is: Q1+1.
    """
    known = list(labels)
    for _ in range(count):
        stem, years = re.fullmatch(r"(.*?)(?:\+(\d+))?", known[-1], re.DOTALL).groups("0")  # type: ignore[union-attr]
        if not (label := _next_date(known) or _next_period(stem, known) or _next_number(stem)):
            return []
        was, now = recognised(stem), recognised(label)
        later = int(years)
        later += bool(later and was and now and now.number < was.number)
        while (new := f"{label}+{later}" if later else label) in known:
            later += 1
        known.append(new)
    return known[len(labels) :]


def _next_date(labels: Sequence[str]) -> str:
    """For whole dates that are a steady number of months, or of days, apart."""
    last = labels[-3:]
    if not (found := re.fullmatch(r"\d+([./-])\d\d?\1\d+( 00:00:00)?", last[-1])):
        return ""
    steps = []
    for order in ("Ymd", "dmY", "mdY", "dmy", "mdy"):
        form = found[1].join(f"%{part}" for part in order) + (found[2] or "")
        try:
            dates = pd.DatetimeIndex([datetime.strptime(label, form) for label in last])
        except ValueError:
            continue
        months, days = set(np.diff(12 * dates.year + dates.month)), set(np.diff(dates))
        if len(months) < 2 and (dates.is_month_end.all() or len(set(dates.day)) == 1):
            kind = pd.offsets.MonthEnd if dates.is_month_end.all() else _months
            after = dates[-1] + kind(int(min(months, default=1)))
        elif len(days) == 1:
            after = dates[-1] + days.pop()
        else:
            continue
        if after > dates[-1]:
            steps.append((after - dates[-1], after.strftime(form)))
    # 01/02 and 01/03 are more likely months than days.
    return max(steps)[1] if steps else ""


def _months(count: int) -> pd.DateOffset:
    return pd.DateOffset(months=count)


def _next_period(label: str, labels: Sequence[str]) -> str:
    if not (period := recognised(label)):
        return ""
    cycle = _IN_A_YEAR[period.kind]
    if period.kind == "week" and (period.year or period.number == 53):
        cycle = max(datetime(period.year or 2020, 12, 28).isocalendar().week, period.number)
    wraps = period.number == cycle
    year = period.year and period.year + wraps
    wanted = Period(period.kind, 1 if wraps else period.number + 1, year)
    choices = []
    for part in re.split(r"(\d+|[^\W\d]+)", label):
        if part.isdecimal():
            numbers = [wanted.number, *([year, year % 100] if year else [])]
            is_padded = part[0] == "0" or any(re.search(r"(?<!\d)0\d(?!\d)", x) for x in labels)
            is_padded |= bool(re.fullmatch(r"\d{4}\D+\d\d|\d\d\D\d{4}", label))
            others = [str(n).zfill(len(part) if is_padded else 1) for n in numbers]
            choices.append([part, *sorted(others, key=lambda n: len(n) != len(part))])
        elif period.kind == "month" and fold(part) in _MONTHS:
            choices.append([_month_like(part, wanted.number, labels)])
        elif part in ("st", "nd", "rd", "th"):
            choices.append([{1: "st", 2: "nd", 3: "rd"}.get(wanted.number % 20, "th")])
        else:
            choices.append([part])
    return next((new for new in map("".join, product(*choices)) if recognised(new) == wanted), "")


def _month_like(word: str, number: int, labels: Sequence[str]) -> str:
    """A month's name in the language, length and letter case of the others."""
    words = {w for label in labels for w in re.findall("[a-z]+", fold(label)) if w in _MONTHS}
    tongues = [ENGLISH_MONTHS.split(), PORTUGUESE_MONTHS.split()]
    names = max(
        tongues[:: -1 if language() == "pt" else 1],
        key=lambda names: sum(name.startswith(w) for name in names for w in words),
    )
    is_long = any(len(w) > 3 and w != "sept" for w in words)
    name = names[number - 1].replace("marco", "março")[: None if is_long else 3]
    return name.upper() if word.isupper() else name if word.islower() else name.capitalize()


def _next_number(label: str) -> str:
    found = re.fullmatch(r"(\D*)(\d+)(\D*)", label)
    return f"{found[1]}{int(found[2]) + 1:0{len(found[2])}}{found[3]}" if found else ""
