"""Rejection limits are never crossed.

D(hard_lower) ≥ 0       for each product, period and parameter
D(hard_upper) ≤ 0
"""

from __future__ import annotations

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    if limit := b.given("hard_lower"):
        deviation = b.deviation(b.case["hard_lower"], "product", b.time)
        b.add_rule("hard_lower", deviation >= 0, where=limit.where)
    if limit := b.given("hard_upper"):
        deviation = b.deviation(b.case["hard_upper"], "product", b.time)
        b.add_rule("hard_upper", deviation <= 0, where=limit.where)
