"""The values that were read from cells, before they are gathered into arrays."""

from __future__ import annotations

from typing import NamedTuple

from linoplan.io.cells.grid import Position
from linoplan.io.tables.table import Table

Key = tuple[int | None, ...]
"""A position along each dimension of a variable; None stands for (all)."""


class Entry(NamedTuple):
    """One value, and the cell that it was read from."""

    value: float | str
    table: Table
    cell: Position


Entries = dict[Key, Entry]
"""All that the tables give for one variable."""
