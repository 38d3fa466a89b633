"""Labels made of a year and a count within it, such as 202712, Q1 FY28, 2H27 or 2027/28."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from linoplan.text.wording import fold

YEAR_MARK = r"(?:fy|(?<![a-z])(?:af|cy|ano|year|yr|y))\W?"
"""What says that a number is a year, such as FY."""
_FULL_YEAR = r"(?:19|20|21)\d\d"
_SPAN = rf"(?P<year>{_FULL_YEAR}|\d\d)[/-](?P<end>{_FULL_YEAR}|\d\d)"
_MARKED = rf"(?:{YEAR_MARK}|['’])(?P<year>\d\d?)"
_NUMBER = r"(?P<number>\d\d?)"
_FORMS = [
    re.compile(rf"\D*{form}\D*", re.IGNORECASE)
    for form in (
        rf"{_SPAN}\D+{_NUMBER}",  # 2027/28 Q1
        rf"{_NUMBER}\D+{_SPAN}",  # Q1 2027/28
        _SPAN,  # 2027/28
        rf"(?P<year>{_FULL_YEAR})\D*{_NUMBER}",  # 202712
        rf"{_NUMBER}\D*(?P<year>{_FULL_YEAR})",  # P12 2027
        rf"{_MARKED}\D+{_NUMBER}",  # FY28 Q1
        rf"{_NUMBER}\D*{_MARKED}",  # Q1 FY28
        r"(?P<number>\d)(?:[hs]|\W*semestre)\W?(?P<year>\d\d)",  # 2H27
        r"(?<![a-z])h(?P<number>\d)\W(?P<year>\d\d)",  # H2 27
        r"(?P<year>\d\d)\W?[qth](?P<number>\d)",  # 27Q1
        r"^(?P<year>2[2-9]|[34]\d)(?P<number>0[1-9]|1[0-2])$",  # 2712
    )
]


class Count(NamedTuple):
    """One such label, taken apart."""

    year: int
    """As it is written: 28 or 2028."""
    number: int
    """1 where the label is a whole year."""
    found: re.Match[str]

    @property
    def label(self) -> str:
        return self.found.string

    @property
    def words(self) -> set[str]:
        """The words that say what is counted, such as 'q'."""
        text = re.sub(YEAR_MARK + r"(?=\d)", " ", fold(self.label))
        return set(re.findall("[a-z]+", text)) - {"o", "a", "de", "st", "nd", "rd", "th"}

    @property
    def digits(self) -> str:
        """The count as it is written. A whole year has none."""
        return self.found.groupdict().get("number", "")

    def respelled(self, year: int, number: int, *, is_padded: bool) -> str:
        """Another period, written as this one is."""
        values = {"year": year, "end": year + 1, "number": number}
        label = self.label
        # From the right, so that a part that grows moves none that is still to come.
        for part in sorted(self.found.groupdict(), key=self.found.start, reverse=True):
            start, end = self.found.span(part)
            width = end - start if is_padded or part != "number" else 1
            value = values[part] % 100 if width == 2 else values[part]
            label = label[:start] + str(value).zfill(width) + label[end:]
        return re.sub(r"(?<=\d)(st|nd|rd|th)\b", ordinal_suffix(number), label)


def full_year(year: int) -> int:
    """28 is 2028."""
    return 2000 + year if year < 100 else year


def ordinal_suffix(number: int) -> str:
    """The 'st' of '1st'."""
    return {1: "st", 2: "nd", 3: "rd"}.get(number % 20, "th")


def counts_of(labels: Sequence[str]) -> list[Count]:
    """One for each label, if all are written alike; or else none."""
    for form in _FORMS:
        matches = [found for found in map(form.fullmatch, labels) if found and _fits(found)]
        counts = [_count(found) for found in matches]
        if len(counts) == len(labels) and all(count.words == counts[0].words for count in counts):
            return counts
    return []


def _count(found: re.Match[str]) -> Count:
    number = found.groupdict().get("number", 1)
    return Count(int(found["year"]), int(number), found)


def _fits(found: re.Match[str]) -> bool:
    """Counts start at 1, and a span such as 27/28 ends a year after it starts."""
    parts = {part: int(digits) for part, digits in found.groupdict().items()}
    length = parts.get("end", parts["year"] + 1) - parts["year"]
    return parts.get("number", 1) > 0 and length % 100 == 1


def seen_in_a_year(counts: Sequence[Count]) -> int:
    """How many periods a year has, if the labels run one by one into a new year; or else 0."""
    most = max(count.number for count in counts)
    places = [count.year * most + count.number for count in counts]
    is_unbroken = all(after - before == 1 for before, after in pairwise(places))
    return most if is_unbroken and counts[0].year < counts[-1].year else 0
