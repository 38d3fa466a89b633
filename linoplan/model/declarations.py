"""What a rule's file declares. Checks, results, explanations and repairs follow from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.destinations import destination_with, destinations
from linoplan.case.findings import Findings, Index
from linoplan.case.flows import Flows
from linoplan.case.schema import TIME, Input
from linoplan.errors import Finding
from linoplan.model.blend import Blend
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Sum
from linoplan.model.sums import Deviation

AT_MOST, AT_LEAST, EXACTLY = "<=", ">=", "="
PAST_NOISE = 1e-9
"""By how much of its size the past may cross a limit, and still keep it."""

AddRules = Callable[[Any, Inputs], None]
"""`add_rules(problem, case)`, as in a user's file. The problem is a `Builder`."""
Words = str | tuple[str, str]
"""A template with {what}, {amount} and {when}; or one for a single subject and one for several."""


@dataclass(frozen=True)
class Quantity:
    """A named sum: `problem[name]` before solving, and its figures afterwards."""

    name: str
    definition: Callable[[Any, Inputs], Sum]
    """Of a `Mine` and its case."""
    has_variable: bool = False
    """Whether a model may hold it as a variable of that name. A plan works it out again."""

    @classmethod
    def of(
        cls, definition: Callable[[Any, Inputs], Sum], *, has_variable: bool = False
    ) -> Quantity:
        return cls(definition.__name__, definition, has_variable)

    def __call__(self, mine: Any, case: Inputs) -> Sum:
        return self.definition(mine, case)


@dataclass(frozen=True, eq=False)
class Limit:
    """An input that the constraint of its name states."""

    input: Input
    sense: str
    quantity: str
    """The one that it bounds, as the right-hand side. Empty if the input is a coefficient."""
    says: Words
    """In a conflict."""
    cause: str = ""
    """Its name as the cause of a shortfall or of a grade off limit."""
    blocks: Words = ""
    """How it is then told, if not as in a conflict."""
    context: Callable[[Flows, list[Index], set[str]], Iterator[str]] | None = None
    """What else a conflict should say, given this limit's cells in it and all its inputs."""
    overrun: Callable[[Case, list[Index], Mapping[str, np.ndarray]], Iterator[str]] | None = None
    """The same, given the decisions that cross it least while the conflict's other rules hold."""
    slack: str = ""
    """The variable that takes up what is left under the limit."""
    whole: bool = False
    """Whether it comes in whole pieces, so that limits of several periods do not add up."""
    repairs: tuple[str, ...] = ("raise", "lower")
    """What a repair may do to it. The other choice is 'remove'."""

    @property
    def name(self) -> str:
        return self.input.name

    def cells(self, case: Case, dims: Sequence[str]) -> xr.DataArray:
        """The flat position of each cell of the input, for a constraint on these dimensions."""
        cells = case.numbered(*self.input.dims)
        return destination_with(case, dims).of(cells) if "ship" in dims else cells

    def per_unit(self, blend: Blend, dims: Sequence[str]) -> xr.DataArray | float:
        """How far the rows on these dimensions move with one unit of the input, in a plan."""
        return 1.0

    def broken_by(self, done: Blend) -> tuple[np.ndarray, np.ndarray]:
        """By cell: whether what was done breaks the limit, and a value that it would keep."""
        limit = done.case[self.name]
        if np.isnan(limit).all():
            return np.zeros(limit.shape, dtype=bool), limit
        amount = done.quantity(self.quantity)
        return self._is_broken(amount - limit, amount), amount

    def _is_broken(self, excess: np.ndarray, size: np.ndarray) -> np.ndarray:
        is_above = (self.sense != AT_LEAST) & (excess > PAST_NOISE * size)
        is_below = (self.sense != AT_MOST) & (excess < -PAST_NOISE * size)
        return is_above | is_below


class GradeLimit(Limit):
    """An input v that bounds a grade: D(v) against 0, for each delivery or over the horizon."""

    def per_unit(self, blend: Blend, dims: Sequence[str]) -> xr.DataArray:
        where = destination_with(blend.case, dims).where if blend.case.time in dims else {}
        return blend.mine.total(*dims[:-1], weight=lambda flows: flows.measured[1], **where)

    def broken_by(self, done: Blend) -> tuple[np.ndarray, np.ndarray]:
        case, mine = done.case, done.mine
        broken = np.zeros(case[self.name].shape, dtype=bool)
        for destination in destinations(case) if case.gives(self.name) else ():
            level = destination.of(case.labelled(self.name))
            deviation = mine.deviation(level, *destination.dims, **destination.where).values
            size = mine.size(Deviation(destination.dims, destination.where, level)).values
            toward_limit = {AT_MOST: 1, AT_LEAST: -1, EXACTLY: 0}[self.sense]
            safety = toward_limit * done.quantity(f"{destination.prefix}safety")
            is_broken = self._is_broken(deviation + safety, size) & level.notnull().values
            np.logical_or.at(broken, destination.product, is_broken)
        return broken, np.array(np.nan)


def always(_: Case) -> bool:
    return True


@dataclass(frozen=True)
class Result:
    """A variable of the plan."""

    name: str
    dims: tuple[str, ...]
    unit: str
    meaning: str
    value: Callable[[Blend], np.ndarray | None] | None = None
    """For one that is not the quantity of its name. It gives None where a plan has none."""
    only: Callable[[Case], object] = always
    """Whether a case's plans have it."""
    decided: bool = False
    """Whether it stores the variable of its name, which the flows alone would not tell."""
    priced: Callable[[Blend, Mapping[str, np.ndarray]], np.ndarray] | None = None
    """In place of `value`, for one that follows from the marginal values."""

    def of(self, blend: Blend) -> np.ndarray | None:
        return self.value(blend) if self.value else blend.quantity(self.name)


@dataclass(frozen=True)
class Money:
    """A part of the margin. It is the quantity, and the result, of its name."""

    name: str
    title: str
    sign: int
    meaning: str
    _: KW_ONLY
    applies: Callable[[Case], object] = always
    dims: tuple[str, ...] = ("product", TIME)
    """Time alone, for a part that belongs to no product."""


def given(name: str) -> Callable[[Case], bool]:
    """For what applies only to a case that gives this input."""
    return lambda case: case.gives(name)


class GiveWay(Protocol):
    def __call__(self, name: str, broken: np.ndarray, value: np.ndarray | None = None) -> None:
        """Put `value` into an input where the past has broken it; with None, only warn."""


class Caveat(NamedTuple):
    """What makes a hard limit on a grade harder than its value alone."""

    sentence: str
    suffix: str
    """To follow the limit's own name."""


Idle = tuple[np.ndarray, str, str]
"""Cells of an input that can make no difference to the plan, the reason and the fix."""


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Most rules need only their inputs, a quantity, a limit and `hard`. The rest are hooks."""

    inputs: Sequence[Input] = ()
    quantities: Sequence[Quantity] = ()
    limits: Sequence[Limit] = ()
    results: Sequence[Result] = ()
    money: Sequence[Money] = ()
    variables: AddRules | None = None
    """Adds the variables that its quantities use, before any rule asks for those."""
    hard: AddRules | None = None
    """Adds what decides whether a plan exists."""
    goals: AddRules | None = None
    """Adds costs, and the rows that only measure them."""
    defaults: Callable[[Case], None] | None = None
    """Fills in the inputs whose default follows from others."""
    check: Callable[[Case, Findings], None] | None = None
    warn: Callable[[Case, Findings], None] | None = None
    """Doubts about a case that has no errors. It is skipped where no one would read them."""
    needs: Callable[[Case], np.ndarray] | None = None
    """By product, period and parameter: the grades that it takes, beside those specified."""
    idle: Callable[[Case, str], Iterator[Idle]] | None = None
    """Where an input has no effect: a value there draws a warning, and an edit is refused."""
    edited: Callable[[Case, Case], Iterator[Finding]] | None = None
    """Warnings about a scenario that edits its inputs, from the case before and after."""
    history: Callable[[Blend, GiveWay], None] | None = None
    """In a replan: fits inputs that are not by period to what was shipped."""
    outgrown: Callable[[Case, Case], bool] | None = None
    """Whether a model built for the first case cannot take the limits of the second."""
    caveat: Callable[[Case, int, int], Caveat | None] | None = None
    """For a product and a parameter."""
    makes: Sequence[str] = ()
    """Its constraints that say what making ore takes. A lot's value in use leaves them out."""
    curves: Input | None = None
    """The input that, if given, makes the model non-linear."""
