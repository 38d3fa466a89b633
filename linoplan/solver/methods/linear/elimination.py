"""Chooses the order in which `fronts` eliminates the rows of a sparse symmetric matrix.

Two rows are neighbours if the matrix has an entry that joins them, and each row is its own. To
eliminate row p joins all of its neighbours to one another:

    N(i) ← (N(i) ∪ N(p)) − {p},   for each i in N(p)                                 (1)

The row with the fewest neighbours goes first [1]. With it go all rows i with N(i) ⊆ N(p), as they
add no entry. Together they are the k pivots of a front, and their u other neighbours its border.
A front costs about

    k³/3 + k·u·(k + u) + ENTRY_FLOPS·(u²/2 + k·(k + 2u)) + FRONT_FLOPS               (2)

operations. It is merged into its parent, the first front to eliminate a row of its border, where
that lowers the sum of (2).

References
----------
[1] A. George and J. W. H. Liu, "The evolution of the minimum degree ordering algorithm",
    SIAM Review 31(1), 1989.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

FRONT_FLOPS = 4e6
"""The overhead of the calls for one more front, as a number of operations that takes as long."""
ENTRY_FLOPS = 60
"""The same for moving one entry in memory."""
WORD = 64
"""A set of rows is stored as bits, in words of this many."""


@dataclass(eq=False)
class Front:
    """Rows that are eliminated together, as one dense matrix."""

    pivots: np.ndarray
    border: np.ndarray
    """The neighbours of the pivots that are eliminated later."""
    children: list[Front] = field(default_factory=list)


def fronts_of(size: int, cliques: Iterable[np.ndarray], pairs: np.ndarray) -> list[Front]:
    """The fronts of a matrix, first to last.

    Its entries join all the rows of each clique, and the two rows in each column of `pairs`.
    """
    neighbours = _neighbours(size, cliques, pairs)
    return _merged(_by_least_degree(neighbours), size)


def front_flops(k: int, u: int) -> float:
    """Equation (2)."""
    return k**3 / 3 + k * u * (k + u) + ENTRY_FLOPS * (u * u / 2 + k * (k + 2 * u)) + FRONT_FLOPS


def _neighbours(size: int, cliques: Iterable[np.ndarray], pairs: np.ndarray) -> np.ndarray:
    """By row i: the set N(i), as bits."""
    words = (size + WORD - 1) // WORD
    neighbours = np.zeros((size, words), dtype=np.uint64)
    diagonal = (np.arange(size), np.arange(size))
    for i, j in (pairs, pairs[::-1], diagonal):
        bit = np.uint64(1) << (j % WORD).astype(np.uint64)
        np.bitwise_or.at(neighbours.ravel(), i * words + j // WORD, bit)
    for rows in cliques:
        neighbours[rows] |= _as_bits(rows, words)
    return neighbours


def _by_least_degree(neighbours: np.ndarray) -> list[Front]:
    """Eliminate every row, the one with the fewest neighbours first. This changes `neighbours`."""
    size, words = neighbours.shape
    degree = _set_sizes(neighbours)
    fronts = []
    rows_left = size
    while rows_left:
        of_pivot = neighbours[degree.argmin()]
        rows = _as_rows(of_pivot)
        joined = neighbours[rows] | of_pivot
        counts = _set_sizes(joined)
        is_pivot = counts == len(rows)
        pivots = rows[is_pivot]
        fronts.append(Front(pivots, border=rows[~is_pivot]))

        neighbours[rows] = joined & ~_as_bits(pivots, words)  # (1)
        degree[rows] = counts - len(pivots)
        degree[pivots] = size + 1  # so that they are never the least again
        rows_left -= len(pivots)
    return fronts


def _merged(fronts: list[Front], size: int) -> list[Front]:
    """Merge a front into its parent where a few stored zeros cost less than one more front."""
    front_of_row = np.zeros(size, dtype=np.intp)
    for number, front in enumerate(fronts):
        front_of_row[front.pivots] = number

    absorbed = set()
    for front in fronts:
        for child in sorted(front.children, key=lambda child: -len(child.border)):
            if _is_cheaper_merged(front, child):
                front.pivots = np.append(child.pivots, front.pivots)
                absorbed.add(child)
        if front.border.size:
            parent = fronts[front_of_row[front.border].min()]
            parent.children.append(front)
    return [front for front in fronts if front not in absorbed]


def _is_cheaper_merged(parent: Front, child: Front) -> bool:
    parent_alone = front_flops(len(parent.pivots), len(parent.border))
    child_alone = front_flops(len(child.pivots), len(child.border))
    merged = front_flops(len(parent.pivots) + len(child.pivots), len(parent.border))
    return merged <= parent_alone + child_alone


def _as_bits(rows: np.ndarray, words: int) -> np.ndarray:
    is_in_set = np.zeros(WORD * words, dtype=bool)
    is_in_set[rows] = True
    return np.packbits(is_in_set, bitorder="little").view(np.uint64)


def _as_rows(bits: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.unpackbits(bits.view(np.uint8), bitorder="little"))


def _set_sizes(sets: np.ndarray) -> np.ndarray:
    return np.bitwise_count(sets).sum(axis=1, dtype=np.intp)
