"""The flow index: one entry for each lot, product and period that can meet."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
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
    """Parallel arrays of positions in the case's labels."""

    case: Case
    primary: np.ndarray
    origin: np.ndarray
    product: np.ndarray
    period: np.ndarray
    ship: np.ndarray
    """-1 for a flow against demand."""
    own_grade: np.ndarray | None = None
    """In place of the lots' grades, for flows that are sums of others."""

    def __len__(self) -> int:
        return len(self.primary)

    def take(self, which: np.ndarray) -> Flows:
        grade = None if self.own_grade is None else self.own_grade[which]
        return replace(
            self, own_grade=grade, **{name: getattr(self, name)[which] for name in FIELDS}
        )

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
        """The same, with the formulas worked out."""
        return self.case.grading.grade(self.assay)

    @cached_property
    def measured(self) -> tuple[np.ndarray, np.ndarray]:
        """By flow and parameter: the amount a, and the carrier b."""
        return self.case.grading.measured(self.assay)

    @cached_property
    def error(self) -> np.ndarray:
        """By flow and parameter: the standard deviation of a."""
        error = self.case["assay_std_dev"][self.primary]
        return np.where(error > 0, error * self.measured[1], 0)

    @property
    def dry_share(self) -> np.ndarray:
        return self.case.grading.dry_share(self.assay)

    def distance(self, which: Any, level: np.ndarray | float) -> np.ndarray:
        """a − v·b at an index of flows, or of flows and parameters. NaN and mere noise give 0."""
        content, carrier = self.measured
        level = level if self.case.grading.is_wet.all() else level * carrier[which]
        distance = content[which] - level
        return np.where(np.abs(distance) > 1e-13 * np.abs(level), distance, 0)

    @property
    def delivery(self) -> np.ndarray:
        """One number for each blend that is judged by itself. It rises with `key`."""
        products = len(self.case.axes["product"])
        return (
            np.where(self.ship < 0, self.product, products + self.ship) * len(self.case.periods)
            + self.period
        )

    def labels(self) -> dict[str, np.ndarray]:
        """The flows as records of labels."""
        return {
            name: self.case.names(_dim(self.case, name), getattr(self, name))
            for name in FIELDS
            if name != "ship" or self.case.axes["ship"]
        }

    @classmethod
    def from_labels(cls, case: Case, records: dict[str, np.ndarray]) -> Flows:
        """The inverse of `labels`. A label that the case lacks gets position -1."""
        records = {"ship": np.full(len(records["primary"]), "")} | records
        return cls(case, *(case.index(_dim(case, n)).get_indexer(records[n]) for n in FIELDS))


def imposed_flows(case: Case) -> Flows:
    primary, origin, product, period = (case.codes[f"imposed_{name}"] for name in FIELDS[:4])
    return Flows(case, primary, origin, product, period, np.full(len(primary), -1))


def count_flows(case: Case) -> int:
    """How many flows the model would have, without allocating them."""
    lots = case.pairs.T.astype(float) @ case.lots_so_far.astype(float)
    return sum(int(lots[o.product][o.most > 0].sum()) for o in destinations(case)) + len(
        _imposed_only(case)
    )


def check_size(case: Case, max_flows: float) -> int:
    flows = count_flows(case)
    if flows > max_flows:
        raise bad_input(
            "",
            tr(
                "this case has {flows} possible flows, above the limit of {max_flows}",
                flows=fixed(flows),
                max_flows=fixed(max_flows),
            ),
            tr(
                "Allow fewer pairs or use fewer periods, or raise the limit with --max-flows "
                "(max_flows= in Python) if you have about 2 GB of memory for each million flows."
            ),
        )
    return flows


def possible_flows(case: Case) -> Flows:
    """Every flow that can carry mass, with the imposed and the shipped ones, in order of `key`."""
    planned = planned_flows(case)
    keys = [*_keys(case, case.pairs), _imposed_only(case).key]
    key = np.sort(np.concatenate(keys), kind="stable")
    shipped = planned.key[planned.period < case.history.past]
    return _with_keys(case, np.union1d(key, shipped) if shipped.size else key)


def forbidden_flows(case: Case, at_once: float, pairs: np.ndarray | bool = True) -> Iterator[Flows]:
    """Those that forbidden pairs of one family would add, about so many at a time."""
    keys: list[np.ndarray] = []
    imposed = imposed_flows(case)
    for key in itertools.chain(_keys(case, case.same_family & ~case.pairs & pairs), [None]):
        keys += [] if key is None else [key]
        if keys and (key is None or sum(map(len, keys)) > at_once):
            flows, keys = _with_keys(case, np.concatenate(keys)), []
            usable = (flows.period >= case.history.past) & (imposed.find(flows) < 0)
            if np.isnan(flows.assay).any():
                needed = case.needs[flows.product, flows.period]
                usable &= ~(np.isnan(flows.assay) & needed).any(axis=1)
            yield flows if usable.all() else flows.take(usable)


def planned_flows(case: Case) -> Flows:
    return _with_keys(case, case.history.key)


def _keys(case: Case, pairs: np.ndarray) -> Iterator[np.ndarray]:
    """For each product and each ship in turn."""
    has_mass = case.lot_mass > 0
    for destination in destinations(case):
        for n in np.flatnonzero(destination.most.any(axis=1)):
            j, ship = destination.product[n], n if destination.dim == "ship" else -1
            primaries, periods = np.flatnonzero(pairs[:, j]), np.flatnonzero(destination.most[n])
            lot_primary, origin = np.nonzero(has_mass[primaries])
            t, lot = np.nonzero(origin <= periods[:, None] + 1)
            order = (ship + 1, j, periods[t], primaries[lot_primary[lot]], origin[lot])
            yield np.asarray(np.ravel_multi_index(order, _key_shape(case)))


def _with_keys(case: Case, key: np.ndarray) -> Flows:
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
