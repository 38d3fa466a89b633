"""The railway is contracted for a range of mass, over all terminals.

rail_min ≤ Σ x into rail products ≤ rail_max        for each period
"""

from __future__ import annotations

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    if least := b.given("rail_min"):
        railed = b.total(b.time, weight=b.flows.by_rail)
        b.add_rule("rail_min", railed >= least.value, where=least.where)
    if most := b.given("rail_max"):
        railed = b.total(b.time, weight=b.flows.by_rail)
        b.add_rule("rail_max", railed <= most.value, where=most.where)
