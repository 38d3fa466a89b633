"""Finds the label that a typed text means, whatever its spaces, letter case and accents."""

from __future__ import annotations

from collections import defaultdict

from linoplan.io.tables.escaping import literal
from linoplan.io.tables.periods import recognised
from linoplan.wording import fold


class Labels:
    """The labels of one dimension, or the values of one kind, in the order first given."""

    def __init__(self, *, are_periods: bool = False) -> None:
        self.names: list[str] = []
        self.position: dict[str, int] = {}
        self._folded: dict[str, list[str]] = defaultdict(list)
        self._are_periods = are_periods

    def add(self, text: str) -> str:
        label = text if (exact := literal(text)) is None else exact
        if label not in self.position:
            self.position[label] = len(self.names)
            self.names.append(label)
            self._folded[fold(label)].append(label)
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
        found = self.spelled(text)
        if found is None and self._are_periods and (period := recognised(text)):
            same = [n for n in self.names if (known := recognised(n)) and known.may_be(period)]
            return same[0] if len(same) == 1 else None
        return found

    def found_or_added(self, text: str) -> str:
        return self.find(text) or self.add(text)
