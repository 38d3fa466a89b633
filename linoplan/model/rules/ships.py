"""Each ship is loaded whole, in one period of its window. `loaded` is 0 or 1.

    Σ x = ship_cargo                for each ship
    Σ x ≤ ship_cargo · loaded       for each ship and period
    Σ loaded ≤ 1                    for each ship
    Σ x into ships ≤ port_capacity  for each period

Its grades are judged in `grades.py`, `pins.py` and `hard_limits.py`, and its demurrage is in
`money.py`.
"""

from __future__ import annotations

import numpy as np

from linoplan.case.outlets import ship_outlet
from linoplan.model.builder import Builder


def add(b: Builder) -> None:
    if not (cargo := b.given("ship_cargo")):
        return
    ships = ship_outlet(b.case)
    coords, window = [*map(b.case.index, ships.dims)], b.case.on(ships.most > 0, *ships.dims)
    loaded = b.add_variable("loaded", b.case.ship_window, *coords, integer=True)
    aboard = b.total(*ships.dims)
    b.add_rule("ship_cargo", b.total("ship") == cargo.value)
    b.add_rule("whole_ship", aboard - b.terms(loaded, ships.most) <= 0, where=window)
    b.add_rule("one_loading", b.terms(loaded, sum_last=True) <= 1)
    if port := b.given("port_capacity"):
        at_port = b.total(b.time, weight=b.flows.ship >= 0)
        b.add_rule("port_capacity", at_port <= port.value, where=port.where)

    # The counterpart of a product's shortfall, by which `band.py` knows the mass aboard.
    unfilled = b.add_variable("ship_shortfall", np.asarray(window), *coords)
    most = b.case.on(ships.most, *ships.dims)
    b.add_rule("ship_hold", aboard + b.terms(unfilled) == most, where=window)
    b.measures.add("ship_hold")
