"""The checked case: every input as a full array, and what follows directly from the inputs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.grading import Grading, ratio
from linoplan.case.labels import mass_unit, money_unit, own_dims
from linoplan.case.opening import OpeningLots
from linoplan.case.schema import PRIORITIES, Input, Kind
from linoplan.case.units import MoneyUnit
from linoplan.errors import Finding, bad_input
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, listing, number


@dataclass(frozen=True)
class History:
    """What a replan keeps of the earlier plan. It is empty in any other case."""

    key: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    """The earlier plan's flows, as `Flows.key` numbers them."""
    mass: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The mass of each of those flows."""
    past: int = 0
    """How many periods have been shipped. Pairs and trains do not bind them."""
    change_weight: float = 0.0
    """The cost of moving a unit of mass away from a flow of the earlier plan."""
    decisions: Mapping[str, np.ndarray] = field(default_factory=dict)
    """By variable, such as `made`: what was decided beside the flows in the shipped periods."""
    own_variables: Mapping[str, xr.DataArray] = field(default_factory=dict)
    """The earlier plan's values of the variables that the user's rules have by period."""
    holds_all: bool = False
    """Whether the open periods must stay as they were too. `decisions` then covers them."""


@dataclass
class Case:
    """A case that has passed its checks, as NumPy arrays.

    `case["demand"]` is a read-only array with all the dimensions of that input, and with its
    default wherever no value was given. The properties are what follows from the inputs alone.
    Their docstrings start with their dimensions, as in "By primary and period".

    A *primary* is an ore, and a *lot* is the ore of one *origin*. The origins are the names of
    the opening lots, from `stock` on, and then the periods.
    """

    dataset: xr.Dataset
    """The inputs as they were given, with text labels."""
    time: str
    """The name of its time dimension, such as 'quarter'."""
    axes: dict[str, list[str]]
    """The labels of each dimension."""
    inputs: Mapping[str, Input]
    """The declaration of each input: linoplan's own, and those of the user's rules."""
    as_given: dict[str, np.ndarray]
    """Each input, with NaN or '' where it is not given. A dimension that it lacks has length 1."""
    compact: dict[str, np.ndarray]
    """The same, with the defaults filled in."""
    quantities: Mapping[str, Any]
    """The named sums that the rules define."""
    codes: dict[str, np.ndarray] = field(default_factory=dict)
    """For each input that holds labels, their positions on their axis; -1 where it is empty."""
    warnings: list[Finding] = field(default_factory=list)
    history: History = field(default_factory=History)
    needs: np.ndarray = field(init=False)
    """By product, period and parameter: the assays that judging or pricing a delivery takes."""
    is_yielded: np.ndarray = field(init=False)
    """By primary: whether it is made only by processes."""
    stands_still: np.ndarray = field(init=False)
    """By primary and period: whether only processes make it, and they are all shut."""

    def __getitem__(self, name: str) -> np.ndarray:
        return np.broadcast_to(self.compact[name], self.shape(*self.dims(name)))

    # Dimensions and labels

    def own(self, dims: tuple[str, ...]) -> tuple[str, ...]:
        """These dimensions, with 'time' replaced by the case's own name for it."""
        return own_dims(dims, self.time)

    @property
    def periods(self) -> list[str]:
        return self.axes[self.time]

    def dims(self, name: str) -> tuple[str, ...]:
        """The dimensions of an input."""
        return self.own(self.inputs[name].dims)

    def shape(self, *dims: str) -> tuple[int, ...]:
        """The lengths of some dimensions."""
        return tuple(len(self.axes[dim]) for dim in dims)

    def array(self, values: np.ndarray, *dims: str) -> xr.DataArray:
        """Values on the grid of `dims`, with its labels."""
        dims = self.own(dims)
        # Copying a labelled array takes a fifth of the time of making one.
        if dims not in self._grids:
            zeros = np.broadcast_to(0, self.shape(*dims))
            self._grids[dims] = xr.DataArray(zeros, [self.index(dim) for dim in dims])
        return self._grids[dims].copy(deep=False, data=values)

    @cached_property
    def _grids(self) -> dict[tuple[str, ...], xr.DataArray]:
        return {}

    def numbered(self, *dims: str) -> xr.DataArray:
        """The cells of a grid, numbered from 0. `numbered("time") == 0` is the first period."""
        shape = self.shape(*self.own(dims))
        return self.array(np.arange(math.prod(shape)).reshape(shape), *dims)

    def axes_of(self, *dims: str) -> dict[str, list[str]]:
        """The labels of some dimensions."""
        return {dim: self.axes[dim] for dim in dims}

    def names(self, dim: str, positions: np.ndarray) -> np.ndarray:
        """The labels at `positions`; -1 gives an empty label."""
        return np.array([*self.axes[dim], ""], dtype=str)[positions]

    def position(self, dim: str, label: str) -> int:
        """Where a label is on its axis. An unknown one is an input error."""
        if label not in self.axes[dim]:
            problem = tr("{name!r} is unknown", name=label)
            raise bad_input(dim, problem, choose_from(str(label), self.axes[dim]))
        return self.axes[dim].index(label)

    def index(self, dim: str) -> pd.Index:
        """The labels of a dimension, as one index that all arrays share."""
        return self._indexes[dim]

    @cached_property
    def _indexes(self) -> dict[str, pd.Index]:
        return {dim: pd.Index(labels, name=dim, dtype=object) for dim, labels in self.axes.items()}

    # What the case gives

    def labelled(self, name: str) -> xr.DataArray:
        """A copy of an input, with its labels."""
        return self.array(self[name].copy(), *self.dims(name)).rename(name)

    def is_given(self, name: str) -> np.ndarray:
        """By cell of a numeric input: whether the case itself gives it."""
        return ~np.isnan(np.broadcast_to(self.as_given[name], self[name].shape))

    def overriding(self, weight: str) -> tuple[np.ndarray, str, str]:
        """The cells where a numeric weight overrides its priority class, the reason and the fix."""
        reason = tr("a numeric {weight} overrides the class", weight=weight)
        fix = tr(
            "Edit {weight} instead, or first clear it with 'set: {weight}' and 'to: null'.",
            weight=weight,
        )
        return self.is_given(weight), reason, fix

    def gives(self, name: str) -> bool:
        """Whether a numeric input has any value other than its default."""
        if self[name].size == 0:
            return False
        values = self.compact[name]
        default = self.inputs[name].default
        if default is None:
            return not np.isnan(values).all()
        return bool((values != default).any())

    @cached_property
    def has_money(self) -> bool:
        """Whether it gives any price or cost."""
        in_money = (name for name, input_ in self.inputs.items() if input_.unit.startswith("money"))
        return any(self.gives(name) for name in in_money)

    # Units, and figures in words

    @property
    def mass_unit(self) -> str:
        return mass_unit(self.dataset)

    @cached_property
    def money_unit(self) -> MoneyUnit:
        return money_unit(self.dataset)

    def mass(self, amount: float, digits: int = 6) -> str:
        """A mass in words, such as '50 kt'."""
        return f"{number(amount, digits)} {self.mass_unit}"

    def span(self, periods: np.ndarray) -> str:
        """Some periods in words, such as 'M1 to M4 and M9'."""
        ordered = np.unique(periods)
        after_gaps = np.flatnonzero(np.diff(ordered) > 1) + 1
        parts: list[str] = []
        for run in np.split(ordered, after_gaps):
            names = self.names(self.time, run).tolist()
            if len(names) > 2:
                parts.append(tr("{first} to {last}", first=names[0], last=names[-1]))
            else:
                parts.extend(names)
        return listing(parts)

    # Which ore can go where

    @cached_property
    def by_rail(self) -> np.ndarray:
        """By product: whether it leaves the mine by rail."""
        return self["transport"] == "rail"

    @cached_property
    def same_family(self) -> np.ndarray:
        """By primary and product: whether they are of one family."""
        return self["primary_family"][:, None] == self["product_family"]

    @cached_property
    def pairs(self) -> np.ndarray:
        """By primary and product: whether the plan may blend the one into the other."""
        return self.same_family & (self["allowed"] == 1)

    @cached_property
    def reaches(self) -> np.ndarray:
        """By primary and product: whether the pair is allowed, or some blend imposes it."""
        primary = self.codes["imposed_primary"]
        product = self.codes["imposed_product"]
        is_known = (primary >= 0) & (product >= 0)
        reaches = self.pairs.copy()
        reaches[primary, product] |= is_known
        return reaches

    @cached_property
    def ship_window(self) -> np.ndarray:
        """By ship and period: whether it may be loaded then."""
        first = self.codes["ship_first_period"][:, None]
        last = self.codes["ship_last_period"][:, None]
        periods = np.arange(len(self.periods))
        has_no_end = last < 0
        return (periods >= first) & ((periods <= last) | has_no_end)

    # Lots

    @cached_property
    def opening(self) -> OpeningLots:
        """The lots that are there at the start."""
        return OpeningLots.of(self)

    @property
    def opening_origins(self) -> slice:
        """The part of the origins that is the opening lots."""
        return slice(0, len(self.opening.names))

    @property
    def period_origins(self) -> slice:
        """The rest of the origins, one for each period."""
        return slice(len(self.opening.names), None)

    @cached_property
    def made_in(self) -> np.ndarray:
        """By origin: the period in which it is made, or -1 for an opening lot."""
        periods = np.arange(len(self.periods))
        return np.append(np.full(len(self.opening.names), -1), periods)

    def by_lot(self, of_opening: np.ndarray | float, of_periods: np.ndarray | float) -> np.ndarray:
        """By primary and origin: the values of the opening lots, beside those of the periods."""
        values = np.empty(self.shape("primary", "origin"))
        values[:, self.opening_origins] = of_opening
        values[:, self.period_origins] = of_periods
        return values

    def so_far(self, by_lot: np.ndarray) -> np.ndarray:
        """By primary and period: the sum over the lots that are there by then."""
        return by_lot.cumsum(axis=1)[:, self.period_origins]

    def grade_cell(self, primary: int, origin: int) -> tuple[str, dict[str, str]]:
        """The input that gives a lot's grades, and the lot's labels in it."""
        ore = {"primary": self.axes["primary"][primary]}
        if self.made_in[origin] >= 0:
            return "production_grade", ore | {self.time: self.axes["origin"][origin]}
        record = self.opening.record[primary, origin]
        if record >= 0:
            return "opening_grade", {"opening": self.axes["opening"][record]}
        return "stock_grade", ore

    @cached_property
    def lot_mass(self) -> np.ndarray:
        """By primary and origin: the most that the lot can hold. It may be infinite."""
        most = self.most_made
        if self.stands_still.any():
            # While its processes are shut an ore needs no grades, and without them it has no lot.
            has_grade = ~np.isnan(self["production_grade"]) | self.grading.is_formula
            most = np.where(self.stands_still & ~has_grade.all(axis=-1), 0, most)
        return self.by_lot(self.opening.mass, most)

    @property
    def lot_cost(self) -> np.ndarray:
        """By primary and origin: what a unit costs to make, or has cost."""
        return self.by_lot(self.opening.cost, self["production_cost"])

    @property
    def lot_age(self) -> np.ndarray:
        """By primary and origin: the periods that it has waited by the first period.

        A lot that is made later has a negative age.
        """
        return self.by_lot(self.opening.age, -np.arange(len(self.periods)))

    @cached_property
    def most_made(self) -> np.ndarray:
        """By primary and period: the most that can be made. A yielded ore may have no cap."""
        uncapped = self.is_yielded[:, None] & ~self.is_given("production")
        return np.where(uncapped, np.inf, self["production"])

    @cached_property
    def lots_so_far(self) -> np.ndarray:
        """By primary and period: how many lots with mass have been made by then."""
        return self.so_far(self.lot_mass > 0)

    # Making and moving ore

    @cached_property
    def decides_making(self) -> bool:
        """Whether the plan decides how much ore to make. If not, it makes just what it blends."""
        deciding = (name for name, input_ in self.inputs.items() if input_.decides)
        is_asked = any(self[name].size and _has_a_value(self.as_given[name]) for name in deciding)
        return is_asked or self.has_port_stock

    def has(self, dim: str) -> bool:
        """Whether it has processes, resources or yards, and not just a dimension so named."""
        return self.decides_making and bool(self.axes[dim])

    @cached_property
    def is_fed(self) -> np.ndarray:
        """By primary: whether it is the feed of some process."""
        return np.isin(self.axes["primary"], self["process_feed"])

    @cached_property
    def is_railed(self) -> np.ndarray:
        """By primary: whether it is allowed in, or imposed on, some rail product."""
        return self.reaches @ self.by_rail

    @cached_property
    def has_port_stock(self) -> bool:
        return self.gives("port_stock_capacity") or self.gives("opening_port_mass")

    @property
    def loads_apart(self) -> bool:
        """Whether ore may be loaded at another terminal, or in another period, than its flow's."""
        return self.has_port_stock or self.gives("route_cost")

    @property
    def is_open(self) -> xr.DataArray:
        """By period: whether it is still to be shipped."""
        return self.numbered(self.time) >= self.history.past

    @cached_property
    def routes(self) -> np.ndarray:
        """By primary and terminal: whether it may load there."""
        terminals = np.arange(len(self.axes["terminal"]))
        is_its_own = self.codes["primary_terminal"][:, None] == terminals
        return is_its_own | self.is_given("route_cost")

    @property
    def wanted(self) -> np.ndarray:
        """By product and period: the demand that can be short, so 0 where it is infinite."""
        return np.where(np.isfinite(self["demand"]), self["demand"], 0.0)

    @cached_property
    def least_usual_mass(self) -> float:
        """The scale of the case's masses: the smallest of the medians of its inputs of mass.

        A much larger input may only mean 'no limit'.
        """
        medians = []
        for name, input_ in self.inputs.items():
            if input_.kind is Kind.MASS:
                masses = self.compact[name]
                masses = masses[(masses > 0) & np.isfinite(masses)]
                if masses.size:
                    medians.append(float(np.median(masses)))
        return min(medians, default=1.0)

    # Grades

    @cached_property
    def lot_grade(self) -> np.ndarray:
        """By primary, origin and parameter: the assays. Formulas are not worked out."""
        return np.concatenate([self.opening.grade, self["production_grade"]], axis=1)

    @cached_property
    def grading(self) -> Grading:
        """How each parameter's grade is worked out from the assays."""
        return Grading(self.axes["parameter"], self["parameter_basis"], self["parameter_formula"])

    @cached_property
    def denominator(self) -> np.ndarray:
        """By parameter: 1 or, for a ratio, the median denominator of the ores, to two digits."""
        usual = np.ones(len(self.axes["parameter"]))
        for parameter in np.flatnonzero(self.grading.is_ratio):
            _, of_stock = self.grading.parts(self["stock_grade"])
            _, by_period = self.grading.parts(self["production_grade"])
            usual[parameter] = _median_of_ores(of_stock[..., parameter], by_period[..., parameter])
        return usual

    @cached_property
    def controls(self) -> np.ndarray:
        """By product, period and parameter: whether the product's specification names it."""
        specifying = (name for name, input_ in self.inputs.items() if input_.specifies)
        is_specified = [~np.isnan(self.in_each_period(name)) for name in specifying]
        return np.asarray(np.any(is_specified, axis=0))

    def off_limit(self, grade: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Grade points above `upper` or, negative, below `lower`; else 0. Parameter comes last."""
        above = np.fmax(grade - upper, 0)
        below = np.fmin(grade - lower, 0)
        off = above + below
        noise = 1e-6 * np.fmin(self.grade_spread, np.abs(grade))
        return np.where(np.abs(off) > noise, off, 0.0)

    def in_each_period(self, name: str) -> np.ndarray:
        """A grade rule by product, period and parameter, also if it is for the whole horizon."""
        values = self[name] if self.time in self.dims(name) else self[name][:, None]
        return np.broadcast_to(values, self.shape("product", self.time, "parameter"))

    @cached_property
    def grade_spread(self) -> np.ndarray:
        """By parameter: the standard deviation of the lots' grades, to scale grade rows by."""
        grades = self.grading.grade(self.lot_grade[self.lot_mass > 0])
        spread = np.ones(len(self.axes["parameter"]))
        for parameter, of_lots in enumerate(grades.T):
            known = of_lots[np.isfinite(of_lots)]
            if known.any():
                least = 1e-3 * np.abs(known).max()
                spread[parameter] = max(known.std(), least)
        return spread


def first_given(*choices: np.ndarray) -> np.ndarray:
    """Cell by cell, the first of `choices` that is not NaN."""
    return reduce(lambda first, other: np.where(np.isnan(first), other, first), choices)


def class_value(codes: np.ndarray) -> np.ndarray:
    """What each priority class is worth, such as 100 for 'MC'. It is 0 for no class."""
    is_class = [codes == priority.code for priority in PRIORITIES]
    values = [float(priority.value) for priority in PRIORITIES]
    return np.select(is_class, values)


def _has_a_value(values: np.ndarray) -> bool:
    """Whether any cell holds a label or a number."""
    if values.dtype.kind == "U":
        return bool((values != "").any())
    return not np.isnan(values).all()


def _median_of_ores(of_stock: np.ndarray, by_period: np.ndarray) -> float:
    """The median of the ores' positive values, to two digits; 1 if there are none.

    An ore's production counts once beside its stock, however many periods it is split into.
    """
    is_positive = by_period > 0
    total = np.where(is_positive, by_period, 0).sum(axis=1)
    of_production = ratio(total, is_positive.sum(axis=1))

    values = np.append(of_stock, of_production)
    values = values[values > 0]
    if not values.size:
        return 1.0
    return float(f"{np.median(values):.2g}")
