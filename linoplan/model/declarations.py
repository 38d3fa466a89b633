"""What a rule's file declares. Checks, results, explanations and repairs follow from it.

A file declares its inputs (`case/schema.py`), its `Quantity` sums, the `Limit` that each constraint
states, the `Result` variables of a plan and its parts of the margin (`Money`). It gathers them in
one `Rule`. `rules/plants.py` is a short example.
"""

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

AT_MOST = "<="
AT_LEAST = ">="
EXACTLY = "="
PAST_NOISE = 1e-9
"""In a replan, what was shipped may cross a limit by this share of its size, as rounding."""

AddRules = Callable[[Any, Inputs], None]
"""`add_rules(problem, case)`, as in a user's file. The problem is a `Builder`."""
Words = str | tuple[str, str]
"""A template with {what}, {amount} and {when}; or one for a single subject and one for several."""


@dataclass(frozen=True)
class Quantity:
    """A named sum: `problem[name]` before solving, and its figures afterwards."""

    name: str
    definition: Callable[[Any, Inputs], Sum]
    """A function of a `Mine` and its case."""
    has_variable: bool = False
    """Whether a model may hold it as a variable of that name. A plan works it out again."""

    @classmethod
    def of(
        cls, definition: Callable[[Any, Inputs], Sum], *, has_variable: bool = False
    ) -> Quantity:
        """The quantity that a function defines, under the function's name."""
        return cls(definition.__name__, definition, has_variable)

    def __call__(self, mine: Any, case: Inputs) -> Sum:
        return self.definition(mine, case)


@dataclass(frozen=True, eq=False)
class Limit:
    """An input that bounds something, and the words in which a planner hears of it.

    It belongs to the constraint that has the input's name. That is how a conflict, a repair or a
    marginal value gets from a row of the model to a cell of the case.
    """

    input: Input
    sense: str
    """AT_MOST, AT_LEAST or EXACTLY."""
    quantity: str
    """The name of the quantity that it bounds. Empty if the input is a coefficient instead."""
    says: Words
    """How a conflict states it, such as '{what} can make only {amount}{when}'."""
    cause: str = ""
    """Its name as the cause of a shortfall or of a grade off limit."""
    blocks: Words = ""
    """How that cause is put in words, such as '{what} is full{when}'. The default is `says`."""
    context: Callable[[Flows, list[Index], set[str]], Iterator[str]] | None = None
    """More sentences for a conflict, given this limit's cells in it and the names of its inputs."""
    overrun: Callable[[Case, list[Index], Mapping[str, np.ndarray]], Iterator[str]] | None = None
    """More sentences, given the decisions that cross it least while the other rules hold."""
    slack: str = ""
    """The variable that takes up what is left under the limit."""
    whole: bool = False
    """Whether it comes in whole pieces, so that limits of several periods do not add up."""
    repairs: tuple[str, ...] = ("raise", "lower")
    """What a repair may do to it: some of 'raise', 'lower' and 'remove'."""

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
        """Whether `excess`, the amount less the limit, is on the wrong side by more than noise."""
        is_above = (self.sense != AT_LEAST) & (excess > PAST_NOISE * size)
        is_below = (self.sense != AT_MOST) & (excess < -PAST_NOISE * size)
        return is_above | is_below


class GradeLimit(Limit):
    """An input v that bounds a grade: D(v) against 0, for each delivery or over the horizon."""

    def per_unit(self, blend: Blend, dims: Sequence[str]) -> xr.DataArray:
        """One more point of v moves D(v) by the delivery's Σ b·x."""
        is_by_delivery = blend.case.time in dims
        where = destination_with(blend.case, dims).where if is_by_delivery else {}
        without_parameter = dims[:-1]
        return blend.mine.total(*without_parameter, weight=lambda flows: flows.measured[1], **where)

    def broken_by(self, done: Blend) -> tuple[np.ndarray, np.ndarray]:
        """A shipped delivery that breaks the limit removes it: the value to keep is NaN."""
        case = done.case
        broken = np.zeros(case[self.name].shape, dtype=bool)
        no_limit = np.array(np.nan)
        if not case.gives(self.name):
            return broken, no_limit

        toward_limit = {AT_MOST: 1, AT_LEAST: -1, EXACTLY: 0}[self.sense]
        for destination in destinations(case):
            level = destination.of(case.labelled(self.name))
            deviation = done.mine.deviation(level, *destination.dims, **destination.where).values
            size = done.mine.size(Deviation(destination.dims, destination.where, level)).values
            safety = toward_limit * done.quantity(f"{destination.prefix}safety")
            is_broken = self._is_broken(deviation + safety, size) & level.notnull().values
            np.logical_or.at(broken, destination.product, is_broken)
        return broken, no_limit


def always(_: Case) -> bool:
    return True


def from_the_solver(_: Blend) -> None:
    """As the `value` of a result that a plan's flows do not tell, such as a marginal value."""


@dataclass(frozen=True)
class Result:
    """A variable of the plan's dataset. By default it holds the quantity of its name."""

    name: str
    dims: tuple[str, ...]
    unit: str
    meaning: str
    value: Callable[[Blend], np.ndarray | None] | None = None
    """Works it out, if it is not that quantity. It gives None for a plan that has none."""
    only: Callable[[Case], object] = always
    """Whether a case's plans have it."""
    decided: bool = False
    """Whether it stores the variable of its name, which the flows alone would not tell."""
    priced: Callable[[Blend, Mapping[str, np.ndarray]], np.ndarray] | None = None
    """In place of `value`, for one that follows from the marginal values."""

    def of(self, blend: Blend) -> np.ndarray | None:
        """Its values in a plan."""
        return self.value(blend) if self.value else blend.quantity(self.name)


@dataclass(frozen=True)
class Money:
    """A part of the margin. It is the quantity, and the result, of its name."""

    name: str
    title: str
    """Its name in a report."""
    sign: int
    """1 for what is earned, and -1 for what is paid."""
    meaning: str
    _: KW_ONLY
    applies: Callable[[Case], object] = always
    """Whether a case has it."""
    dims: tuple[str, ...] = ("product", TIME)
    """Time alone, for a part that belongs to no product."""


def given(name: str) -> Callable[[Case], bool]:
    """For what applies only to a case that gives this input."""
    return lambda case: case.gives(name)


def saying(problem: str, fix: str) -> Callable[[Index], tuple[str, str]]:
    """For `Findings.flag`, where every wrong cell has the same problem and fix."""
    return lambda _: (problem, fix)


class GiveWay(Protocol):
    """In a replan, what was shipped cannot change, so an input that it breaks has to."""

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
    """One rule of the model: what it declares, and the functions that linoplan calls for it.

    Most rules need only `inputs`, a quantity, a limit and `hard`.
    """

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
    """Finds the errors in its inputs."""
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
    """What it adds to the hard limits of a product's parameter, given their positions."""
    makes: Sequence[str] = ()
    """Its constraints that say what making ore takes. A lot's value in use leaves them out."""
    nonlinear_with: Input | None = None
    """The input that, if given, makes the model non-linear."""
