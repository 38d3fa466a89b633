"""Arranges a block-angular matrix, once, so that `normal` can factor it quickly at every step.

Numbers of equations, and the symbols B, T, W and S, are those of `normal`. No arithmetic on Θ
happens here: this module only decides where each term goes.

There are thousands of small blocks, and a call to NumPy for each would cost more than its work.
So they are gathered in three ways:

- A *lane* is the blocks that one thread works on. A large matrix has two lanes on any machine,
  so that sums keep one order and the answer does not depend on the number of cores.
- A *batch* is the blocks of a lane that have about as many linking columns, which are the columns
  with entries in both B and T. Those are stored densely, one to a *line*, and padded with zeros.
- A *group* is the blocks of a lane whose terms W·Wᵀ of (5) are summed by one matrix product.

Every block is padded to one height, and a row's position in its block is its *slot*. The rows
that hold linking columns, the linked rows, take the last slots. As L is lower triangular, (4) then
needs only the last corner of L⁻¹.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from linoplan.solver.methods.linear.blocks import NoShape, rank_within
from linoplan.solver.methods.linear.elimination import ENTRY_FLOPS, FRONT_FLOPS
from linoplan.solver.methods.linear.fronts import Fronts

MOST_TYING_ROWS = 30_000
MOST_ENTRIES = 1.2e8
"""In any one array, which is then about 1 GB."""
ENTRIES_FOR_TWO_LANES = 200_000
WIDTH_RATIO = 1.3
"""The widest block of a batch has at most this many times the linking columns of the narrowest."""
NARROW = 8
"""Blocks with no more linking columns than this are in one batch."""


class Products(NamedTuple):
    """The terms A[i, c]·A[j, c]·θ[c] of part of A·Θ·Aᵀ, each with its place in a flat array."""

    places: np.ndarray
    columns: np.ndarray
    factors: np.ndarray

    def add_to(self, flat: np.ndarray, theta: np.ndarray) -> None:
        np.add.at(flat, self.places, self.factors * theta[self.columns])


class Batch(NamedTuple):
    """Blocks of like width. Its arrays are by block, then by linking column."""

    blocks: np.ndarray
    """Counted from the first of their lane."""
    columns: np.ndarray
    entries: np.ndarray
    """Bᵀ, on the linked rows."""
    eliminated: np.ndarray
    """Room for Θ·Bᵀ·L⁻ᵀ. It is a view of `Layout.eliminated`."""


class Group(NamedTuple):
    """Blocks that meet much the same tying rows."""

    tying_entries: sp.csr_array
    """T, with a row for each of those tying rows and each block, and a column for each line."""
    height: int
    """The number of those tying rows."""
    triangle: np.ndarray
    """Their places in S."""


@dataclass
class Lane:
    """The blocks that one thread works on."""

    blocks: slice
    matrix: sp.csr_array
    """Their rows of B, with an empty row for each slot of padding."""
    batches: list[Batch] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.transposed = self.matrix.T


class _Links(NamedTuple):
    """The entries of the linking columns in T."""

    row: np.ndarray
    block: np.ndarray
    line: np.ndarray
    value: np.ndarray


class Layout:
    """Where each entry of a matrix goes. Raises `NoShape` if that would take too much memory."""

    def __init__(self, matrix: sp.csr_array, block_of_row: np.ndarray, series_length: int) -> None:
        self.block_rows = np.flatnonzero(block_of_row >= 0)
        tying_rows = np.flatnonzero(block_of_row < 0)
        if len(tying_rows) > MOST_TYING_ROWS:
            raise NoShape
        # From here on, only the blocks that have rows are numbered.
        numbers, block = np.unique(block_of_row[self.block_rows], return_inverse=True)
        self.block_count = len(numbers)
        series = numbers // series_length

        # These have a row for each column of the matrix.
        block_matrix = matrix[self.block_rows]
        in_blocks = block_matrix.T.tocsr()
        in_tying = matrix[tying_rows].T.tocsr()
        is_linking = (np.diff(in_blocks.indptr) > 0) & (np.diff(in_tying.indptr) > 0)
        linking = np.flatnonzero(is_linking)
        linking_in_blocks = in_blocks[linking]
        first_row = linking_in_blocks.indices[linking_in_blocks.indptr[:-1]]
        home = block[first_row]  # by linking column: its block

        # The blocks.
        is_linked = np.bincount(linking_in_blocks.indices, minlength=len(block)) > 0
        self.height = int(np.bincount(block).max(initial=1))
        self.linked_height = int(np.bincount(block[is_linked]).max(initial=1))
        if self.block_count * self.height**2 > MOST_ENTRIES:
            raise NoShape
        slot = self.height - 1 - rank_within(block, goes_last=~is_linked)
        self.padded_row = block * self.height + slot
        """By block row: its position among the slots of all blocks."""
        self.is_padding = np.ones((self.block_count, self.height))
        self.is_padding[block, slot] = 0
        self.block_products = self._block_products(in_blocks, np.flatnonzero(~is_linking), slot)

        # The lanes and their batches.
        ends = _lane_ends(series, home, matrix.nnz)
        self.lanes = self._lanes(block_matrix, ends)
        lane = np.searchsorted(ends, np.arange(self.block_count), side="right") - 1
        linked_slot = slot - (self.height - self.linked_height)
        line = self._add_batches(linking_in_blocks, linking, home, lane, linked_slot)

        # The tying rows, and the groups.
        entries = in_tying[linking].tocoo()
        links = _Links(entries.col, home[entries.row], line[entries.row], entries.data)
        meets = sp.csr_array(
            (np.ones(entries.nnz), (links.block, links.row)), (self.block_count, len(tying_rows))
        )
        self.fronts, self.tying_products = _schur_pattern(in_tying, meets)
        ranks = np.arange(len(tying_rows))
        self.schur_diagonal = self.fronts.place(ranks, ranks)
        self._add_groups(links, meets, lane, series)
        self.tying_rows = tying_rows[self.fronts.order]
        self.tying_matrix = matrix[self.tying_rows]
        self.tying_transposed = self.tying_matrix.T

    def _block_products(
        self, in_blocks: sp.csr_array, columns: np.ndarray, slot: np.ndarray
    ) -> Products:
        """What the columns that link nothing add to the lower half of each block of (3)."""
        i, j, columns, factors = _pairs(in_blocks[columns], columns)
        i, j = np.where(slot[i] < slot[j], [j, i], [i, j])
        return Products(self.padded_row[i] * self.height + slot[j], columns, factors)

    def _lanes(self, block_matrix: sp.csr_array, ends: list[int]) -> list[Lane]:
        """The lanes between these blocks. `block_matrix` gains an empty row, for the padding."""
        row_count, column_count = block_matrix.shape
        block_matrix.resize(row_count + 1, column_count)
        row_in_slot = np.full(self.block_count * self.height, row_count)
        row_in_slot[self.padded_row] = np.arange(row_count)
        lanes = []
        for first, end in pairwise(ends):
            rows = row_in_slot[first * self.height : end * self.height]
            lanes.append(Lane(slice(first, end), block_matrix[rows]))
        return lanes

    def _add_batches(
        self,
        linking_in_blocks: sp.csr_array,
        linking: np.ndarray,
        home: np.ndarray,
        lane: np.ndarray,
        linked_slot: np.ndarray,
    ) -> np.ndarray:
        """Store the linking columns densely, in batches. Returns the line of each."""
        width = np.bincount(home, minlength=self.block_count)
        width_class = np.ceil(np.log(np.maximum(width, NARROW)) / np.log(WIDTH_RATIO))
        batch_of_block = 2 * width_class + lane

        first_line = np.zeros(self.block_count, dtype=np.intp)
        line_count = 0
        spans = []
        for batch in np.unique(batch_of_block):
            blocks = np.flatnonzero(batch_of_block == batch)
            widest = width[blocks].max()
            first_line[blocks] = line_count + np.arange(len(blocks)) * widest
            lines = slice(line_count, line_count + len(blocks) * widest)
            spans.append((blocks, lines, widest))
            line_count = lines.stop
        if line_count * self.linked_height > MOST_ENTRIES:
            raise NoShape

        line = first_line[home] + rank_within(home)
        columns = np.zeros((line_count, 1), dtype=np.intp)
        columns[line, 0] = linking
        entries = np.zeros((line_count, self.linked_height))
        line_of_entry = line.repeat(np.diff(linking_in_blocks.indptr))
        entries[line_of_entry, linked_slot[linking_in_blocks.indices]] = linking_in_blocks.data
        self.eliminated = np.empty_like(entries)

        for blocks, lines, widest in spans:
            its_lane = self.lanes[lane[blocks[0]]]
            views = [
                array[lines].reshape(len(blocks), widest, array.shape[1])
                for array in (columns, entries, self.eliminated)
            ]
            its_lane.batches.append(Batch(blocks - its_lane.blocks.start, *views))
        return line

    def _add_groups(
        self, links: _Links, meets: sp.csr_array, lane: np.ndarray, series: np.ndarray
    ) -> None:
        """Give each lane its groups. `meets` says which tying rows each block meets."""
        fronts = self.fronts
        tying_count = meets.shape[1]
        links = links._replace(row=fronts.rank[links.row])
        meets = sp.csr_array((meets.data, fronts.rank[meets.indices], meets.indptr), meets.shape)

        # Blocks may share a group if they are in one lane, and first meet the same front.
        first_rank = np.full(self.block_count, tying_count)
        np.minimum.at(first_rank, links.block, links.row)
        first_front = np.append(fronts.front_of, -1)[first_rank]  # -1 if it meets none
        pool = 2 * (first_front + 1) + lane
        group, first_block = _cheaper_groups(pool, series, meets, self.linked_height)

        rows_of_group = _rows_met(group, meets)
        rows_of_group.sort_indices()
        if (np.diff(rows_of_group.indptr) ** 2.0).sum() / 2 > MOST_ENTRIES:
            raise NoShape
        entries, starts = _entries_by_group(links, group, rows_of_group, len(self.eliminated))
        for number, (first, end) in enumerate(pairwise(rows_of_group.indptr)):
            if end > first:
                its_entries = entries[starts[number] : starts[number + 1]]
                triangle = fronts.triangle(rows_of_group.indices[first:end])
                its_lane = self.lanes[lane[first_block[number]]]
                its_lane.groups.append(Group(its_entries, end - first, triangle))


def _lane_ends(series: np.ndarray, home: np.ndarray, entry_count: int) -> list[int]:
    """The blocks at which lanes begin and end. Two share the linking columns about evenly."""
    ends = {0, len(series)}
    if home.size and entry_count > ENTRIES_FOR_TWO_LANES:
        middle_series = series[int(np.median(home))]
        ends.add(int(np.searchsorted(series, middle_series)))
    return sorted(ends)


def _schur_pattern(in_tying: sp.csr_array, meets: sp.csr_array) -> tuple[Fronts, Products]:
    """The fronts of S, and the terms of T·Θ·Tᵀ in them.

    By (5), S joins two tying rows that share a column, and all those that one block meets.
    """
    column_count, tying_count = in_tying.shape
    i, j, columns, factors = _pairs(in_tying, np.arange(column_count))
    cliques = (meets.indices[first:end] for first, end in pairwise(meets.indptr))
    fronts = Fronts(tying_count, cliques, np.array([i, j]))
    if fronts.size > MOST_ENTRIES / 2:
        raise NoShape
    i = fronts.rank[i]
    j = fronts.rank[j]
    return fronts, Products(fronts.place(np.maximum(i, j), np.minimum(i, j)), columns, factors)


def _cheaper_groups(
    pool: np.ndarray, series: np.ndarray, meets: sp.csr_array, linked_height: int
) -> tuple[np.ndarray, np.ndarray]:
    """Make each pool of blocks one group, or one for each series in it, whichever costs less.

    One large group multiplies more zeros, and many small ones make more calls and move more
    entries. Returns the group of each block, and the first block of each group.
    """

    def flops_by_pool(group: np.ndarray) -> np.ndarray:
        heights = np.diff(_rows_met(group, meets).indptr)
        sizes = np.bincount(group)
        flops = heights**2.0 * (linked_height * sizes + ENTRY_FLOPS) + FRONT_FLOPS / 2
        flops_per_block = flops / sizes.clip(1)
        return np.bincount(pool, flops_per_block[group])

    pool_count = pool.max(initial=0) + 1
    _, by_series = np.unique(series * pool_count + pool, return_inverse=True)
    stays_whole = flops_by_pool(pool) < flops_by_pool(by_series)
    keys = np.where(stays_whole[pool], -1 - pool, by_series)
    _, first_block, group = np.unique(keys, return_index=True, return_inverse=True)
    return group, first_block


def _rows_met(group: np.ndarray, meets: sp.csr_array) -> sp.csr_array:
    """By group: the tying rows that any of its blocks meets."""
    blocks = np.arange(len(group))
    shape = (group.max(initial=-1) + 1, len(group))
    return sp.csr_array((np.ones(len(group)), (group, blocks)), shape) @ meets


def _entries_by_group(
    links: _Links, group: np.ndarray, rows_of_group: sp.csr_array, line_count: int
) -> tuple[sp.csr_array, np.ndarray]:
    """The `tying_entries` of all groups, one under another, and the row at which each starts.

    Within a group the order is by tying row and then by block. A product with `eliminated`,
    reshaped to one row for each tying row, then has the blocks' W side by side.
    """
    sizes = np.bincount(group)
    starts = np.append(0, (np.diff(rows_of_group.indptr) * sizes).cumsum())
    groups, rows = rows_of_group.nonzero()
    row_within = np.zeros(rows_of_group.shape, dtype=np.int32)
    row_within[groups, rows] = rank_within(groups)
    block_within = rank_within(group)

    its_group = group[links.block]
    offset = row_within[its_group, links.row] * sizes[its_group] + block_within[links.block]
    positions = (starts[its_group] + offset, links.line)
    return sp.csr_array((links.value, positions), (starts[-1], line_count)), starts


def _pairs(by_column: sp.csr_array, columns: np.ndarray) -> tuple[np.ndarray, ...]:
    """Pair each entry of a column with itself and with every earlier entry of that column.

    `by_column` has a row for each of `columns`. Returns, by pair: the rows of the two entries,
    their column, and their product.
    """
    counts = np.diff(by_column.indptr)
    if (counts**2.0).sum() > MOST_ENTRIES / 4:
        raise NoShape
    owner = np.repeat(np.arange(len(counts)), counts)
    partner_count = np.arange(by_column.nnz) - by_column.indptr[owner] + 1
    first_pair = partner_count.cumsum() - partner_count
    entry = np.repeat(np.arange(by_column.nnz), partner_count)
    partner = entry - (np.arange(len(entry)) - np.repeat(first_pair, partner_count))
    rows = by_column.indices.astype(np.intp)
    products = by_column.data[entry] * by_column.data[partner]
    return rows[entry], rows[partner], columns[owner[entry]], products
