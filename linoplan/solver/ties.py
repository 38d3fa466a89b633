"""A second cost, which chooses among equally good plans the one that a planner would.

It prefers, in this order:

1. to make and feed less;
2. to keep less at the port, which is to rail no earlier than needed;
3. to make and feed later;
4. to use a primary's older lots, and in its earlier deliveries.

Each has a larger cost for a unit of mass than the next. What still ties is settled by a small cost
that is drawn from the labels, so that their order does not matter.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable

import numpy as np

from linoplan.case.case import Case
from linoplan.case.flows import FIELDS
from linoplan.model.mine import FLOW
from linoplan.model.rules.outputs import RESULTS
from linoplan.solver.snapshot import Block, Snapshot

BY_LABEL = 0.2
"""The most that labels cost. It is under half of the least preference, so it overturns none."""
MIXERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
"""Large odd numbers. Multiplying by one spreads each bit over the higher ones."""


def preferences(model: Snapshot) -> np.ndarray:
    """The second cost, by column."""
    case = model.case
    periods = len(case.periods)
    waiting_cost = len(case.axes["origin"]) * (periods + 1.0)
    making_cost = 2 * waiting_cost
    if case.has_port_stock:
        making_cost *= periods

    cost = np.zeros(len(model.program.cost))
    cost[model.columns[FLOW].positions] = _cost_of_flows(model, making_cost)
    for name, result in RESULTS.items():
        if not (result.decided and result.only(case) and name in model.columns):
            continue
        if name == "made" and not case.decides_making:  # a user's variable of that name
            continue
        block = model.columns[name]
        cost[block.positions] = _cost_of_decision(name, block, case, making_cost)
    if case.has_port_stock:
        cost[model.columns["lot_at_port"].positions] = waiting_cost
    return cost


def _cost_of_flows(model: Snapshot, making_cost: float) -> np.ndarray:
    case = model.case
    flows = model.flows
    # A newer lot costs more, and most in the earliest delivery.
    cost = _newness(case)[flows.primary, flows.origin] * (len(case.periods) - flows.period)
    if not case.decides_making:  # then ore counts as made when it flows, unless it was in stock
        cost = cost + np.where(case.made_in[flows.origin] >= 0, making_cost, 0.0)

    axes = []
    for field in FIELDS:
        dim = case.time if field == "period" else field
        axes.append((case.axes[dim], getattr(flows, field)))
    return cost + BY_LABEL * _drawn_from_labels(axes)


def _cost_of_decision(name: str, block: Block, case: Case, making_cost: float) -> np.ndarray:
    periods = len(case.periods)
    index = np.unravel_index(block.cells, block.shape)
    cost = BY_LABEL * _drawn_from_labels(zip(block.coords, index, strict=True))
    if name in ("made", "feed"):
        period = index[-1]
        return cost + (making_cost + len(case.axes["origin"]) * (periods - period))
    if name == "lot_fed":
        primary, origin, period = index
        return cost + _newness(case)[primary, origin] * (periods - period)
    return cost


def _newness(case: Case) -> np.ndarray:
    """By primary and origin: how many of the ore's lots are older, or as old and listed before."""
    age = np.where(case.opening.mass > 0, case.opening.age, -np.inf)
    oldest_first = np.argsort(-age, axis=1, kind="stable")
    of_periods = len(case.opening.names) + np.arange(len(case.periods))
    return case.by_lot(np.argsort(oldest_first, axis=1), of_periods)


def _drawn_from_labels(axes: Iterable[tuple[Iterable[object], np.ndarray]]) -> np.ndarray:
    """For each entry, a number from 0 to 1 that looks random and depends only on its labels.

    Each axis is its labels and each entry's position among them, which is -1 for none.
    """
    mixed = np.zeros(1, dtype=np.uint64)
    for labels, position in axes:
        hashes = np.array([_hash(label) for label in (*labels, "")], dtype=np.uint64)
        mixed = mixed ^ hashes[position]
        for mixer in MIXERS:
            mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(mixer)
    return mixed / 2.0**64


def _hash(label: object) -> int:
    """64 bits that, unlike Python's own hash, are the same in every process."""
    digest = hashlib.blake2b(str(label).encode(errors="replace"), digest_size=8).digest()
    return int.from_bytes(digest, "little")
