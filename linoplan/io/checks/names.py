"""Tells a misspelt input variable from a variable of the user's own."""

from __future__ import annotations

import difflib

from linoplan.model.rules import INPUTS
from linoplan.text.wording import fold


def near_miss(name: str) -> str | None:
    """The known variable that `name` was probably meant to be."""
    typed = fold(name.replace("-", " "))
    close = [known for known in INPUTS if _resembles(typed, fold(known))]
    if close:
        return max(close, key=lambda known: _likeness(typed, fold(known)))
    return next((v.name for v in INPUTS.values() if fold(v.portuguese) == typed), None)


def near_setting(name: str) -> bool:
    """Whether an attribute was probably meant to be `money_unit`."""
    return name != "money_unit" and _resembles(fold(name.replace("-", " ")), fold("money_unit"))


def _resembles(typed: str, known: str) -> bool:
    """Compared word by word, so that `pit_capacity` is not taken for `plant_capacity`."""
    ours, theirs = known.split(), typed.split()
    if _one_slip("".join(theirs), "".join(ours)) or sorted(theirs) == sorted(ours):
        return True
    return len(ours) == len(theirs) and all(map(_same_word, theirs, ours))


def _same_word(typed: str, known: str) -> bool:
    shortened = len(typed) >= 3 and known.startswith(typed)
    return shortened or _one_slip(typed, known) or _likeness(typed, known) >= 0.77


def _one_slip(a: str, b: str) -> bool:
    """Equal but for one letter added, dropped or changed, or two letters swapped."""
    start = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), None)
    if start is None:
        return abs(len(a) - len(b)) <= 1
    a, b = a[start:], b[start:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])


def _likeness(a: str, b: str) -> float:
    return difflib.SequenceMatcher(None, a, b).ratio()
