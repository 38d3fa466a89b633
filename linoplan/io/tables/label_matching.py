"""Finds the label that a typed text means, whatever its spaces, letter case and accents."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import cache

from linoplan.case.calendar.spellings import Period, month_ending, recognised
from linoplan.io.cells.grid import Grid
from linoplan.io.checks.unit_texts import split_unit
from linoplan.io.tables.escaping import literal, unescaped
from linoplan.text.wording import fold

IsUsed = Callable[[str], bool]
"""Whether another table gives values for a text, which shows that it is a label."""


class Labels:
    """The labels of one dimension, or the values of one kind, in the order first given.

    A text with a leading apostrophe means the label exactly as it is written after that.
    """

    def __init__(self, *, are_periods: bool = False) -> None:
        self.names: list[str] = []
        self.position: dict[str, int] = {}
        self._by_folded_name: dict[str, list[str]] = defaultdict(list)
        self._are_periods = are_periods
        self._periods: dict[tuple[str, int], dict[str, Period]] = defaultdict(dict)
        """The labels that name a period of the calendar, by its kind and number in the year."""
        self._has_other_names = False
        """Whether any label names no period of the calendar."""

    def add(self, text: str) -> str:
        """List the text as a label unless it is one already, and return that label."""
        label = literal(text)
        if label is None:
            label = text
        if label in self.position:
            return label
        self.position[label] = len(self.names)
        self.names.append(label)
        self._by_folded_name[fold(label)].append(label)
        period = self._period(label)
        if period:
            self._periods[period[:2]][label] = period
        else:
            self._has_other_names = True
        return label

    def standard_spelling(self, text: str) -> str | None:
        """The one label that is written this way, but for case, accents and spaces."""
        exact = literal(text)
        if exact is not None:
            return exact if exact in self.position else None
        if text in self.position:
            return text
        alike = self._by_folded_name.get(fold(text), [])
        return alike[0] if len(alike) == 1 else None

    def find(self, text: str) -> str | None:
        """As `spelled`, and for periods also under another name, as 1º Trim. for Q1."""
        label = self.standard_spelling(text)
        if label is not None:
            return label
        period = self._period(text)
        if not period:
            return None
        candidates = self._periods[period[:2]]
        matches = [name for name, listed in candidates.items() if listed.may_be(period)]
        if len(matches) != 1:
            return None
        # Among weeks, a date that ends a month is only a week.
        if self._has_other_names and (month_ending(text) or month_ending(matches[0])):
            return None
        return matches[0]

    def find_with_unit(self, text: str) -> tuple[str | None, str]:
        """The label and any unit that follows it: "Fe" and "%" for "Fe (%)"."""
        label = self.find(text)
        if label is not None:
            return label, ""
        name, unit = split_unit(text)
        return self.find(name), unit

    def find_or_add(self, text: str) -> str:
        return self.find(text) or self.add(text)

    def _period(self, text: str) -> Period | None:
        if not self._are_periods:
            return None
        return recognised(text) or month_ending(text)


def used_in(grids: list[Grid]) -> IsUsed:
    """A test of whether a text stands beside other cells there, as a label does and no note does.

    Few tables need it, so the grids are searched only when it is first called.
    """

    @cache
    def texts_used() -> set[str]:
        texts = set()
        for cell in _texts_beside_others(grids):
            name, _ = split_unit(cell, bracketed=True)
            texts.add(fold(name))
            texts.add(fold(unescaped(cell)))
        return texts

    return lambda text: fold(text) in texts_used()


def _texts_beside_others(grids: list[Grid]) -> set[str]:
    cells = set()
    for grid in grids:
        for row in grid.rows.values():
            distinct = set(row.values())
            if len(distinct) > 1:
                cells |= distinct
    return {cell for cell in cells if isinstance(cell, str)}
