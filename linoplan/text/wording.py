"""How numbers, lists and names are written in messages."""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from linoplan.text.language import (
    language,
    tr,
    translatable,
)

_SWAPPED = str.maketrans(",.", ".,")
_COMMON = translatable("and"), translatable("or"), translatable("flow"), translatable("flows")


def number(value: float, digits: int = 6) -> str:
    """Write a number with at most `digits` significant digits, and all of its whole part."""
    if not math.isfinite(value) or abs(value) >= 1e15 or 0 < abs(value) < 1e-6:
        return localised(f"{value:.{digits}g}")
    if value == 0:
        return "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return localised(text.rstrip("0").rstrip(".") if "." in text else text)


def fixed(value: float, decimals: int = 0) -> str:
    return localised(f"{value:z,.{decimals}f}")


def localised(digits: str) -> str:
    """A number written the English way, with the language's marks."""
    return digits.translate(_SWAPPED) if language() == "pt" else digits


def listing(items: Iterable[object], most: int = 6, last: str = "and") -> str:
    """Write 'a, b and c', or 'a, b and 7 more' past `most` items."""
    names = [str(item) for item in items]
    if len(names) > most:
        names = [*names[: most - 1], tr("{count} more", count=len(names) - most + 1)]
    return f"{', '.join(names[:-1])} {tr(last)} {names[-1]}" if len(names) > 1 else "".join(names)


def count(amount: int, noun: str, plural: str = "") -> str:
    """Write '1 flow' or '7,012 flows'. Both forms of the noun must be `translatable` somewhere."""
    return f"{fixed(amount)} {tr(noun if amount == 1 else plural or noun + 's')}"


@lru_cache(maxsize=65_536)
def fold(text: str) -> str:
    """Drop accents, letter case and extra spaces, so that typed names compare."""
    letters = unicodedata.normalize("NFKD", text)
    bare = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(bare.casefold().replace("_", " ").split())


def choose_from(wrong: str, known: Sequence[str]) -> str:
    """The fix for an unknown name: the likely one, or else the choices."""
    folded = {fold(name): name for name in known}
    if close := difflib.get_close_matches(fold(wrong), folded, n=1, cutoff=0.7):
        return tr("Did you mean {name!r}?", name=folded[close[0]])
    if not len(known):
        return tr("The case has none.")
    return tr("Use one of {names}.", names=listing(known, 12, "or"))


def printable(text: str) -> str:
    """Show control characters as escapes, so that a label cannot drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda m: repr(m[0])[1:-1], text)
