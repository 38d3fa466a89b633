"""Names the periods that follow a horizon, spelled as its own are: after 'dez/27' is 'jan/28'.

Each function `_next_...` is for one kind of label, and gives '' if it cannot tell the next.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise, product

import numpy as np
import pandas as pd

from linoplan.case.calendar.spellings import (
    ENGLISH_MONTHS,
    KIND_WORDS,
    MONTH_NUMBERS,
    PERIODS_IN_A_YEAR,
    PORTUGUESE_MONTHS,
    Period,
    fiscal_month,
    recognised,
)
from linoplan.case.calendar.year_counts import (
    Count,
    counts_of,
    full_year,
    ordinal_suffix,
    seen_in_a_year,
)
from linoplan.text.language import language
from linoplan.text.wording import fold

_HALVES = {"h", "hy", "half", "semestre", "semester"}
_PACKED_DATE = re.compile(r"(?:19|20|21)\d{6}|[0-3]\d[0-3]\d(?:19|20|21)\d\d")
"""A date with no separators, such as 20270131 or 31012027."""


def following(labels: Sequence[str], count: int) -> list[str]:
    """The next periods, spelled as the last one is; none if the labels do not tell.

    Where a label with no year would come round again, it says how many years on it is: Q1+1.
    """
    known = list(labels)
    for _ in range(count):
        last, years_on = _split_years_on(known[-1])
        label = _next_label(last, known)
        if not label:
            return []
        if years_on and _starts_a_year(last, label):
            years_on += 1
        while _with_years_on(label, years_on) in known:
            years_on += 1
        known.append(_with_years_on(label, years_on))
    return known[len(labels) :]


def _split_years_on(label: str) -> tuple[str, int]:
    """'Q1+2' is 'Q1' and 2."""
    stem, plus, years = label.rpartition("+")
    if plus and years.isdecimal():
        return stem, int(years)
    return label, 0


def _with_years_on(label: str, years: int) -> str:
    return f"{label}+{years}" if years else label


def _starts_a_year(previous_label: str, label: str) -> bool:
    previous = recognised(previous_label)
    period = recognised(label)
    return previous is not None and period is not None and period.number < previous.number


def _next_label(label: str, labels: Sequence[str]) -> str:
    """The one after `label`, which is the last of `labels`."""
    if date := _next_date(labels):
        return date
    if _PACKED_DATE.fullmatch(label) or fiscal_month(label):
        # Adding 1 to the number in such a label would name no period, or a far one.
        return ""
    counts = counts_of(labels) or counts_of([label])
    # 2027/28 and 2S27 only look like a month and a week.
    if counts and (not recognised(label) or _counts_in_a_year(counts) in (1, 2, 3, 4, 6)):
        return _next_count(counts)
    return _next_period(label, labels) or _next_number(label)


def _step(numbers: Sequence[int], in_a_year: int) -> int:
    """Mostly 1. But months may stand for longer periods, as Mar, Jun and Sep do for quarters."""
    gaps = {(after - before) % 12 for before, after in pairwise(numbers[-4:])}
    if in_a_year == 12 and gaps in ({2}, {3}, {4}, {6}):
        return gaps.pop()
    return 1


def _weeks_in(year: int) -> int:
    """52 or 53. The 28th of December is always in the last week."""
    return datetime(year, 12, 28).isocalendar().week


# Whole dates, such as 2027-01-31


def _next_date(labels: Sequence[str]) -> str:
    """For whole dates that are a steady number of months, or of days, apart."""
    latest = labels[-3:]
    candidates = []
    for form in _date_formats(latest[-1]):
        dates = _read_dates(latest, form)
        if dates is None:
            continue
        after = _date_after(dates)
        if after is not None and after > dates[-1]:
            candidates.append((after - dates[-1], after.strftime(form)))
    if not candidates:
        return ""
    # The longest step wins: 01/02 and 01/03 are more likely months than days.
    _, label = max(candidates)
    return label


def _date_formats(label: str) -> list[str]:
    """The formats of `strptime` in which it may be written."""
    if found := re.fullmatch(r"\d+([./-])\d\d?\1\d+( 00:00:00)?", label):
        separator, clock = found.groups("")
    elif _PACKED_DATE.fullmatch(label):
        separator = clock = ""
    else:
        return []
    orders = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y")
    return [order.replace(" ", separator) + clock for order in orders]


def _read_dates(labels: Sequence[str], form: str) -> pd.DatetimeIndex | None:
    try:
        dates = pd.DatetimeIndex([datetime.strptime(label, form) for label in labels])
    except ValueError:
        return None
    # With no separators, the digits of a day and a month can pass for a year.
    if labels[-1].isdecimal() and not 1900 <= dates[-1].year < 2200:
        return None
    return dates


def _date_after(dates: pd.DatetimeIndex) -> pd.Timestamp | None:
    """One more step, if the dates go in equal steps. A single date goes by a month."""
    month_steps = set(np.diff(12 * dates.year + dates.month))
    if len(month_steps) < 2:
        months = int(min(month_steps, default=1))
        if dates.is_month_end.all():
            return dates[-1] + pd.offsets.MonthEnd(months)
        if len(set(dates.day)) == 1:
            return dates[-1] + pd.DateOffset(months=months)
    day_steps = set(np.diff(dates))
    return dates[-1] + day_steps.pop() if len(day_steps) == 1 else None


# A year and a count within it, such as Q1 FY28


def _next_count(counts: Sequence[Count]) -> str:
    last = counts[-1]
    in_a_year = _counts_in_a_year(counts)
    if not in_a_year and last.number >= 12:  # some firms have 13 periods in a year
        return ""
    year = last.year
    number = last.number + _step([count.number for count in counts], in_a_year)
    if in_a_year and number > in_a_year:
        year += 1
        number -= max(in_a_year, last.number)

    is_packed = not last.words or bool(re.search(r"\d{6}", last.label))
    is_padded = is_packed or any(count.digits.startswith("0") for count in counts)
    return last.respelled(year, number, is_padded=is_padded)


def _counts_in_a_year(counts: Sequence[Count]) -> int:
    """How many such periods the last one's year has; 0 if the labels do not tell."""
    last = counts[-1]
    highest = max(count.number for count in counts)
    if not last.digits:
        return 1
    is_half = last.words & _HALVES or re.match(r"[12]\W?s", fold(last.label))
    if is_half and highest <= 2:
        return 2
    if kind := _kind_named(last.words):
        return _weeks_in(full_year(last.year)) if kind == "week" else PERIODS_IN_A_YEAR[kind]
    if not last.words and all(len(count.digits) == 2 for count in counts):
        return 12 if highest <= 12 else _weeks_in(full_year(last.year))
    is_packed_quarter = last.label.isdecimal() and highest <= 4
    return seen_in_a_year(counts) or (4 if is_packed_quarter else 0)


def _kind_named(words: set[str]) -> str | None:
    for kind, its_words in KIND_WORDS.items():
        if words & set(its_words.split("|")):
            return kind
    return None


# Quarters, months and weeks, such as 1º Trim. or jan/27


def _next_period(label: str, labels: Sequence[str]) -> str:
    """Tries what may stand for each part of the label, until the whole names the next period."""
    period = recognised(label)
    if not period:
        return ""
    wanted = _period_after(period, labels)

    has_leading_zero = any(re.search(r"(?<!\d)0\d(?!\d)", other) for other in labels)
    is_year_and_month = bool(re.fullmatch(r"\d{4}\D+\d\d|\d\d\D\d{4}", label))
    is_padded = has_leading_zero or is_year_and_month

    choices = []
    for part in re.split(r"(\d+|[^\W\d]+)", label):
        if part.isdecimal():
            choices.append(_numbers_in_place_of(part, wanted, is_padded=is_padded))
        elif period.kind == "month" and fold(part) in MONTH_NUMBERS:
            choices.append([_month_like(part, wanted.number, labels)])
        elif part in ("st", "nd", "rd", "th"):
            choices.append([ordinal_suffix(wanted.number)])
        else:
            choices.append([part])

    for parts in product(*choices):
        candidate = "".join(parts)
        if recognised(candidate) == wanted:
            return candidate
    return ""


def _period_after(period: Period, labels: Sequence[str]) -> Period:
    in_a_year = PERIODS_IN_A_YEAR[period.kind]
    if period.kind == "week" and period.year:
        in_a_year = max(_weeks_in(period.year), period.number)
    elif period.kind == "week" and period.number == 53:
        in_a_year = 53

    latest = labels[-4:]
    numbers = [other.number for other in map(recognised, latest) if other]
    step = _step(numbers, in_a_year) if len(numbers) == len(latest) else 1

    number = period.number + step
    if not period.number <= in_a_year < number:
        return Period(period.kind, number, period.year)
    next_year = period.year + 1 if period.year else period.year
    return Period(period.kind, number - in_a_year, next_year)


def _numbers_in_place_of(digits: str, wanted: Period, *, is_padded: bool) -> list[str]:
    """Some digits may stay, or be the number or the year. Those of the same length are likelier."""
    numbers = [wanted.number]
    if wanted.year:
        numbers += [wanted.year, wanted.year % 100]
    width = len(digits) if is_padded or digits.startswith("0") else 1
    spelled = [str(number).zfill(width) for number in numbers]
    return [digits, *sorted(spelled, key=lambda text: len(text) != len(digits))]


def _month_like(word: str, number: int, labels: Sequence[str]) -> str:
    """A month's name in the language and length of the others, and the letter case of `word`."""
    words = re.findall("[a-z]+", " ".join(fold(label) for label in labels))
    months = {month for month in words if month in MONTH_NUMBERS}
    name = _month_names(months)[number - 1].replace("marco", "março")
    is_in_full = any(len(month) > 3 for month in months - {"sept"})
    if not is_in_full:
        name = name[:3]

    if word.isupper():
        return name.upper()
    return name if word.islower() else name.capitalize()


def _month_names(months: set[str]) -> list[str]:
    """The twelve, in the language that has more of these. A tie goes to the language in use."""
    languages = [ENGLISH_MONTHS.split(), PORTUGUESE_MONTHS.split()]
    if language() == "pt":
        languages.reverse()

    def matches(names: list[str]) -> int:
        return sum(name.startswith(month) for name in names for month in months)

    return max(languages, key=matches)


# Any other label with one number, such as P07


def _next_number(label: str) -> str:
    found = re.fullmatch(r"(\D*)(\d+)(\D*)", label)
    if not found:
        return ""
    before, digits, after = found.groups()
    return before + str(int(digits) + 1).zfill(len(digits)) + after
