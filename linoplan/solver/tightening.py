"""Rows on whole numbers alone that follow from the model's rules.

They cut off no plan. Rounded, they tell the relaxation what HiGHS is slow to find: that 100 kt of
demand takes 7 trains of 13 kt and not 7.69. They also let trains be rounded without the flows.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse

from linoplan.case.destinations import destinations
from linoplan.model.rules.port_stock import can_be_railed
from linoplan.solver.methods.program import Program
from linoplan.solver.snapshot import Snapshot

Row = tuple[np.ndarray, np.ndarray, float]
"""Columns, their coefficients, and the most that their sum may be."""


def whole_number_rows(model: Snapshot) -> tuple[scipy.sparse.csr_array, np.ndarray]:
    """A matrix, and the upper limit of each of its rows."""
    rows = [_rounded(*row) for row in _rows(model) if len(row[0]) and math.isfinite(row[2])]
    pointers = np.cumsum([0, *(len(columns) for columns, _, _ in rows)])
    columns = np.concatenate([np.empty(0, dtype=int), *(row[0] for row in rows)])
    values = np.concatenate([np.empty(0), *(row[1] for row in rows)])
    shape = (len(rows), len(model.program.cost))
    return scipy.sparse.csr_array((values, columns, pointers), shape), np.array(
        [row[2] for row in rows]
    )


def with_rows(program: Program, matrix: scipy.sparse.csr_array, upper: np.ndarray) -> Program:
    """Also for a program that has gained columns since."""
    wide = scipy.sparse.csr_array(
        (matrix.data, matrix.indices, matrix.indptr), (len(upper), len(program.cost))
    )
    return program.with_rows(wide, np.full(len(upper), -np.inf), upper)


def _rounded(columns: np.ndarray, values: np.ndarray, most: float) -> Row:
    """In units of the largest coefficient; if all are of that size, the limit rounds down."""
    unit = np.abs(values).max()
    is_count = np.ptp(np.abs(values)) == 0
    return columns, values / unit, math.floor(most / unit + 1e-6) if is_count else most / unit


def _rows(model: Snapshot) -> Iterator[Row]:
    case, flows = model.case, model.flows
    positions = np.arange(len(model.program.cost))

    def columns_of(name: str, *dims: str) -> np.ndarray:
        if name not in model.columns:
            return np.full(case.shape(*dims), -1)
        return model.columns[name].on_grid(positions, -1).astype(int)

    trains, loaded = (
        columns_of("trains", "primary", case.time),
        columns_of("loaded", "ship", case.time),
    )
    size, cargo = case["train_size"], case["ship_cargo"]
    railing, supply = can_be_railed(flows).values, case.lot_mass.cumsum(axis=1)[:, 1:]
    # An ore with a choice of terminals need not load at any one of them.
    terminal = np.where(
        case.routes.sum(axis=1) == 1, case.routes @ np.arange(case.routes.shape[1]), -1
    )
    # With port stock, railed = delivered + the port's rise; and ore left there is not 'used'.
    port = np.append(0, case["port_stock_capacity"])
    most_used = case["must_use"] + port[-1]
    ship_family = case["product_family"][case.codes["ship_product"]]

    for t in range(len(case.periods)):
        runs, calls = trains[:, t] >= 0, (loaded[:, t] >= 0) & (cargo > 0)
        loose = railing[:, t] & ~runs
        for p in np.flatnonzero(runs):
            so_far = trains[p, : t + 1][trains[p, : t + 1] >= 0]
            yield so_far, np.full(len(so_far), size[p]), np.fmin(supply[p, t], most_used[p])
        for n, capacity in enumerate(case["terminal_capacity"][:, t]):
            yield trains[runs & (terminal == n), t], size[runs & (terminal == n)], capacity
        yield trains[runs, t], size[runs], case["rail_max"][t]
        if not loose.any():
            yield trains[runs, t], -size[runs], -case["rail_min"][t]
        yield loaded[calls, t], cargo[calls], case["port_capacity"][t]
        for family in np.unique(case["primary_family"][runs]):
            kin, ships = case["primary_family"] == family, calls & (ship_family == family)
            sold = case.by_rail & (case["product_family"] == family)
            columns = np.append(trains[runs & kin, t], loaded[ships, t])
            railed_for_demand = np.append(size[runs & kin], -cargo[ships])
            yield columns, railed_for_demand, case["demand"][sold, t].sum() + port[t + 1]
            if not (loose & kin).any():
                yield columns, -railed_for_demand, port[t] - case["min_delivery"][sold, t].sum()
    for destination in destinations(case) if case.gives("min_ore_mass") else ():
        used = columns_of(f"{destination.prefix}in_blend", "primary", *destination.dims)
        least = destination["min_ore_mass"]
        for n, t in np.argwhere((used >= 0).any(axis=0) & (least > 0)[:, None]):
            ores = used[:, n, t][used[:, n, t] >= 0]
            yield ores, np.full(len(ores), least[n]), destination.most[n, t]
    for ship in np.flatnonzero(cargo > 0):
        window = loaded[ship][loaded[ship] >= 0]
        yield window, -np.ones(len(window)), -1.0
