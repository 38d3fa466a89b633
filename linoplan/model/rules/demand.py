"""Demand is never exceeded, and the rest is shortfall (3.7).

Σ x + shortfall = demand        for each product and period
Σ x ≥ min_delivery
cost: demand_weight · shortfall
"""

from __future__ import annotations

import numpy as np

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    demand = b.case.labelled("demand")
    capped = demand < np.inf  # an infinite demand takes all, and is never short
    shortfall = b.add_variable("shortfall", capped.values, *demand.indexes.values())
    sold = b.total("product", b.time) + b.terms(shortfall)
    b.add_rule("demand", sold == demand.where(capped, 0), where=capped)
    ranked = b.case["demand_priority"], b.number_deviations("shortfall", demand.shape)
    b.add_cost("demand", shortfall, b.case["demand_weight"], *ranked)
    if committed := b.given("min_delivery"):
        delivered = b.total("product", b.time)
        b.add_rule("min_delivery", delivered >= committed.value, where=committed.where)
