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

from linoplan.case.year_counts import YEAR_MARK, Count, counts_of, seen_in_a_year
from linoplan.text.language import language
from linoplan.text.wording import fold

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
_HALVES = {"h", "hy", "half", "semestre", "semester"}
_PACKED_DATE = re.compile(r"(?:19|20|21)\d{6}|[0-3]\d[0-3]\d(?:19|20|21)\d\d")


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
    readings = (
        _as_dates(labels)
        or _as_periods(labels)
        or _as_counts(labels)
        or _as_fiscal_months(labels)
        or _as_numbered(labels, time)
    )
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


def _as_counts(labels: Sequence[str]) -> list[list[Any]]:
    counts = counts_of(labels)
    # FY27 and FY2028 are a year apart.
    keys = [(count.year + 2000 * (count.year < 100), count.number) for count in counts]
    return [keys] if keys else []


def _as_fiscal_months(labels: Sequence[str]) -> list[list[Any]]:
    """Sort keys for each month in which the year may start, the shortest horizon first."""
    months = [month for month in map(_fiscal_month, labels) if month]
    if not months or len(months) < len(labels):
        return []
    readings = [[12 * year + (month - start) % 12 for year, month in months] for start in range(12)]
    january_first = [*readings[1:], readings[0]]
    return sorted(january_first, key=np.ptp)


def _fiscal_month(label: str) -> tuple[int, int] | None:
    """The year and the month of a label such as Jul FY28."""
    parts = re.fullmatch(rf"(\D*){YEAR_MARK}(\d+)(\D*)", fold(label))
    if not parts:
        return None
    name = f"{parts[1]} {parts[3]}".strip(" ./-,")
    return (int(parts[2]), _MONTHS[name]) if name in _MONTHS else None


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
        label = _next_label(stem, known)
        if not label:
            return []
        was, now = recognised(stem), recognised(label)
        later = int(years)
        later += bool(later and was and now and now.number < was.number)
        while (new := f"{label}+{later}" if later else label) in known:
            later += 1
        known.append(new)
    return known[len(labels) :]


def _next_label(label: str, labels: Sequence[str]) -> str:
    date = _next_date(labels)
    # Adding 1 to the number in such a label would name no period, or a far one.
    if date or _PACKED_DATE.fullmatch(label) or _fiscal_month(label):
        return date
    counts = counts_of(labels) or counts_of([label])
    # 2027/28 and 2S27 only look like a month and a week.
    if counts and (not recognised(label) or _in_a_year(counts) in (1, 2, 3, 4, 6)):
        return _next_count(counts)
    return _next_period(label, labels) or _next_number(label)


def _in_a_year(counts: Sequence[Count]) -> int:
    """How many such periods the last one's year has; 0 if the labels do not tell."""
    last, most = counts[-1], max(count.number for count in counts)
    if not last.digits:
        return 1
    is_half = last.words & _HALVES or re.match(r"[12]\W?s", fold(last.found.string))
    if is_half and most <= 2:
        return 2
    for kind, words in _NUMBERED.items():
        if last.words & set(words.split("|")):
            return _weeks_in(last.year) if kind == "week" else _IN_A_YEAR[kind]
    if not last.words and all(len(count.digits) == 2 for count in counts):
        return 12 if most <= 12 else _weeks_in(last.year)
    is_packed_quarter = last.found.string.isdecimal() and most <= 4
    return seen_in_a_year(counts) or (4 if is_packed_quarter else 0)


def _weeks_in(year: int) -> int:
    full_year = year + 2000 if year < 100 else year
    return datetime(full_year, 12, 28).isocalendar().week


def _next_count(counts: Sequence[Count]) -> str:
    last, cycle = counts[-1], _in_a_year(counts)
    if not cycle and last.number >= 12:  # some firms have 13 periods in a year
        return ""
    year, number = last.year, last.number + _step([count.number for count in counts], cycle)
    if cycle and number > cycle:
        year, number = year + 1, number - max(cycle, last.number)
    is_packed = not last.words or bool(re.search(r"\d{6}", last.found.string))
    is_padded = is_packed or any(count.digits.startswith("0") for count in counts)
    return last.respelled(year, number, is_padded=is_padded)


def _step(numbers: Sequence[int], cycle: int) -> int:
    """Months may stand for longer periods, as Mar, Jun and Sep do for quarters."""
    gaps = {(after - before) % 12 for before, after in pairwise(numbers[-4:])}
    return min(gaps) if cycle == 12 and gaps in ({2}, {3}, {4}, {6}) else 1


def _next_date(labels: Sequence[str]) -> str:
    """For whole dates that are a steady number of months, or of days, apart."""
    last = labels[-3:]
    found = re.fullmatch(r"\d+([./-])\d\d?\1\d+( 00:00:00)?", last[-1])
    if not found and not _PACKED_DATE.fullmatch(last[-1]):
        return ""
    separator, clock = found.groups("") if found else ("", "")
    steps = []
    for order in ("Ymd", "dmY", "mdY", "dmy", "mdy"):
        form = separator.join(f"%{part}" for part in order) + clock
        try:
            dates = pd.DatetimeIndex([datetime.strptime(label, form) for label in last])
        except ValueError:
            continue
        if not separator and not 1900 <= dates[-1].year < 2200:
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
    earlier = [other.number for other in map(recognised, labels[-4:]) if other]
    step = _step(earlier, cycle) if len(earlier) == len(labels[-4:]) else 1
    wraps = period.number <= cycle < period.number + step
    year = period.year and period.year + wraps
    number = period.number + step
    wanted = Period(period.kind, number - cycle if wraps else number, year)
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
