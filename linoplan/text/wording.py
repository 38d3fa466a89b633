"""How numbers, lists and names are written in messages, and how typed names are compared."""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from linoplan.text.language import language, tr, translatable

_SWAP_COMMA_AND_POINT = str.maketrans(",.", ".,")
_ACCENTS_AND_INVISIBLE = ("Mn", "Cf")  # categories of Unicode
_CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # all but the line break

# `listing` and `count` get these words as arguments, where Babel does not look for messages.
_ARGUMENT_WORDS = (
    translatable("and"),
    translatable("or"),
    translatable("flow"),
    translatable("flows"),
)


def number(value: float, digits: int = 6) -> str:
    """Write a number with at most `digits` significant digits, and all of its whole part."""
    needs_exponent = abs(value) >= 1e15 or 0 < abs(value) < 1e-6
    if needs_exponent or not math.isfinite(value):
        return localised(f"{value:.{digits}g}")
    if value == 0:
        return "0"
    exponent = math.floor(math.log10(abs(value)))
    decimals = max(0, digits - 1 - exponent)
    text = f"{value:,.{decimals}f}"
    if "." in text:
        text = text.rstrip("0").rstrip(".")
    return localised(text)


def fixed(value: float, decimals: int = 0) -> str:
    """Write a number with exactly that many decimals, as in '1,234.50'."""
    return localised(f"{value:z,.{decimals}f}")


def localised(digits: str) -> str:
    """Give an English number the current language's marks: '1,234.5' becomes '1.234,5'."""
    return digits.translate(_SWAP_COMMA_AND_POINT) if language() == "pt" else digits


def listing(items: Iterable[object], most: int = 6, last: str = "and") -> str:
    """Write 'a, b and c', or 'a, b and 7 more' past `most` items."""
    names = [str(item) for item in items]
    if len(names) > most:
        shown = most - 1
        names = [*names[:shown], tr("{count} more", count=len(names) - shown)]
    if len(names) < 2:
        return "".join(names)
    conjunction = tr(last)
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}"


def count(amount: int, noun: str, plural: str = "") -> str:
    """Write '1 flow' or '7,012 flows'. Both forms of the noun must be `translatable` somewhere."""
    plural = plural or f"{noun}s"
    word = tr(noun if amount == 1 else plural)
    return f"{fixed(amount)} {word}"


@lru_cache(maxsize=65_536)
def fold(text: str) -> str:
    """Drop accents, letter case and extra spaces, so that ' Minério_A' matches 'minerio a'."""
    decomposed = unicodedata.normalize("NFKD", text)
    bare = "".join(
        character
        for character in decomposed
        if unicodedata.category(character) not in _ACCENTS_AND_INVISIBLE
    )
    words = bare.casefold().replace("_", " ").split()
    return " ".join(words)


def choose_from(wrong: str, known: Sequence[str]) -> str:
    """The fix for an unknown name: the known one that it resembles, or else a list of them."""
    folded = {fold(name): name for name in known}
    close = difflib.get_close_matches(fold(wrong), folded, n=1, cutoff=0.7)
    if close:
        return tr("Did you mean {name!r}?", name=folded[close[0]])
    if not len(known):
        return tr("The case has none.")
    return tr("Use one of {names}.", names=listing(known, most=12, last="or"))


def printable(text: str) -> str:
    """Show control characters as escapes, so that a label cannot drive the terminal."""
    return _CONTROL_CHARACTER.sub(lambda found: repr(found[0])[1:-1], text)
