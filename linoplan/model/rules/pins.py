"""Grades held exactly, in a period (3.5) or as the mean over the horizon (3.6).

D(pinned_grade) = 0             for each product, period and parameter
Σ D(pinned_mean_grade) = 0      over the periods, for each product and parameter
"""

from __future__ import annotations

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    if pin := b.given("pinned_grade"):
        deviation = b.deviation(b.case["pinned_grade"], "product", b.time)
        b.add_rule("pinned_grade", deviation == 0, where=pin.where)
    if pin := b.given("pinned_mean_grade"):
        deviation = b.deviation(b.case["pinned_mean_grade"], "product")
        b.add_rule("pinned_mean_grade", deviation == 0, where=pin.where)
