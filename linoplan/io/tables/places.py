"""Remembers where each value stood, so that later checks can name the sheet and cell."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from linoplan.case.schema import TIME, TIME_NAMES, Input
from linoplan.io.cells.grid import Cell, Grid


class Spot(NamedTuple):
    """A row of one variable. Its labels leave out the dimensions for which it says (all)."""

    grid: Grid
    row: int
    labels: dict[str, str]
    across: str
    columns: Mapping[str | None, int]
    """By label of `across`; None for the column that is for all of them."""
    filled: frozenset[int]


class Places:
    """A `Locator` for a case that was read from tables. It also knows where labels are listed."""

    def __init__(self) -> None:
        self.labels: dict[str, dict[str, tuple[Grid, Cell]]] = defaultdict(dict)
        self._grids: dict[str, Grid] = {}
        self._spots: dict[str, list[Spot]] = defaultdict(list)
        self._dims: dict[str, tuple[str, ...]] = {}

    def add_table(self, name: str, grid: Grid) -> None:
        self._grids[name] = grid

    def add_spot(self, variable: Input, spot: Spot) -> None:
        self._dims[variable.name] = variable.dims
        self._spots[variable.name].append(spot)

    def __call__(self, variable: str, labels: Mapping[str, str]) -> str:
        variable = TIME if variable in TIME_NAMES else variable
        labels = {TIME if dim in TIME_NAMES else dim: label for dim, label in labels.items()}
        if listed := self.labels.get(variable):
            grid, cell = listed.get(labels.get(variable, ""), next(iter(listed.values())))
            return grid.place(*cell) if labels.get(variable) in listed else grid.place()
        best: tuple[object, ...] = ()
        place = self._grids[variable].place() if variable in self._grids else ""
        for spot in self._spots.get(variable, ()):
            if any(labels.get(dim, label) != label for dim, label in spot.labels.items()):
                continue
            for label, column in spot.columns.items():
                if label is None or labels.get(spot.across, label) == label:
                    # As in the case itself, a name overrides (all), and the leftmost counts most.
                    named = [*spot.labels, label and spot.across]
                    rank = column in spot.filled, *(dim in named for dim in self._dims[variable])
                    if rank > best:
                        best, place = rank, spot.grid.place(spot.row, column)
        return place

    def __deepcopy__(self, memo: Any) -> Places:
        return self  # never changed after reading, and xarray copies encodings often
