"""What a primary sends by rail in a period is a whole number of trains.

Σ x into rail products = train_size · trains        for each primary and period
"""

from __future__ import annotations

import numpy as np

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    size, each = b.case["train_size"][:, None], ("primary", b.time)
    runs = ~np.isnan(size) & (b.flows.total(b.flows.by_rail, *each) > 0)
    runs[:, : b.case.past] = False
    if runs.any():
        trains = b.add_variable("trains", runs, *map(b.case.index, each), integer=True)
        railed = b.total(*each, weight=b.flows.by_rail)
        b.add_rule("train_size", railed - b.terms(trains, size) == 0, where=b.case.on(runs, *each))
