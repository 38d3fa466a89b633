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
from linoplan.case.schema import PRIORITIES, Input, Kind
from linoplan.case.units import MoneyUnit
from linoplan.errors import Finding, bad_input
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, listing, number


@dataclass(frozen=True)
class History:
    """In a replan: the flows of the earlier plan."""

    key: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    mass: np.ndarray = field(default_factory=lambda: np.empty(0))
    past: int = 0
    """How many periods have been shipped. Pairs and trains do not bind them."""
    change_weight: float = 0.0
    decisions: Mapping[str, np.ndarray] = field(default_factory=dict)
    """What else was decided in those periods, on its grid."""
    own_variables: Mapping[str, xr.DataArray] = field(default_factory=dict)
    """The earlier plan's values of the variables that the user's rules have by period."""


@dataclass
class Case:
    """`case["demand"]` is a read-only array in the schema's dimensions, defaults filled in.

    Origins are numbered 0 for opening stock and t + 1 for the production of period t.
    """

    dataset: xr.Dataset
    """The inputs as they were given, with text labels."""
    time: str
    axes: dict[str, list[str]]
    inputs: Mapping[str, Input]
    """linoplan's own, and those that the user's rules declare."""
    as_given: dict[str, np.ndarray]
    """Each variable with length 1 along the dimensions that it does not vary over."""
    compact: dict[str, np.ndarray]
    """The same, with the defaults filled in."""
    quantities: Mapping[str, Any]
    """The named sums that the rules define."""
    codes: dict[str, np.ndarray] = field(default_factory=dict)
    """For each variable that names labels, their positions; -1 where it names none."""
    warnings: list[Finding] = field(default_factory=list)
    history: History = field(default_factory=History)
    needs: np.ndarray = field(init=False)
    """By product, period and parameter: the assays that judging or pricing a delivery takes."""
    is_yielded: np.ndarray = field(init=False)
    """By primary: whether it is made only by processes."""
    stands_still: np.ndarray = field(init=False)
    """By primary and period: whether it is such an ore, and all those processes are shut."""

    def __getitem__(self, name: str) -> np.ndarray:
        return np.broadcast_to(self.compact[name], self.shape(*self.dims(name)))

    def own(self, dims: tuple[str, ...]) -> tuple[str, ...]:
        return own_dims(dims, self.time)

    def dims(self, name: str) -> tuple[str, ...]:
        return self.own(self.inputs[name].dims)

    def shape(self, *dims: str) -> tuple[int, ...]:
        return tuple(len(self.axes[dim]) for dim in dims)

    def array(self, values: np.ndarray, *dims: str) -> xr.DataArray:
        """Values on the grid of `dims`, with its labels."""
        dims = self.own(dims)
        if dims not in self._grids:  # a copy takes a fifth of the time of a new array
            empty = np.broadcast_to(0, self.shape(*dims))
            self._grids[dims] = xr.DataArray(empty, [*map(self.index, dims)])
        return self._grids[dims].copy(deep=False, data=values)

    @cached_property
    def _grids(self) -> dict[tuple[str, ...], xr.DataArray]:
        return {}

    def numbered(self, *dims: str) -> xr.DataArray:
        """The flat position of each cell of a grid."""
        shape = self.shape(*self.own(dims))
        return self.array(np.arange(math.prod(shape)).reshape(shape), *dims)

    def axes_of(self, *dims: str) -> dict[str, list[str]]:
        return {dim: self.axes[dim] for dim in dims}

    def names(self, dim: str, positions: np.ndarray) -> np.ndarray:
        """The labels at `positions`; -1 gives an empty label."""
        return np.array([*self.axes[dim], ""], dtype=str)[positions]

    def position(self, dim: str, label: str) -> int:
        if label not in self.axes[dim]:
            raise bad_input(
                dim, tr("{name!r} is unknown", name=label), choose_from(str(label), self.axes[dim])
            )
        return self.axes[dim].index(label)

    def index(self, dim: str) -> pd.Index:
        return self._indexes[dim]

    @cached_property
    def _indexes(self) -> dict[str, pd.Index]:
        return {dim: pd.Index(labels, name=dim, dtype=object) for dim, labels in self.axes.items()}

    def labelled(self, name: str) -> xr.DataArray:
        return self.array(self[name].copy(), *self.dims(name)).rename(name)

    def is_given(self, name: str) -> np.ndarray:
        """By cell of a numeric input: whether the case itself gives it."""
        return ~np.isnan(np.broadcast_to(self.as_given[name], self[name].shape))

    def overriding(self, weight: str) -> tuple[np.ndarray, str, str]:
        """Where a numeric weight leaves its priority class without effect, why, and the fix."""
        fix = tr(
            "Edit {weight} instead, or first clear it with 'set: {weight}' and 'to: null'.",
            weight=weight,
        )
        return (
            self.is_given(weight),
            tr("a numeric {weight} overrides the class", weight=weight),
            fix,
        )

    def gives(self, name: str) -> bool:
        """Whether a numeric variable differs anywhere from its default, or from 'none'."""
        values, default = self.compact[name], self.inputs[name].default
        return self[name].size > 0 and bool(
            (~np.isnan(values) if default is None else values != default).any()
        )

    @cached_property
    def has_money(self) -> bool:
        return any(self.gives(n) for n, i in self.inputs.items() if i.unit.startswith("money"))

    @property
    def periods(self) -> list[str]:
        return self.axes[self.time]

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
        parts: list[str] = []
        for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1):
            names = self.names(self.time, run).tolist()
            parts += (
                [tr("{first} to {last}", first=names[0], last=names[-1])]
                if len(names) > 2
                else names
            )
        return listing(parts)

    @cached_property
    def by_rail(self) -> np.ndarray:
        """By product."""
        return self["transport"] == "rail"

    @cached_property
    def same_family(self) -> np.ndarray:
        """By primary and product."""
        return self["primary_family"][:, None] == self["product_family"]

    @cached_property
    def pairs(self) -> np.ndarray:
        """By primary and product: whether the plan may blend the one into the other."""
        return self.same_family & (self["allowed"] == 1)

    @cached_property
    def reaches(self) -> np.ndarray:
        """The same, with the pairs of imposed blends."""
        reaches, imposed = (
            self.pairs.copy(),
            (self.codes[f"imposed_{d}"] for d in ("primary", "product")),
        )
        primary, product = imposed
        reaches[primary, product] |= np.minimum(primary, product) >= 0
        return reaches

    @cached_property
    def ship_window(self) -> np.ndarray:
        """By ship and period."""
        first, last = (self.codes[f"ship_{end}_period"][:, None] for end in ("first", "last"))
        periods = np.arange(len(self.periods))
        return (periods >= first) & ((periods <= last) | (last < 0))

    @cached_property
    def lot_mass(self) -> np.ndarray:
        """By primary and origin: the most that the lot can hold. It may be infinite."""
        most = self.most_made
        if self.stands_still.any():
            # While its processes stand still, an ore needs no grades.
            assayed = (~np.isnan(self["production_grade"]) | self.grading.is_formula).all(axis=-1)
            most = np.where(self.stands_still & ~assayed, 0, most)
        return np.column_stack([self["stock"], most])

    @cached_property
    def most_made(self) -> np.ndarray:
        """By primary and period."""
        uncapped = self.is_yielded[:, None] & ~self.is_given("production")
        return np.where(uncapped, np.inf, self["production"])

    @cached_property
    def decides_making(self) -> bool:
        """Whether what is made is a decision, and not just what is blended."""
        given = (self.as_given[n] for n, i in self.inputs.items() if i.decides and self[n].size)
        return any((v != "" if v.dtype.kind == "U" else ~np.isnan(v)).any() for v in given)

    def has(self, dim: str) -> bool:
        """Whether it has processes, resources or yards, and not just a dimension so named."""
        return self.decides_making and bool(self.axes[dim])

    @cached_property
    def is_fed(self) -> np.ndarray:
        """By primary, as is the next."""
        return np.isin(self.axes["primary"], self["process_feed"])

    @cached_property
    def is_railed(self) -> np.ndarray:
        """Whether it is allowed in, or imposed on, some rail product."""
        return self.reaches @ self.by_rail

    @cached_property
    def has_port_stock(self) -> bool:
        return self.gives("port_stock_capacity")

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
        own = self.codes["primary_terminal"][:, None] == np.arange(len(self.axes["terminal"]))
        return own | self.is_given("route_cost")

    @cached_property
    def lot_grade(self) -> np.ndarray:
        """By primary, origin and parameter: the assays. Formulas are not worked out."""
        return np.concatenate([self["stock_grade"][:, None], self["production_grade"]], axis=1)

    @cached_property
    def grading(self) -> Grading:
        return Grading(self.axes["parameter"], self["parameter_basis"], self["parameter_formula"])

    @cached_property
    def denominator(self) -> np.ndarray:
        """By parameter: 1 or, for a ratio, the median denominator of the ores, to two digits."""
        usual = np.ones(len(self.axes["parameter"]))
        for k in np.flatnonzero(self.grading.is_ratio):
            lots = self.grading.parts(self.lot_grade)[1][..., k]
            # Production counts once beside the stock, however many periods it is split into.
            made = ratio(np.where(lots > 0, lots, 0)[:, 1:].sum(1), (lots > 0)[:, 1:].sum(1))
            ores = np.append(lots[:, 0], made)
            usual[k] = float(f"{np.median(ores[ores > 0]):.2g}") if (ores > 0).any() else 1.0
        return usual

    @cached_property
    def lots_so_far(self) -> np.ndarray:
        """By primary and period: how many lots with mass have been made by then."""
        return np.cumsum(self.lot_mass > 0, axis=1)[:, 1:]

    @cached_property
    def controls(self) -> np.ndarray:
        """By product, period and parameter: whether the product's specification names it."""
        specs = (self.in_each_period(n) for n, given in self.inputs.items() if given.specifies)
        return np.asarray(np.any([~np.isnan(values) for values in specs], axis=0))

    def off_limit(self, grade: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Grade points above `upper` or, negative, below `lower`; else 0. Parameter comes last."""
        off = np.fmax(grade - upper, 0) + np.fmin(grade - lower, 0)
        return np.where(np.abs(off) > 1e-6 * np.fmin(self.grade_spread, np.abs(grade)), off, 0.0)

    def in_each_period(self, name: str) -> np.ndarray:
        """A grade rule by product, period and parameter, also if it is for the whole horizon."""
        values = self[name] if self.time in self.dims(name) else self[name][:, None]
        return np.broadcast_to(values, self.shape("product", self.time, "parameter"))

    @cached_property
    def least_usual_mass(self) -> float:
        """The median of the input whose masses are smallest. The others may mean 'no limit'."""
        given = (self.compact[name] for name, v in self.inputs.items() if v.kind is Kind.MASS)
        sizes = (masses[(masses > 0) & np.isfinite(masses)] for masses in given)
        return min((float(np.median(masses)) for masses in sizes if masses.size), default=1.0)

    @property
    def wanted(self) -> np.ndarray:
        """The demand that can be short: 0 where it is infinite."""
        return np.where(np.isfinite(self["demand"]), self["demand"], 0.0)

    @cached_property
    def grade_spread(self) -> np.ndarray:
        """By parameter: how far the ores differ. Grade rows are in units of it."""
        spread = np.ones(len(self.axes["parameter"]))
        for k, column in enumerate(self.grading.grade(self.lot_grade[self.lot_mass > 0]).T):
            known = column[np.isfinite(column)]
            if known.size:
                spread[k] = max(known.std(), 1e-3 * np.abs(known).max()) or 1.0
        return spread


def first_given(*choices: np.ndarray) -> np.ndarray:
    """Cell by cell, the first of `choices` that is not NaN."""
    return reduce(lambda first, other: np.where(np.isnan(first), other, first), choices)


def class_value(codes: np.ndarray) -> np.ndarray:
    return np.select([codes == p.code for p in PRIORITIES], [float(p.value) for p in PRIORITIES])
