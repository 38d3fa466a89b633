"""Grades held exactly, in a period (3.5) or as the mean over the horizon (3.6).

D(pinned_grade) = 0             for each product or ship, period and parameter
Σ D(pinned_mean_grade) = 0      over the periods and ships, for each product and parameter
"""

from __future__ import annotations

from linoplan.case.outlets import outlets
from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    for outlet in outlets(b.case):
        if pin := b.given("pinned_grade", outlet):
            deviation = b.deviation(outlet["pinned_grade"], *outlet.dims)
            b.add_rule(f"{outlet.prefix}pinned_grade", deviation == 0, where=pin.where)
    if pin := b.given("pinned_mean_grade"):
        deviation = b.deviation(b.case["pinned_mean_grade"], "product", flows=b.flows.merged)
        b.add_rule("pinned_mean_grade", deviation == 0, where=pin.where)
