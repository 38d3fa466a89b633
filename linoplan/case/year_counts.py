"""Labels made of a year and a count within it, such as 202712, Q1 FY28, 2H27 or 2027/28."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from linoplan.text.wording import fold

YEAR_MARK = r"(?:fy|(?<![a-z])(?:af|cy|ano|year|yr|y))\W?"
_FULL_YEAR = r"(?:19|20|21)\d\d"
_SPAN = rf"(?P<year>{_FULL_YEAR}|\d\d)[/-](?P<end>{_FULL_YEAR}|\d\d)"
_MARKED = rf"(?:{YEAR_MARK}|['’])(?P<year>\d\d?)"
_NUMBER = r"(?P<number>\d\d?)"
_FORMS = [
    re.compile(rf"\D*{form}\D*", re.IGNORECASE)
    for form in (
        rf"{_SPAN}\D+{_NUMBER}",
        rf"{_NUMBER}\D+{_SPAN}",
        _SPAN,
        rf"(?P<year>{_FULL_YEAR})\D*{_NUMBER}",
        rf"{_NUMBER}\D*(?P<year>{_FULL_YEAR})",
        rf"{_MARKED}\D+{_NUMBER}",
        rf"{_NUMBER}\D*{_MARKED}",
        r"(?P<number>\d)(?:[hs]|\W*semestre)\W?(?P<year>\d\d)",
        r"(?<![a-z])h(?P<number>\d)\W(?P<year>\d\d)",
        r"(?P<year>\d\d)\W?[qth](?P<number>\d)",
        r"^(?P<year>2[2-9]|[34]\d)(?P<number>0[1-9]|1[0-2])$",
    )
]


class Count(NamedTuple):
    year: int
    number: int
    """1 where the label is a whole year."""
    found: re.Match[str]

    @property
    def words(self) -> set[str]:
        """Those that say what is counted."""
        text = re.sub(YEAR_MARK + r"(?=\d)", " ", fold(self.found.string))
        return set(re.findall("[a-z]+", text)) - {"o", "a", "de", "st", "nd", "rd", "th"}

    @property
    def digits(self) -> str:
        """The count as it is written. A whole year has none."""
        return self.found.groupdict().get("number", "")

    def respelled(self, year: int, number: int, *, is_padded: bool) -> str:
        """Another period, written as this one is."""
        values = {"year": year, "end": year + 1, "number": number}
        label = self.found.string
        for part in sorted(self.found.groupdict(), key=self.found.start, reverse=True):
            start, end = self.found.span(part)
            width = end - start if is_padded or part != "number" else 1
            value = values[part] % 100 if width == 2 else values[part]
            label = f"{label[:start]}{value:0{width}}{label[end:]}"
        ordinal = {1: "st", 2: "nd", 3: "rd"}.get(number % 20, "th")
        return re.sub(r"(?<=\d)(st|nd|rd|th)\b", ordinal, label)


def counts_of(labels: Sequence[str]) -> list[Count]:
    """One for each label, if all are written alike; or else none."""
    for form in _FORMS:
        matches = [found for found in map(form.fullmatch, labels) if found and _fits(found)]
        counts = [Count(int(m["year"]), int(m.groupdict().get("number", 1)), m) for m in matches]
        if len(counts) == len(labels) and all(c.words == counts[0].words for c in counts):
            return counts
    return []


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
