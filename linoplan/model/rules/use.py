"""Ore that has to be used (3.15).

Σ x = must_use      for each primary, over the horizon
Σ x ≥ min_use
"""

from __future__ import annotations

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    if exact := b.given("must_use"):
        b.add_rule("must_use", b.total("primary") == exact.value, where=exact.where)
    if least := b.given("min_use"):
        b.add_rule("min_use", b.total("primary") >= least.value, where=least.where)
