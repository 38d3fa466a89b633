"""Finds the label that a typed text means, whatever its spaces, letter case and accents."""

from __future__ import annotations

from collections import defaultdict

from linoplan.case.calendar import Period, month_ending, recognised
from linoplan.io.checks.units import split_unit
from linoplan.io.tables.escaping import literal
from linoplan.text.wording import fold


class Labels:
    """The labels of one dimension, or the values of one kind, in the order first given."""

    def __init__(self, *, are_periods: bool = False) -> None:
        self.names: list[str] = []
        self.position: dict[str, int] = {}
        self._folded: dict[str, list[str]] = defaultdict(list)
        self._are_periods = are_periods
        self._periods: dict[tuple[str, int], dict[str, Period]] = defaultdict(dict)
        self._has_others = False

    def add(self, text: str) -> str:
        label = text if (exact := literal(text)) is None else exact
        if label not in self.position:
            self.position[label] = len(self.names)
            self.names.append(label)
            self._folded[fold(label)].append(label)
            if period := self._period(label):
                self._periods[period[:2]][label] = period
            else:
                self._has_others = True
        return label

    def spelled(self, text: str) -> str | None:
        """The one label that is written this way, or nearly."""
        if (exact := literal(text)) is not None:
            return exact if exact in self.position else None
        if text in self.position:
            return text
        alike = self._folded.get(fold(text), [])
        return alike[0] if len(alike) == 1 else None

    def find(self, text: str) -> str | None:
        """As `spelled`, and for periods also under another name, as 1º Trim. for Q1."""
        if (found := self.spelled(text)) is not None or not (p := self._period(text)):
            return found
        same = [name for name, known in self._periods[p[:2]].items() if known.may_be(p)]
        # Among weeks, a date that ends a month is only a week.
        if len(same) != 1 or (self._has_others and (month_ending(text) or month_ending(same[0]))):
            return None
        return same[0]

    def find_with_unit(self, text: str) -> tuple[str | None, str]:
        """The label, and any unit that follows it."""
        if (found := self.find(text)) is not None:
            return found, ""
        name, unit = split_unit(text)
        return self.find(name), unit

    def found_or_added(self, text: str) -> str:
        return self.find(text) or self.add(text)

    def _period(self, text: str) -> Period | None:
        return (recognised(text) or month_ending(text)) if self._are_periods else None
