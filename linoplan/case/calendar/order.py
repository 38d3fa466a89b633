"""Puts the labels of periods in the order of the calendar.

Labels can often be read in several ways: 01/02/27 may be in January or in February. Each function
`_as_...` gives the readings of one kind, the likeliest first, and none if the labels are not of it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from linoplan.case.calendar.spellings import (
    MONTH_NUMBERS,
    PERIODS_IN_A_YEAR,
    fiscal_month,
    recognised,
)
from linoplan.case.calendar.year_counts import counts_of, full_year
from linoplan.text.wording import fold

Reading: TypeAlias = list[Any]
"""One way to read the labels: a sort key for each."""

_DATE_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
"""Where year, month and day may stand among the numbers of a date."""


def calendar_order(labels: Sequence[str], time: str) -> list[str]:
    """The labels from first to last; as they are, if they may be in order or do not tell.

    `time` is the name of their dimension, such as 'month'.
    """
    readings = (
        _as_dates(labels)
        or _as_periods(labels)
        or _as_counts(labels)
        or _as_fiscal_months(labels)
        or _as_numbered(labels, time)
    )
    orders = []
    for keys in readings:
        tells_all_apart = len(set(keys)) == len(keys)
        if tells_all_apart:
            orders.append([label for _, label in sorted(zip(keys, labels, strict=True))])
    if not orders or list(labels) in orders:
        return list(labels)
    return orders[0]


def _as_dates(labels: Sequence[str]) -> list[Reading]:
    """Whole dates, with their parts in any usual order. The shortest horizon is the likeliest."""
    dates = [_numbers_of_date(label) for label in labels]
    if not all(dates):
        return []
    readings = []
    for year_at, month_at, day_at in _DATE_ORDERS:
        keys = [(date[year_at], date[month_at], date[day_at], *date[3:]) for date in dates]
        if all(1 <= month <= 12 and 1 <= day <= 31 for _, month, day, *_ in keys):
            readings.append(keys)
    return sorted(readings, key=_days_spanned)


def _numbers_of_date(label: str) -> list[int]:
    """'3 de março de 2027' is [3, 3, 2027]. What is no date has none."""
    words = re.findall(r"\d+|[a-z]+", fold(label))
    numbers = [str(MONTH_NUMBERS.get(word, word)) for word in words if word not in ("de", "t")]
    if len(numbers) < 3 or not all(number.isdecimal() for number in numbers):
        return []
    return [int(number) for number in numbers]


def _days_spanned(dates: Reading) -> int:
    """Roughly: every month counts as 31 days."""
    days = [31 * (12 * year + month) + day for year, month, day, *_ in dates]
    return int(np.ptp(days))


def _as_periods(labels: Sequence[str]) -> list[Reading]:
    """Quarters, months or weeks, with or without their years."""
    periods = [period for period in map(recognised, labels) if period]
    kinds = {period.kind for period in periods}
    if len(periods) < len(labels) or len(kinds) != 1:
        return []
    years = [period.year for period in periods if period.year is not None]
    # Years that are far apart are more likely days, as in Jan 29 and Feb 12.
    if len(years) == len(periods) and max(years) - min(years) <= len(periods):
        return [[(period.year, period.number) for period in periods]]
    return [_without_years([period.number for period in periods], periods[0].kind)]


def _as_counts(labels: Sequence[str]) -> list[Reading]:
    """A year and a count within it, such as 'Q1 FY28' or '202712'."""
    keys = [(full_year(count.year), count.number) for count in counts_of(labels)]
    return [keys] if keys else []


def _as_fiscal_months(labels: Sequence[str]) -> list[Reading]:
    """Such as 'Jul FY28', for each month that may start the year. The shortest horizon is first."""
    months = [month for month in map(fiscal_month, labels) if month]
    if not months or len(months) < len(labels):
        return []
    readings = [
        [12 * year + (month - first_month) % 12 for year, month in months]
        for first_month in range(1, 13)
    ]
    return sorted(readings, key=np.ptp)


def _as_numbered(labels: Sequence[str], time: str) -> list[Reading]:
    """Labels that differ in one number only, such as '7', 'P7' or 'Day 7'."""
    numbers = []
    wordings = set()
    for label in labels:
        found = re.fullmatch(r"(\D*?)(\d+|^-\d+)(\D*)", fold(label))
        if not found:
            return []
        before, digits, after = found.groups()
        numbers.append(int(digits))
        wordings.add((before, after))
    return [_without_years(numbers, time)] if len(wordings) == 1 else []


def _without_years(numbers: list[int], kind: str) -> Reading:
    """Periods with no year, whose horizon may run past the year's end, as Nov, Dec, Jan does."""
    ordered = sorted(numbers)
    lowest, highest = ordered[0], ordered[-1]
    in_a_year = 53 if kind == "week" and highest == 53 else PERIODS_IN_A_YEAR.get(kind, 0)
    if len(numbers) < 2 or lowest < 1 or highest > in_a_year:
        return numbers

    # Round the year, a horizon most likely starts after its widest gap.
    gap_before = {
        number: (number - previous) % in_a_year
        for previous, number in pairwise([highest, *ordered])
    }
    start = max(gap_before, key=gap_before.__getitem__)
    widest_gap = gap_before[start]

    since_first = [(number - numbers[0]) % in_a_year for number in numbers]
    if since_first == sorted(since_first) and gap_before[numbers[0]] == widest_gap:
        return since_first

    # Rising numbers are wrong only if they leap most of a year: W1, W51, W52.
    may_rise = numbers == ordered and (len(numbers) == 2 or 2 * widest_gap <= in_a_year)
    has_gap_at_new_year = gap_before[lowest] > min(gap_before.values())
    if may_rise or has_gap_at_new_year:
        return numbers
    return [(number - start) % in_a_year for number in numbers]
