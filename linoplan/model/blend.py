"""A set of flows with their masses, and the quantities that follow from them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.case.grading import ratio
from linoplan.case.outlets import Outlet, outlets
from linoplan.model.amounts import Amount, Values
from linoplan.model.deliveries import Deliveries
from linoplan.model.mine import FLOW, NOISE, Mine


@dataclass(frozen=True)
class Blend:
    """The non-zero flows of a plan, and what else it decides."""

    flows: Flows
    mass: np.ndarray
    decisions: Values = field(default_factory=dict)

    @property
    def case(self) -> Case:
        return self.flows.case

    @cached_property
    def mine(self) -> Mine:
        return Mine(self.flows)

    @cached_property
    def values(self) -> Values:
        return _Values(self.mine, {**self.decisions, FLOW: self.mass})

    def of(self, amount: Amount) -> np.ndarray:
        return amount.value(self.values)

    def total(self, *dims: str, where: np.ndarray | bool = True) -> np.ndarray:
        """Mass by `dims`, of the flows `where`."""
        return self.flows.total(self.mass * where, *dims)

    def mean_grade(self, *dims: str) -> np.ndarray:
        """By `dims` and parameter; NaN where there is no mass, or a lot lacks the grade."""
        return ratio(*self._measured(*dims))

    def _variance(self, outlet: Outlet) -> np.ndarray:
        return self.flows.total((self.flows.error * self.mass[:, None]) ** 2, *outlet.dims)

    def _measured(self, *dims: str) -> tuple[np.ndarray, np.ndarray]:
        content, carrier = (part * self.mass[:, None] for part in self.flows.measured)
        return self.flows.total(content, *dims), self.flows.total(carrier, *dims)

    @cached_property
    def merged(self) -> Blend:
        """With each ship's cargo counted as its product's."""
        return (
            Blend(self.flows.merged, self.mass, self.decisions) if self.case.axes["ship"] else self
        )

    @cached_property
    def deliveries(self) -> list[Deliveries]:
        """Those against demand, then those into ships if there are any."""
        return [
            Deliveries(o, self.total(*o.dims), *self._measured(*o.dims), self._variance(o))
            for o in outlets(self.case)
        ]

    @property
    def delivered(self) -> np.ndarray:
        return self.deliveries[0].mass

    @cached_property
    def shortfall(self) -> np.ndarray:
        return left_of(self.case.wanted, self.delivered)

    @property
    def grade(self) -> np.ndarray:
        return self.deliveries[0].grade

    @cached_property
    def lot_left(self) -> np.ndarray:
        """By primary and origin: what is not blended or fed of all that could be made."""
        most = np.where(self.case.is_yielded[:, None], self.lots, self.case.lot_mass)
        used = self.total("primary", "origin") + self.of(self.mine.fed.by("primary", "origin"))
        return left_of(most, used)

    @cached_property
    def lots(self) -> np.ndarray:
        """By primary and origin: the opening stock, and what is made."""
        return np.column_stack([self.case["stock"], self.of(self.mine.made)])

    @property
    def off_limit(self) -> np.ndarray:
        """By product, period and parameter: grade points beyond the soft limits."""
        return self.deliveries[0].off_limit

    def worst_grades(self) -> list[tuple[Deliveries, tuple[int, int, int]]]:
        """Each grade off limit, costliest first."""
        cells = [
            (d, (j, t, k)) for d in self.deliveries for j, t, k in np.argwhere(d.off_limit).tolist()
        ]
        return sorted(cells, key=lambda cell: -cell[0].limit_penalty[cell[1]])


class _Values(dict[str, np.ndarray]):
    """A decision that follows from others is worked out, and never taken from the solver."""

    def __init__(self, mine: Mine, given: Values) -> None:
        self.mine, self.given = mine, given

    def __missing__(self, name: str) -> np.ndarray:
        follows = name in self.mine.decisions and self.mine.decisions[name].value
        return self.setdefault(name, follows(self) if follows else self.given[name])


def is_full(used: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    return used >= capacity * (1 - 1e-7)


def left_of(available: np.ndarray, used: np.ndarray) -> np.ndarray:
    """available − used, with rounding noise as exactly 0."""
    left = available - used
    return np.where(left > NOISE * available, left, 0.0)
