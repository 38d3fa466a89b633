"""Margin counts against the penalties.

cost: −money_weight · Σ (price − production_cost − holding_cost · periods waited) · x
      + money_weight · Σ ship_demurrage · periods that each ship waits
"""

from __future__ import annotations

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    b.add_cost("margin", b.flow, -b.case["money_weight"] * b.flows.margin)
