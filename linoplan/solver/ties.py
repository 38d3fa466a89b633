"""Among equal plans: the one that a planner would choose, and then one fixed by the labels.

Make no more and no earlier than needed, rail no earlier, and use a primary's older ore first.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable

import numpy as np

from linoplan.case.flows import FIELDS
from linoplan.model.mine import FLOW
from linoplan.model.rules.outputs import RESULTS
from linoplan.solver.snapshot import Snapshot

BY_LABEL = 0.2
"""Less than half of the least preference, so that it never overturns one."""


def preferences(model: Snapshot) -> np.ndarray:
    """A cost by column."""
    case, flows, cost = model.case, model.flows, np.zeros(len(model.program.cost))
    periods = len(case.periods)
    waiting = (periods + 1.0) ** 2
    making = 2 * waiting * (periods if case.has_port_stock else 1)
    dims = (case.time if name == "period" else name for name in FIELDS)
    by_label = _drawn(
        (case.axes[dim], getattr(flows, n)) for dim, n in zip(dims, FIELDS, strict=True)
    )
    # A newer lot costs more, and most in the earliest delivery.
    age = flows.origin * (periods - flows.period)
    is_made = (flows.origin > 0) & (not case.decides_making)
    cost[model.columns[FLOW].positions] = making * is_made + age + BY_LABEL * by_label
    for name, result in RESULTS.items():
        if result.decided and result.only(case) and (block := model.columns.get(name)):
            index = np.unravel_index(block.cells, block.shape)
            own = _drawn(zip(block.coords, index, strict=True))
            cost[block.positions] = BY_LABEL * own
            if name in ("made", "feed"):
                cost[block.positions] += making + (periods + 1) * (periods - index[-1])
            if name == "lot_fed":
                cost[block.positions] += index[1] * (periods - index[2])
            if name == "made" and not case.decides_making:  # a user's variable of that name
                cost[block.positions] = 0
    if case.has_port_stock:
        cost[model.columns["lot_at_port"].positions] = waiting
    return cost


def _drawn(axes: Iterable[tuple[Iterable[object], np.ndarray]]) -> np.ndarray:
    """From 0 to 1, as if at random, and the same wherever the labels are."""
    mixed = np.zeros(1, dtype=np.uint64)
    for labels, position in axes:
        digests = (
            hashlib.blake2b(str(x).encode(errors="replace"), digest_size=8) for x in (*labels, "")
        )
        mixed = mixed ^ np.frombuffer(b"".join(d.digest() for d in digests), "<u8")[position]
        for odd in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(odd)
    return mixed / 2.0**64
