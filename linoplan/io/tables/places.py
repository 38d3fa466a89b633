"""Remembers where each value stood, so that later checks can name the sheet and cell."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from linoplan.io.tables.grid import Grid


@dataclass(frozen=True)
class Spot:
    """A row of one variable. Its labels leave out the dimensions for which it says (all)."""

    row: int
    labels: dict[str, str]
    across: str
    columns: Mapping[str | None, int]
    """By label of `across`; None for the column that is for all of them."""
    filled: frozenset[int]


class Places:
    """A `Locator` for a case that was read from tables."""

    def __init__(self) -> None:
        self.grids: dict[str, Grid] = {}
        self.spots: dict[str, list[Spot]] = defaultdict(list)

    def add_table(self, variable: str, grid: Grid) -> None:
        self.grids[variable] = replace(grid, rows={})

    def __call__(self, variable: str, labels: Mapping[str, str]) -> str:
        if variable not in self.grids:
            return ""
        found = []
        for spot in self.spots.get(variable, ()):
            if any(labels.get(dim, label) != label for dim, label in spot.labels.items()):
                continue
            for label, column in spot.columns.items():
                if label is None or labels.get(spot.across, label) == label:
                    rank = column in spot.filled, len(spot.labels), label is not None
                    found.append((rank, -spot.row, -column))
        if not found:
            return self.grids[variable].place()
        _, row, column = max(found)
        return self.grids[variable].place(-row, -column)

    def __deepcopy__(self, memo: Any) -> Places:
        return self  # never changed after reading, and xarray copies encodings often
