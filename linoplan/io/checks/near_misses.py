"""Tells a misspelt input or setting from a name of the user's own."""

from __future__ import annotations

import difflib

from linoplan.model.rules import INPUTS
from linoplan.text.wording import fold


def near_miss(name: str) -> str | None:
    """The input that `name` was probably meant to be, or None. 'stok' gives 'stock'."""
    typed = _words(name)
    close = [known for known in INPUTS if _resembles(typed, fold(known))]
    if close:
        return max(close, key=lambda known: _likeness(typed, fold(known)))
    for variable in INPUTS.values():
        if fold(variable.portuguese) == typed:
            return variable.name
    return None


def near_setting(name: str) -> bool:
    """Whether an attribute was probably meant to be `money_unit`."""
    return name != "money_unit" and _resembles(_words(name), fold("money_unit"))


def _words(name: str) -> str:
    return fold(name.replace("-", " "))


def _resembles(typed: str, known: str) -> bool:
    """Names are compared word by word, so that `pit_capacity` is not taken for `plant_capacity`."""
    typed_words = typed.split()
    known_words = known.split()
    is_reordered = sorted(typed_words) == sorted(known_words)
    if is_reordered or _within_one_slip("".join(typed_words), "".join(known_words)):
        return True
    return len(typed_words) == len(known_words) and all(map(_same_word, typed_words, known_words))


def _same_word(typed: str, known: str) -> bool:
    is_shortened = len(typed) >= 3 and known.startswith(typed)
    return is_shortened or _within_one_slip(typed, known) or _likeness(typed, known) >= 0.77


def _within_one_slip(typed: str, known: str) -> bool:
    """Whether they are equal but for one letter added, dropped or changed, or two swapped."""
    # With their common start taken off, the slip has to be at the front.
    while typed and known and typed[0] == known[0]:
        typed = typed[1:]
        known = known[1:]
    is_added = typed[1:] == known
    is_dropped = typed == known[1:]
    is_changed = typed[1:] == known[1:]
    is_swapped = typed[:2] == known[:2][::-1] and typed[2:] == known[2:]
    return is_added or is_dropped or is_changed or is_swapped


def _likeness(typed: str, known: str) -> float:
    return difflib.SequenceMatcher(None, typed, known).ratio()
