"""A lot gives no more than its mass (3.8, 3.9). Ore may wait for a later period.

Σ x ≤ stock or production       for each primary and origin
"""

from __future__ import annotations

from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    lot = ("primary", "origin")
    b.add_rule("supply", b.total(*lot) <= b.case.on(b.case.lot_mass, *lot))
