"""Remembers where each value stood, so that the checks of a dataset can name the sheet and cell."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from linoplan.case.schema import TIME, TIME_NAMES, Input
from linoplan.io.cells.grid import Grid, Position


class Spot(NamedTuple):
    """One row of a table, as far as it gives values to one variable."""

    grid: Grid
    row: int
    labels: dict[str, str]
    """By dimension, leaving out those for which the row says (all)."""
    across: str
    """The dimension whose labels head the columns, if any does."""
    columns: Mapping[str | None, int]
    """By label of `across`; None for the column that is for all of them."""
    filled: frozenset[int]
    """The columns whose cells are not empty."""

    def columns_for(self, labels: Mapping[str, str]) -> Iterator[tuple[str | None, int]]:
        """The items of `columns` that could hold the value at those labels."""
        if any(labels.get(dim, label) != label for dim, label in self.labels.items()):
            return
        for label, column in self.columns.items():
            if label is None or labels.get(self.across, label) == label:
                yield label, column


class Places:
    """A `Locator` for a case that was read from tables."""

    def __init__(self) -> None:
        self.labels: dict[str, dict[str, tuple[Grid, Position]]] = defaultdict(dict)
        """Where each label is listed, by dimension."""
        self._grids: dict[str, Grid] = {}
        self._spots: dict[str, list[Spot]] = defaultdict(list)
        self._dims: dict[str, tuple[str, ...]] = {}

    def add_table(self, name: str, grid: Grid) -> None:
        """Record the table to name for a variable, when none of its cells can be named."""
        self._grids[name] = grid

    def add_spot(self, variable: Input, spot: Spot) -> None:
        self._dims[variable.name] = variable.dims
        self._spots[variable.name].append(spot)

    def __call__(self, variable: str, labels: Mapping[str, str]) -> str:
        """The place of a variable's value, or of a dimension's label; "" if it is not known."""
        name = _in_schema_words(variable)
        labels = {_in_schema_words(dim): label for dim, label in labels.items()}
        if self.labels.get(name):
            return self._place_of_label(name, labels.get(name))
        return self._place_of_value(name, labels)

    def _place_of_label(self, dim: str, label: str | None) -> str:
        listed = self.labels[dim]
        if label is not None and label in listed:
            grid, position = listed[label]
            return grid.place(*position)
        first_grid, _ = next(iter(listed.values()))
        return first_grid.place()

    def _place_of_value(self, variable: str, labels: Mapping[str, str]) -> str:
        """Of the cells that could hold the value, the one that counts."""
        place = self._grids[variable].place() if variable in self._grids else ""
        best_rank: tuple[bool, ...] = ()
        for spot in self._spots.get(variable, ()):
            for label, column in spot.columns_for(labels):
                rank = self._rank(variable, spot, label, column)
                if rank > best_rank:
                    best_rank = rank
                    place = spot.grid.place(spot.row, column)
        return place

    def _rank(self, variable: str, spot: Spot, label: str | None, column: int) -> tuple[bool, ...]:
        """A filled cell comes first. Then a label overrides (all), the leftmost counting most."""
        named_dims = set(spot.labels)
        if label:
            named_dims.add(spot.across)
        is_filled = column in spot.filled
        return (is_filled, *(dim in named_dims for dim in self._dims[variable]))

    def __deepcopy__(self, memo: Any) -> Places:
        return self  # never changed after reading, and xarray copies encodings often


def _in_schema_words(name: str) -> str:
    return TIME if name in TIME_NAMES else name
