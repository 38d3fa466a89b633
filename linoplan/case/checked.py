"""The checked case: every input as a full array, and what follows directly from the inputs."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.defaults import with_defaults
from linoplan.case.labels import mass_unit, own_dims
from linoplan.errors import Finding, bad_input
from linoplan.schema import STOCK, VARIABLES, Kind
from linoplan.wording import choose_from, listing, number

GRADE_CONTROLS = ("target", "lower", "upper", "pinned_grade", "hard_lower", "hard_upper")
HARD_GRADES = {
    "pinned_grade": (-1, 1),
    "pinned_mean_grade": (-1, 1),
    "hard_lower": (-1,),
    "hard_upper": (1,),
}
"""The hard rules on grades, each with the signs of the deviations that it forbids."""


@dataclass
class Case:
    """`case["demand"]` is a read-only array in the schema's dimensions, defaults filled in.

    Origins are numbered 0 for opening stock and t + 1 for the production of period t.
    """

    dataset: xr.Dataset
    """The inputs as they were given, with text labels."""
    time: str
    axes: dict[str, list[str]]
    as_given: dict[str, np.ndarray]
    """Each variable with length 1 along the dimensions that it does not vary over."""
    compact: dict[str, np.ndarray] = field(init=False)
    """The same, with the defaults filled in."""
    codes: dict[str, np.ndarray] = field(default_factory=dict)
    """For each variable that names labels, their positions; -1 where it names none."""
    warnings: list[Finding] = field(default_factory=list)
    past: int = 0
    """In a replan, how many periods have been shipped. Pairs and trains do not bind them."""
    shipped: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    """The keys of their flows."""
    _indexes: dict[str, pd.Index] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        self.compact = with_defaults(self.as_given)
        self.axes["origin"] = [STOCK, *self.axes[self.time]]

    def __getitem__(self, name: str) -> np.ndarray:
        return np.broadcast_to(self.compact[name], self.shape(*self.dims(name)))

    def dims(self, name: str) -> tuple[str, ...]:
        return own_dims(VARIABLES[name].dims, self.time)

    def shape(self, *dims: str) -> tuple[int, ...]:
        return tuple(len(self.axes[dim]) for dim in dims)

    def axes_of(self, *dims: str) -> dict[str, list[str]]:
        return {dim: self.axes[dim] for dim in dims}

    def names(self, dim: str, positions: np.ndarray) -> np.ndarray:
        """The labels at `positions`; -1 gives an empty label."""
        return np.array([*self.axes[dim], ""], dtype=str)[positions]

    def position(self, dim: str, label: str) -> int:
        if label not in self.axes[dim]:
            raise bad_input(dim, f"{label!r} is unknown", choose_from(str(label), self.axes[dim]))
        return self.axes[dim].index(label)

    def index(self, dim: str) -> pd.Index:
        if dim not in self._indexes:
            self._indexes[dim] = pd.Index(self.axes[dim], name=dim, dtype=object)
        return self._indexes[dim]

    def on(self, values: np.ndarray, *dims: str) -> xr.DataArray:
        """`values` with the labels of `dims`."""
        full = np.broadcast_to(values, self.shape(*dims))
        return xr.DataArray(full, coords=[self.index(dim) for dim in dims])

    def labelled(self, name: str) -> xr.DataArray:
        return self.on(self[name], *self.dims(name)).rename(name)

    def gives(self, name: str) -> bool:
        """Whether a numeric variable differs anywhere from its default, or from 'none'."""
        values, default = self[name], VARIABLES[name].default
        return bool((~np.isnan(values) if default is None else values != default).any())

    @property
    def has_money(self) -> bool:
        return any(map(self.gives, ("price", "production_cost", "holding_cost", "ship_demurrage")))

    @property
    def periods(self) -> list[str]:
        return self.axes[self.time]

    @property
    def mass_unit(self) -> str:
        return mass_unit(self.dataset)

    def mass(self, amount: float, digits: int = 6) -> str:
        """A mass in words, such as '50 kt'."""
        return f"{number(amount, digits)} {self.mass_unit}"

    def span(self, periods: np.ndarray) -> str:
        """Some periods in words, such as 'M1 to M4 and M9'."""
        ordered = np.unique(periods)
        parts: list[str] = []
        for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1):
            names = self.names(self.time, run).tolist()
            parts += [f"{names[0]} to {names[-1]}"] if len(names) > 2 else names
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
    def ship_window(self) -> np.ndarray:
        """By ship and period."""
        first, last = (self.codes[f"ship_{end}_period"][:, None] for end in ("first", "last"))
        periods = np.arange(len(self.periods))
        return (periods >= first) & ((periods <= last) | (last < 0))

    @cached_property
    def lot_mass(self) -> np.ndarray:
        """By primary and origin."""
        return np.column_stack([self["stock"], self["production"]])

    @cached_property
    def lot_grade(self) -> np.ndarray:
        """By primary, origin and parameter."""
        return np.concatenate([self["stock_grade"][:, None], self["production_grade"]], axis=1)

    @cached_property
    def lots_so_far(self) -> np.ndarray:
        """By primary and period: how many lots with mass have been made by then."""
        return np.cumsum(self.lot_mass > 0, axis=1)[:, 1:]

    @cached_property
    def controls(self) -> np.ndarray:
        """By product, period and parameter: whether the product's specification names it."""
        named = [~np.isnan(self[name]) for name in GRADE_CONTROLS]
        return np.any(named, axis=0) | ~np.isnan(self["pinned_mean_grade"])[:, None]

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
        given = (self.compact[name] for name, v in VARIABLES.items() if v.kind is Kind.MASS)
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
        for k, column in enumerate(self.lot_grade[self.lot_mass > 0].T):
            known = column[np.isfinite(column)]
            if known.size:
                spread[k] = max(known.std(), 1e-3 * np.abs(known).max()) or 1.0
        return spread
