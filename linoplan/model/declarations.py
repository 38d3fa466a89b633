"""What a rule's file declares. Checks, rows, results, explanations and repairs follow from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.findings import Findings, Index
from linoplan.case.flows import Flows
from linoplan.case.outlets import outlets
from linoplan.model.amounts import AT_LEAST as AT_LEAST
from linoplan.model.amounts import AT_MOST as AT_MOST
from linoplan.model.amounts import EXACTLY as EXACTLY
from linoplan.model.amounts import Amount, Values
from linoplan.model.blend import Blend
from linoplan.model.mine import Mine
from linoplan.schema import TIME, Input


@dataclass(frozen=True)
class Rows:
    """A constraint: amount ≤, ≥ or = bound, for each label at which the bound is finite."""

    name: str
    amount: Amount
    sense: str
    bound: xr.Variable | float
    sources: Mapping[Limit, xr.Variable] = field(default_factory=dict)
    """The limits that the rows state, each with its input's flat position for every row, or -1."""
    carrier: Callable[[Mine], Amount] | None = None
    """For a grade: how far the bound moves with one point of the input."""

    def broken(self, blend: Blend, tolerance: float) -> np.ndarray:
        """Each row is judged at its own size."""
        amount = self.amount
        bound = blend.case.spread(self.bound, *amount.dims)
        excess = amount.value(blend.values) - np.where(np.isfinite(bound), bound, np.nan)
        slack = tolerance * amount.value(blend.values, size=True)
        return ((self.sense != AT_LEAST) & (excess > slack)) | (
            (self.sense != AT_MOST) & (excess < -slack)
        )


@dataclass(frozen=True)
class Cost:
    """Part of one goal of the objective."""

    goal: str
    amount: Amount
    classes: xr.Variable | None = None
    """The priority class of each sum, where it has one."""
    deviation: str = ""
    """For a balanced ranking: the costs of one name add up to one deviation at each label."""


@dataclass(frozen=True)
class Fixed:
    """Flows, or parts of another decision, that are no longer open."""

    decision: str
    mass: np.ndarray
    """By entry; NaN for a free one."""
    says: str


Part = Rows | Cost | Fixed
Words = str | tuple[str, str]
"""A template with {what}, {amount} and {when}; or one for a single subject and one for several."""


@dataclass(frozen=True, eq=False)
class Limit:
    """An input that bounds a sum."""

    input: Input
    sense: str
    amount: Callable[[Mine], Amount] | None
    """On the input's dimensions. None if the rule writes the rows itself."""
    says: Words
    """In a conflict."""
    cause: str = ""
    """Its name as the cause of a shortfall or of a grade off limit."""
    blocks: Words = ""
    """How it is then told, if not as in a conflict."""
    context: Callable[[Flows, list[Index], set[str]], Iterator[str]] | None = None
    """What else a conflict should say, given this limit's cells in it and all its inputs."""
    overrun: Callable[[Case, list[Index], Values], Iterator[str]] | None = None
    """The same, given the decisions that cross it least while the conflict's other rules hold."""
    slack: str = ""
    """The decision that takes up what is left under the limit."""
    whole: bool = False
    """Whether it comes in whole pieces, so that limits of several periods do not add up."""
    repairs: tuple[str, ...] = ("raise", "lower")
    """What a repair may do to it. The other choice is 'remove'."""

    @property
    def name(self) -> str:
        return self.input.name

    def rows(self, m: Mine) -> Iterator[Rows]:
        # Only a most of 0 says anything.
        idle = self.input.default if self.sense != AT_MOST else None
        bound = m[self.name] if idle is None else m[self.name].where(m[self.name] != idle)
        if self.amount and not np.isnan(bound.values).all():
            sources = {self: m.case.numbered(*self.input.dims)}
            yield Rows(self.name, self.amount(m), self.sense, bound, sources)


class GradeLimit(Limit):
    """An input v that bounds a grade: D(v) against 0, for each delivery or over the horizon."""

    def rows(self, m: Mine) -> Iterator[Rows]:
        cells = m.case.numbered(*self.input.dims)
        if not m.case.gives(self.name):
            return
        if m.time not in cells.dims:
            yield self._rows(m, self.name, "", m[self.name], cells)
            return
        for o in outlets(m.case):
            rows = self._rows(m, o.prefix + self.name, o.dim, o.of(m[self.name]), o.of(cells))
            if self.sense != EXACTLY and m.case.safe_by.any():
                safety = m.safety(o) * (1.0 if self.sense == AT_MOST else -1.0)
                rows = replace(rows, amount=rows.amount + safety)
            yield rows

    def _rows(self, m: Mine, name: str, outlet: str, v: xr.Variable, cells: xr.Variable) -> Rows:
        def carrier(m: Mine) -> Amount:
            return m.carrier(m.into(outlet), *map(str, v.dims[:-1]))

        return Rows(name, m.deviation(m.into(outlet), v), self.sense, 0 * v, {self: cells}, carrier)


@dataclass(frozen=True)
class Result:
    """A variable of the plan."""

    name: str
    dims: tuple[str, ...]
    unit: str
    meaning: str
    value: Callable[[Blend], np.ndarray | Amount | None]
    """None where the plan has no such thing."""
    since: int = 1
    """The format that brought it. A user's result may still take a name that came after 1."""
    only: Callable[[Case], object] = lambda _: True
    """Whether a case's plans have it."""
    decided: bool = False
    """Whether it stores the decision of its name, which the flows alone would not tell."""
    priced: Callable[[Blend, Mapping[str, np.ndarray]], np.ndarray] | None = None
    """In place of `value`, for one that follows from the marginal values."""

    @classmethod
    def of(cls, limit: Limit, name: str, meaning: str) -> Result:
        """The sum that a limit bounds."""
        amount = limit.amount
        given = limit.input
        return cls(
            name, given.dims, given.unit, meaning, lambda b: amount and amount(b.mine), given.since
        )


@dataclass(frozen=True)
class Money:
    """A part of the margin, and the result that holds it."""

    name: str
    title: str
    sign: int
    meaning: str
    amount: Callable[[Mine], Amount | None]
    since: int = 1
    dims: tuple[str, ...] = ("product", TIME)
    """Time alone, for a part that belongs to no product."""


class GiveWay(Protocol):
    def __call__(self, name: str, broken: np.ndarray, value: np.ndarray | None = None) -> None:
        """Put `value` into an input where the past has broken it; with None, only warn."""


Idle = tuple[np.ndarray, str, str]
"""Cells of an input that can make no difference to the plan, the reason and the fix."""


@dataclass(frozen=True)
class Rule:
    """Most rules need only the first three. The rest are hooks for those that need more."""

    inputs: Sequence[Input] = ()
    limits: Sequence[Limit] = ()
    results: Sequence[Result] = ()
    money: Sequence[Money] = ()
    hard: Callable[[Mine], Iterable[Part]] | None = None
    """What decides whether a plan exists, in place of the limits' own rows."""
    goals: Callable[[Mine], Iterable[Part]] | None = None
    defaults: Callable[[Case], None] | None = None
    """Fills in the inputs whose default follows from others."""
    check: Callable[[Case, Findings], None] | None = None
    needs: Callable[[Case], np.ndarray] | None = None
    """By product, period and parameter: the grades that it takes, beside those specified."""
    idle: Callable[[Case, str], Iterator[Idle]] | None = None
    """Where a scenario's edit of an input would have no effect."""
    history: Callable[[Blend, GiveWay], None] | None = None
    """In a replan: fits inputs that are not by period to what was shipped."""

    def hard_parts(self, m: Mine) -> Iterable[Part]:
        return self.hard(m) if self.hard else (r for limit in self.limits for r in limit.rows(m))
