"""The flows of a case. A flow is the ore of one lot that goes into one product in one period.

Its mass x is the model's main decision. Most combinations cannot occur, so the flows are one long
list, and not a grid. A flow exists where the lot has mass and is made by then, the pair is allowed,
and there is demand or a ship to take it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.case.destinations import destinations
from linoplan.errors import bad_input
from linoplan.text.language import tr
from linoplan.text.wording import fixed

FIELDS = ("primary", "origin", "product", "period", "ship")


@dataclass(frozen=True)
class Flows:
    """A list of flows. Each field holds, for every flow, a position among the case's labels."""

    case: Case
    primary: np.ndarray
    origin: np.ndarray
    product: np.ndarray
    period: np.ndarray
    ship: np.ndarray
    """-1 for a flow that goes against demand, and into no ship."""
    own_grade: np.ndarray | None = None
    """In place of the lots' grades, for flows that are sums of others."""

    def __len__(self) -> int:
        return len(self.primary)

    def take(self, which: np.ndarray) -> Flows:
        """Some of the flows, chosen by position or by a mask."""
        fields = {name: getattr(self, name)[which] for name in FIELDS}
        own_grade = None if self.own_grade is None else self.own_grade[which]
        return replace(self, own_grade=own_grade, **fields)

    @cached_property
    def key(self) -> np.ndarray:
        """One whole number for each flow, which sorts by ship, product, period and lot."""
        order = (self.ship + 1, self.product, self.period, self.primary, self.origin)
        return np.ravel_multi_index(order, _key_shape(self.case))

    def find(self, others: Flows) -> np.ndarray:
        """The position of each of `others` among these flows, or -1."""
        return np.asarray(pd.Index(self.key).get_indexer(others.key))

    @cached_property
    def by_rail(self) -> np.ndarray:
        """By flow: whether its product goes by rail."""
        return self.case.by_rail[self.product]

    @cached_property
    def assay(self) -> np.ndarray:
        """By flow and parameter: the lot's assays after both handling factors."""
        if self.own_grade is not None:
            return self.own_grade
        case = self.case
        assay = case.lot_grade[self.primary, self.origin]
        if case.gives("rail_shift"):
            assay += case["rail_shift"][self.primary] * self.by_rail[:, None]
        if case.gives("port_shift"):
            assay += case["port_shift"][self.product]
        return assay

    @cached_property
    def grade(self) -> np.ndarray:
        """By flow and parameter: the assays, with the formulas worked out."""
        return self.case.grading.grade(self.assay)

    @cached_property
    def measured(self) -> tuple[np.ndarray, np.ndarray]:
        """By flow and parameter: the amount a and the carrier b, whose ratio is the grade."""
        return self.case.grading.measured(self.assay)

    @cached_property
    def error(self) -> np.ndarray:
        """By flow and parameter: the standard deviation of a."""
        std_dev = self.case["assay_std_dev"][self.primary]
        _, carrier = self.measured
        return np.where(std_dev > 0, std_dev * carrier, 0)

    @property
    def dry_share(self) -> np.ndarray:
        """By flow: the share of its mass that is not water."""
        return self.case.grading.dry_share(self.assay)

    def distance(self, which: Any, level: np.ndarray | float) -> np.ndarray:
        """a − v·b, the coefficient of a flow in D(v), for the grade v that `level` gives.

        `which` indexes flows, or flows and parameters. NaN and rounding noise give 0.
        """
        amount, carrier = self.measured
        amount_at_level = level if self.case.grading.is_wet.all() else level * carrier[which]
        distance = amount[which] - amount_at_level
        noise = 1e-13 * np.abs(amount_at_level)
        return np.where(np.abs(distance) > noise, distance, 0)

    @property
    def delivery(self) -> np.ndarray:
        """By flow: the number of its product or ship and period. It rises with `key`."""
        products = len(self.case.axes["product"])
        destination = np.where(self.ship < 0, self.product, products + self.ship)
        return destination * len(self.case.periods) + self.period

    def labels(self) -> dict[str, np.ndarray]:
        """By field: each flow's label. There is a 'ship' only in a case with ships."""
        case = self.case
        fields = [name for name in FIELDS if name != "ship" or case.axes["ship"]]
        return {name: case.names(_dim(case, name), getattr(self, name)) for name in fields}

    @classmethod
    def from_labels(cls, case: Case, records: dict[str, np.ndarray]) -> Flows:
        """The inverse of `labels`. A label that the case lacks gets position -1."""
        no_ships = np.full(len(records["primary"]), "")
        records = {"ship": no_ships} | records
        positions = [case.index(_dim(case, name)).get_indexer(records[name]) for name in FIELDS]
        return cls(case, *positions)


def imposed_flows(case: Case) -> Flows:
    """The flow of each record of an imposed blend."""
    return Flows(
        case,
        primary=case.codes["imposed_primary"],
        origin=case.codes["imposed_origin"],
        product=case.codes["imposed_product"],
        period=case.codes["imposed_period"],
        ship=np.full(len(case.codes["imposed_primary"]), -1),
    )


def count_flows(case: Case) -> int:
    """How many flows the model would have, without allocating them."""
    # By product and period: how many lots it may take.
    lots = case.pairs.T.astype(float) @ case.lots_so_far.astype(float)
    count = len(_imposed_only(case))
    for destination in destinations(case):
        has_delivery = destination.most > 0
        count += int(lots[destination.product][has_delivery].sum())
    return count


def check_size(case: Case, max_flows: float) -> int:
    """Count the flows, and refuse a case that has too many to fit in memory."""
    flows = count_flows(case)
    if flows > max_flows:
        problem = tr(
            "this case has {flows} possible flows, above the limit of {max_flows}",
            flows=fixed(flows),
            max_flows=fixed(max_flows),
        )
        fix = tr(
            "Allow fewer pairs or use fewer periods, or raise the limit with --max-flows "
            "(max_flows= in Python) if you have about 2 GB of memory for each million flows."
        )
        raise bad_input("", problem, fix)
    return flows


def possible_flows(case: Case) -> Flows:
    """Every flow that can carry mass, with the imposed and the shipped ones, in order of `key`."""
    keys = [*_keys(case, case.pairs), _imposed_only(case).key]
    key = np.sort(np.concatenate(keys), kind="stable")

    planned = planned_flows(case)
    shipped = planned.key[planned.period < case.history.past]
    if shipped.size:
        key = np.union1d(key, shipped)
    return _with_keys(case, key)


def forbidden_flows(case: Case, at_once: float, pairs: np.ndarray | bool = True) -> Iterator[Flows]:
    """The flows that forbidden pairs of one family would add, in batches of about `at_once`.

    `pairs`, by primary and product, keeps to some of those pairs.
    """
    imposed = imposed_flows(case)
    is_forbidden = case.same_family & ~case.pairs & pairs
    for key in _in_batches(_keys(case, is_forbidden), at_once):
        flows = _with_keys(case, key)
        is_open = flows.period >= case.history.past
        is_imposed = imposed.find(flows) >= 0
        is_usable = is_open & ~is_imposed

        lacks_assay = np.isnan(flows.assay)
        if lacks_assay.any():
            needs_assay = case.needs[flows.product, flows.period]
            is_usable &= ~(lacks_assay & needs_assay).any(axis=1)
        yield flows if is_usable.all() else flows.take(is_usable)


def planned_flows(case: Case) -> Flows:
    """In a replan: the flows of the earlier plan."""
    return _with_keys(case, case.history.key)


def _keys(case: Case, pairs: np.ndarray) -> Iterator[np.ndarray]:
    """The keys of the flows through these pairs, for each product and each ship in turn."""
    has_mass = case.lot_mass > 0
    for destination in destinations(case):
        for position in np.flatnonzero(destination.most.any(axis=1)):
            product = destination.product[position]
            ship = position if destination.dim == "ship" else -1
            periods = np.flatnonzero(destination.most[position])

            primaries = np.flatnonzero(pairs[:, product])
            among_primaries, origins = np.nonzero(has_mass[primaries])
            lot_primaries = primaries[among_primaries]

            is_made_by_then = case.made_in[origins] <= periods[:, None]
            when, lot = np.nonzero(is_made_by_then)
            order = (ship + 1, product, periods[when], lot_primaries[lot], origins[lot])
            yield np.asarray(np.ravel_multi_index(order, _key_shape(case)))


def _in_batches(arrays: Iterable[np.ndarray], size: float) -> Iterator[np.ndarray]:
    """The arrays joined, so that each batch but the last is longer than `size`."""
    batch: list[np.ndarray] = []
    for array in arrays:
        batch.append(array)
        if sum(map(len, batch)) > size:
            yield np.concatenate(batch)
            batch = []
    if batch:
        yield np.concatenate(batch)


def _with_keys(case: Case, key: np.ndarray) -> Flows:
    """The flows that have these values of `Flows.key`."""
    ships, product, period, primary, origin = np.unravel_index(key, _key_shape(case))
    return Flows(case, primary, origin, product, period, ships - 1)


def _imposed_only(case: Case) -> Flows:
    """Imposed flows that would not exist otherwise."""
    imposed = imposed_flows(case)
    ordinary = (
        case.pairs[imposed.primary, imposed.product]
        & (case.lot_mass[imposed.primary, imposed.origin] > 0)
        & (case["demand"][imposed.product, imposed.period] > 0)
    )
    return imposed.take(~ordinary)


def _key_shape(case: Case) -> tuple[int, ...]:
    return (len(case.axes["ship"]) + 1, *case.shape("product", case.time, "primary", "origin"))


def _dim(case: Case, field: str) -> str:
    return case.time if field == "period" else field
