"""Rows on whole numbers alone, which follow from the model's rules and make the search quicker.

They cut off no plan. Rounded, they tell the relaxation what HiGHS is slow to find: that 100 kt of
demand takes 7 trains of 13 kt and not 7.69. They also let trains be rounded without the flows.

In the rows below, "trains" and "ships" stand for the mass that those carry:

    an ore's trains so far ≤ its supply so far, and ≤ must_use + the last port capacity     (1)
    the trains of the ores that have only this terminal ≤ terminal_capacity                 (2)
    rail_min ≤ all trains ≤ rail_max                                                        (3)
    all ships ≤ port_capacity                                                               (4)
    a family's trains − its ships ≤ its demand by rail + this period's port capacity        (5)
    a family's trains − its ships ≥ its min_delivery − the last period's port capacity      (6)
    min_ore_mass · the number of ores in a delivery ≤ its demand or cargo                   (7)
    each ship is loaded at least once                                                       (8)

The port capacity in (1), (5) and (6) is `port_stock_capacity`: what is railed is delivered, or adds
to the port's stock. A lower limit on trains holds only if no ore can be railed loose, without them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse

from linoplan.case.destinations import destinations
from linoplan.model.rules.port_stock import can_be_railed
from linoplan.solver.methods.program import Program
from linoplan.solver.snapshot import Snapshot


class Row(NamedTuple):
    """Σ coefficients·x[columns] ≤ most."""

    columns: np.ndarray
    coefficients: np.ndarray
    most: float

    @classmethod
    def at_least(cls, columns: np.ndarray, coefficients: np.ndarray, least: float) -> Row:
        return cls(columns, -coefficients, -least)

    def rounded(self) -> Row:
        """In units of the largest coefficient. If all are of that size, the limit rounds down."""
        sizes = np.abs(self.coefficients)
        unit = sizes.max()
        most = self.most / unit
        if (sizes == unit).all():
            most = math.floor(most + 1e-6)
        return Row(self.columns, self.coefficients / unit, most)


def whole_number_rows(model: Snapshot) -> tuple[scipy.sparse.csr_array, np.ndarray]:
    """The rows (1) to (8) as a matrix, and their upper limits."""
    stated = [*_Transport(model).rows(), *_blend_rows(model), *_ship_rows(model)]
    rows = [row.rounded() for row in stated if len(row.columns) and math.isfinite(row.most)]
    starts = np.cumsum([0, *(len(row.columns) for row in rows)])
    columns = np.concatenate([np.empty(0, dtype=int), *(row.columns for row in rows)])
    coefficients = np.concatenate([np.empty(0), *(row.coefficients for row in rows)])
    shape = (len(rows), len(model.program.cost))
    matrix = scipy.sparse.csr_array((coefficients, columns, starts), shape)
    return matrix, np.array([row.most for row in rows])


def with_rows(program: Program, matrix: scipy.sparse.csr_array, upper: np.ndarray) -> Program:
    """The program with the rows of `whole_number_rows`, even if it has gained columns since."""
    arrays = (matrix.data, matrix.indices, matrix.indptr)
    widened = scipy.sparse.csr_array(arrays, (len(upper), len(program.cost)))
    return program.with_rows(widened, np.full(len(upper), -np.inf), upper)


class _Transport:
    """Makes the rows on the trains and ships of each period."""

    def __init__(self, model: Snapshot) -> None:
        self.case = case = model.case
        self.trains = _columns_of(model, "trains", "primary", case.time)
        self.has_trains = self.trains >= 0
        self.train_size = case["train_size"]
        self.goes_loose = can_be_railed(model.flows).values & ~self.has_trains
        self.loaded = _columns_of(model, "loaded", "ship", case.time)
        self.cargo = case["ship_cargo"]
        self.can_load = (self.loaded >= 0) & (self.cargo > 0)[:, None]
        self.supply_so_far = case.so_far(case.lot_mass)
        self.port_stock = np.append(case.opening.port_mass.sum(), case["port_stock_capacity"])
        """The most that the port holds at the start of each period, and at the end of the last."""

    def rows(self) -> Iterator[Row]:
        for period in range(len(self.case.periods)):
            yield from self._supply_rows(period)
            yield from self._terminal_rows(period)
            yield from self._total_rows(period)
            yield from self._family_rows(period)

    def _supply_rows(self, period: int) -> Iterator[Row]:
        """Row (1)."""
        most_railed = self.case["must_use"] + self.port_stock[-1]  # NaN if there is no must_use
        for primary in np.flatnonzero(self.has_trains[:, period]):
            so_far = self.trains[primary, : period + 1]
            columns = so_far[so_far >= 0]
            most = np.fmin(self.supply_so_far[primary, period], most_railed[primary])
            yield Row(columns, np.full(len(columns), self.train_size[primary]), most)

    def _terminal_rows(self, period: int) -> Iterator[Row]:
        """Row (2). An ore with a choice of terminals need not load at any one of them."""
        routes = self.case.routes
        has_no_choice = self.has_trains[:, period] & (routes.sum(axis=1) == 1)
        for terminal, capacity in enumerate(self.case["terminal_capacity"][:, period]):
            ores = has_no_choice & routes[:, terminal]
            yield Row(self.trains[ores, period], self.train_size[ores], capacity)

    def _total_rows(self, period: int) -> Iterator[Row]:
        """Rows (3) and (4)."""
        case = self.case
        ores = self.has_trains[:, period]
        trains = self.trains[ores, period]
        yield Row(trains, self.train_size[ores], case["rail_max"][period])
        if not self.goes_loose[:, period].any():
            yield Row.at_least(trains, self.train_size[ores], case["rail_min"][period])
        ships = self.can_load[:, period]
        yield Row(self.loaded[ships, period], self.cargo[ships], case["port_capacity"][period])

    def _family_rows(self, period: int) -> Iterator[Row]:
        """Rows (5) and (6)."""
        case = self.case
        family_of_ship = case["product_family"][case.codes["ship_product"]]
        for family in np.unique(case["primary_family"][self.has_trains[:, period]]):
            is_of_family = case["primary_family"] == family
            ores = self.has_trains[:, period] & is_of_family
            ships = self.can_load[:, period] & (family_of_ship == family)
            products = case.by_rail & (case["product_family"] == family)
            columns = np.append(self.trains[ores, period], self.loaded[ships, period])
            masses = np.append(self.train_size[ores], -self.cargo[ships])

            most = case["demand"][products, period].sum() + self.port_stock[period + 1]
            yield Row(columns, masses, most)
            if not self.goes_loose[is_of_family, period].any():
                least = case["min_delivery"][products, period].sum() - self.port_stock[period]
                yield Row.at_least(columns, masses, least)


def _blend_rows(model: Snapshot) -> Iterator[Row]:
    """Row (7)."""
    if not model.case.gives("min_ore_mass"):
        return
    for destination in destinations(model.case):
        in_blend = _columns_of(model, f"{destination.prefix}in_blend", "primary", *destination.dims)
        least_mass = destination["min_ore_mass"]
        needs_row = (in_blend >= 0).any(axis=0) & (least_mass > 0)[:, None]
        for buyer, period in np.argwhere(needs_row):  # a product or a ship
            by_ore = in_blend[:, buyer, period]
            columns = by_ore[by_ore >= 0]
            masses = np.full(len(columns), least_mass[buyer])
            yield Row(columns, masses, destination.most[buyer, period])


def _ship_rows(model: Snapshot) -> Iterator[Row]:
    """Row (8)."""
    loaded = _columns_of(model, "loaded", "ship", model.case.time)
    for by_period in loaded[model.case["ship_cargo"] > 0]:
        window = by_period[by_period >= 0]
        yield Row.at_least(window, np.ones(len(window)), 1.0)


def _columns_of(model: Snapshot, variable: str, *dims: str) -> np.ndarray:
    """By cell of a variable: its column, or -1. The model need not have the variable."""
    if variable not in model.columns:
        return np.full(model.case.shape(*dims), -1)
    block = model.columns[variable]
    return block.position_at.reshape(block.shape)
