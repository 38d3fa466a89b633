"""Chooses a small part of a program, in which to look for a better point while the rest is held.

This is large neighbourhood search [1]. A neighbourhood is the blocks of one cluster that are
nearest to a given one. With t a block's position in its series, the distance from that one is

    0 in the same series, and else |t − t₀|,   plus a random amount                  (1)

so that one block gives a different neighbourhood each time.

References
----------
[1] P. Shaw, "Using constraint programming and local search methods to solve vehicle routing
    problems", CP-98, Lecture Notes in Computer Science 1520, 1998.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linoplan.solver.methods.linear.blocks import Shape, rank_within
from linoplan.solver.methods.program import Program

MOST_BLOCKS = 32
MEMBERS_PER_BLOCK = 40
"""Those in use are always taken. Unused ones fill up to this number, the cheapest first."""
SHORT_ROW = 6
"""A row with no more columns than this, other than members, brings them all along."""
FAR = 1e3
"""The distance to a block of another cluster."""


class Kinship(NamedTuple):
    """Which parts of a program are worth changing together."""

    shape: Shape
    cluster: np.ndarray
    """By block. Those of one cluster compete for the same limits."""
    group: np.ndarray
    """By column. Whole numbers of one group are set free together."""


def neighbourhood(
    program: Program,
    kinship: Kinship,
    values: np.ndarray,
    reduced: np.ndarray,
    centre: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The promising members of the blocks near `centre`, and the columns that balance them.

    `values` is the present point, and `reduced` the reduced costs of the relaxation.
    """
    block = kinship.shape.block
    members = np.flatnonzero(np.isin(block, _nearest_blocks(kinship, centre, rng)))
    members = members[np.argsort(np.where(values[members] > 0, -np.inf, reduced[members]))]
    is_among_first = rank_within(block[members]) < MEMBERS_PER_BLOCK
    members = members[is_among_first | (values[members] > 0)]

    # An equation, or a short row, leads on to other columns. A long limit is shared with others.
    is_member = np.pad(block >= 0, (0, len(values) - len(block)))
    others_before = np.append(0, np.cumsum(~is_member[program.matrix.indices]))  # by entry
    others_in_row = np.diff(others_before[program.matrix.indptr])
    leads_on = (program.row_lower == program.row_upper) | (others_in_row <= SHORT_ROW)
    return program.reached_from(members, rows=leads_on, barred=is_member)


def _nearest_blocks(kinship: Kinship, centre: int, rng: np.random.Generator) -> np.ndarray:
    """By (1)."""
    cluster = kinship.cluster
    series, position = np.divmod(np.arange(len(cluster)), kinship.shape.series_length)
    distance = np.where(series == series[centre], 0.0, abs(position - position[centre]))
    distance[cluster != cluster[centre]] += FAR
    randomness = rng.choice([1, 2, 4])
    distance += rng.uniform(0, randomness, len(cluster))
    nearest = np.argsort(distance)[:MOST_BLOCKS]
    return nearest[distance[nearest] < FAR]
