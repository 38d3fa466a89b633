"""Which cells of a grid were merged into one."""

from __future__ import annotations

from linoplan.io.tables.grid import Cell, Grid


def merged_cells(grid: Grid) -> dict[Cell, Cell]:
    """For each cell of a merged range, its top left one. They all hold the very same object."""
    corners: dict[Cell, Cell] = {}
    for row in sorted(grid.merged_down | grid.merged_across):
        for column, value in sorted(grid.rows.get(row, {}).items()):
            neighbours = [(row - 1, column)] if row in grid.merged_down else []
            neighbours += [(row, column - 1)] if row in grid.merged_across else []
            for near in neighbours:
                if grid.rows.get(near[0], {}).get(near[1]) is value:
                    corners[row, column] = corners.setdefault(near, near)
                    break
    return corners
