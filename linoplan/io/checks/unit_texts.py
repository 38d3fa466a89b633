"""Finds the units in a table's headings, titles and notes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from linoplan.case.units import Unit, parsed
from linoplan.text.wording import fold

_ENDS_IN_UNIT = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\]|(%))", re.DOTALL)
"""A name, and then a unit in round or square brackets, or a % sign."""
_GAP = re.compile(r"[\s,_-]+")
_WORD_OR_BRACKET = re.compile(r"[(\[]|[^\s()\[\];:]+")
_ANNOUNCES_UNIT = re.compile(r"[(\[]|in|em|units?|unidades?")
_NUMBER_BUT_NO_YEAR = re.compile(r"(?!20\d\d\b)\d")
_MOST_WORDS_IN_UNIT = 6


def is_unit(text: str) -> bool:
    """Whether a text is a unit and nothing else, as 'kt' and 'R$ mil' are."""
    if len(text) >= 60:
        return False
    unit = parsed(text)
    if unit is None or unit == Unit():
        return False
    # A short scale by itself, such as 'M', is more likely a label.
    return bool(unit.measures) or len(text) > 2


def period_counted(text: str) -> str:
    """The kind of period that a unit of time counts, as 'month' for 'em meses'; or ''."""
    word = re.sub(r"^(in|em) ", "", fold(text)).rstrip(".")
    for singular in (word, word.removesuffix("s"), word.removesuffix("es")):
        rate = parsed(f"t/{singular}")
        if rate and rate.period:
            return rate.period
    return ""


@lru_cache(maxsize=4096)
def split_unit(heading: str, *, bracketed: bool = False) -> tuple[str, str]:
    """Split a heading into its name and its unit, which is '' if it has none.

    'Stock (kt)' gives 'Stock' and 'kt'. So do 'Stock, kt' and 'stock_kt', unless `bracketed`.
    """
    found = _ENDS_IN_UNIT.fullmatch(heading[:300])
    if found:
        name, in_round, in_square, percent = found.groups(default="")
        return name, (in_round or in_square or percent).strip()
    if not bracketed:
        for gap in _GAP.finditer(heading[:100]):
            rest = heading[gap.end() :]
            if is_unit(rest):
                return heading[: gap.start()], rest
    return heading, ""


def units_in(text: str, *, is_title: bool) -> Iterator[str]:
    """The units that a title or a note gives for its table, as in 'All masses in kt'."""
    words = _WORD_OR_BRACKET.findall(text[:500])
    start = 0
    while start < len(words):
        longest_end = min(len(words), start + _MOST_WORDS_IN_UNIT)
        for end in range(longest_end, start, -1):
            phrase = " ".join(words[start:end]).strip(",.")
            if is_unit(phrase) and _is_for_the_table(phrase, words, start, end, is_title):
                yield phrase
                start = end
                break
        else:
            start += 1


def _is_for_the_table(phrase: str, words: list[str], start: int, end: int, is_title: bool) -> bool:
    """Whether the unit in `words[start:end]` is the table's, and not just mentioned.

    In a note it has to stand alone, in brackets, or after a word such as 'in'.
    """
    before = fold(words[start - 1]) if start else ""
    is_announced = _ANNOUNCES_UNIT.fullmatch(before) or fold(words[start]) in ("in", "em")
    stands_alone = end - start == len(words)
    if is_announced or stands_alone:
        return True
    is_of_an_amount = _NUMBER_BUT_NO_YEAR.match(before)  # as in '13 kt trains'
    return is_title and not is_of_an_amount and phrase != "T"
