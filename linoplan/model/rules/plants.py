"""A plant's primaries share its capacity. Opening stock does not count.

Σ x from that period's production ≤ plant_capacity      for each plant and period
"""

from __future__ import annotations

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    if capacity := b.given("plant_capacity"):
        drawn = b.total_in([b.case.index("plant"), b.case.index(b.time)], b.flows.plant_cell)
        b.add_rule("plant_capacity", drawn <= capacity.value, where=capacity.where)
