"""A set of flows with their masses, and the figures that follow from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from linoplan.case.case import Case
from linoplan.case.destinations import Destination, destinations
from linoplan.case.flows import FIELDS, Flows
from linoplan.case.grading import ratio
from linoplan.model.deliveries import Deliveries
from linoplan.model.grouping import summed
from linoplan.model.mine import NOISE
from linoplan.model.solved_mine import SolvedMine


@dataclass(frozen=True)
class Blend:
    """The non-zero flows of a plan, and what else it decides. Its figures are plain arrays."""

    flows: Flows
    mass: np.ndarray
    decisions: Mapping[str, np.ndarray] = field(default_factory=dict)
    """By variable: its values, flattened."""

    @classmethod
    def joined(cls, *parts: Blend) -> Blend:
        """The flows of some blends of one case, in order of `key`, each once and with some mass."""
        fields = (np.concatenate([getattr(part.flows, name) for part in parts]) for name in FIELDS)
        flows = Flows(parts[0].case, *fields)
        _, first, same = np.unique(flows.key, return_index=True, return_inverse=True)
        mass = np.bincount(same, np.concatenate([part.mass for part in parts]), len(first))
        return cls(flows.take(first[mass > 0]), mass[mass > 0])

    @property
    def case(self) -> Case:
        return self.flows.case

    @cached_property
    def mine(self) -> SolvedMine:
        """The rules' quantities over these flows, as labelled arrays."""
        return SolvedMine(self.flows, self.mass, self.decisions)

    def quantity(self, name: str, *dims: str) -> np.ndarray:
        """A rule's quantity on its own dimensions, or summed by `dims`."""
        figures = self.mine[name]
        if dims:
            figures = self.mine.total(*dims, of=figures)
        return np.array(figures)

    def total(self, *dims: str, **where: Any) -> np.ndarray:
        """The mass of the flows by `dims`."""
        return summed(self.flows, self.mass, *dims, **where)

    def mean_grade(self, *dims: str) -> np.ndarray:
        """By `dims` and parameter; NaN where there is no mass, or a lot lacks the grade."""
        return ratio(*self._measured(*dims))

    @cached_property
    def deliveries(self) -> list[Deliveries]:
        """The deliveries against demand, then those into ships if there are any."""
        return [self._deliveries(destination) for destination in destinations(self.case)]

    @property
    def delivered(self) -> np.ndarray:
        """By product and period: the mass against demand."""
        return self.deliveries[0].mass

    @cached_property
    def shortfall(self) -> np.ndarray:
        return self.quantity("shortfall")

    @property
    def grade(self) -> np.ndarray:
        """By product, period and parameter: the grade of what goes against demand."""
        return self.deliveries[0].grade

    @property
    def loaded_in(self) -> np.ndarray:
        """By ship: the position of the period in which it is loaded, or -1 if it is not."""
        aboard = self.total("ship", self.case.time)
        return np.where(aboard.any(axis=1), aboard.argmax(axis=1), -1)

    @cached_property
    def lot_left(self) -> np.ndarray:
        """By primary and origin: what is not blended or fed of all that could be made."""
        most = np.where(self.case.is_yielded[:, None], self.lots, self.case.lot_mass)
        used = self.total("primary", "origin") + self.quantity("lot_fed", "primary", "origin")
        return left_of(most, used)

    @cached_property
    def lots(self) -> np.ndarray:
        """By primary and origin: the opening lots, and what is made."""
        return self.case.by_lot(self.case.opening.mass, self.quantity("made"))

    @property
    def off_limit(self) -> np.ndarray:
        """By product, period and parameter: grade points beyond the soft limits."""
        return self.deliveries[0].off_limit

    def worst_grades(self) -> list[tuple[Deliveries, tuple[int, int, int]]]:
        """Each grade off limit, costliest first: its deliveries, and its cell among them."""
        off_limit = []
        for deliveries in self.deliveries:
            for label, period, parameter in np.argwhere(deliveries.off_limit).tolist():
                off_limit.append((deliveries, (label, period, parameter)))

        def penalty(grade: tuple[Deliveries, tuple[int, int, int]]) -> float:
            deliveries, cell = grade
            return float(deliveries.limit_penalty[cell])

        return sorted(off_limit, key=penalty, reverse=True)

    def _deliveries(self, destination: Destination) -> Deliveries:
        dims = destination.dims
        where = destination.where
        content, carrier = self._measured(*dims, **where)
        errors = self.flows.error * self.mass[:, None]
        return Deliveries(
            destination,
            mass=self.total(*dims, **where),
            content=content,
            carrier=carrier,
            variance=summed(self.flows, errors**2, *dims, **where),
            safety=self.quantity(f"{destination.prefix}safety"),
        )

    def _measured(self, *dims: str, **where: Any) -> list[np.ndarray]:
        """Σ a·x and Σ b·x."""
        parts = (part * self.mass[:, None] for part in self.flows.measured)
        return [summed(self.flows, part, *dims, **where) for part in parts]


def is_full(used: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Whether a capacity is used up, but for the solver's tolerance."""
    return used >= capacity * (1 - 1e-7)


def left_of(available: np.ndarray, used: np.ndarray) -> np.ndarray:
    """available − used, with rounding noise as exactly 0."""
    left = available - used
    return np.where(left > NOISE * available, left, 0.0)
