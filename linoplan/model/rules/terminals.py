"""A terminal loads no more than its capacity (3.12). Road products do not pass through it.

Σ x into rail products ≤ terminal_capacity      for each terminal and period
"""

from __future__ import annotations

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    if capacity := b.given("terminal_capacity"):
        load = b.total("terminal", b.time, weight=b.flows.by_rail)
        b.add_rule("terminal_capacity", load <= capacity.value, where=capacity.where)
