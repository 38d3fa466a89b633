"""Rejection limits are never crossed.

D(hard_lower) ≥ 0       for each product or ship, period and parameter
D(hard_upper) ≤ 0
"""

from __future__ import annotations

from linoplan.case.outlets import outlets
from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    for outlet in outlets(b.case):
        if limit := b.given("hard_lower", outlet):
            deviation = b.deviation(outlet["hard_lower"], *outlet.dims)
            b.add_rule(f"{outlet.prefix}hard_lower", deviation >= 0, where=limit.where)
        if limit := b.given("hard_upper", outlet):
            deviation = b.deviation(outlet["hard_upper"], *outlet.dims)
            b.add_rule(f"{outlet.prefix}hard_upper", deviation <= 0, where=limit.where)
