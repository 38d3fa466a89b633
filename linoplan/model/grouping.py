"""Groups flows, or the cells of an expression, by their labels. Every sum goes through here.

Beside its own labels, a flow has those that inputs lead to. It has a primary, and `primary_plant`
gives each primary a plant, so flows can be summed by plant. A ship's flows are also its product's,
and `ship=""` leaves them out.

A position of -1 means 'no such label'. Arrays that are looked up by position get one more element
at their end, which -1 then finds.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.flows import Flows
from linoplan.case.labels import as_labels, label_list
from linoplan.case.schema import TIME, Input
from linoplan.errors import InputError, bad_input
from linoplan.model.matching import Coords, Value, matched, shape_of
from linoplan.text.language import tr
from linoplan.text.wording import choose_from

PROPERTIES = {
    "family": "primary_family",
    "unit": "primary_unit",
    "market": "market",
    "transport": "transport",
}
"""The dimensions that a case does not have, each with the input that gives its labels."""
TRANSPORTS = ("rail", "road")


class Axis(NamedTuple):
    """One dimension of a sum: its labels, and which of them each entry has."""

    index: pd.Index
    positions: np.ndarray
    """Of each entry in the index, or -1 if it has no such label."""


Dimension: TypeAlias = str | xr.DataArray | Callable[[Flows], Axis]
"""A name; a named array that gives each label a new one; or a function that places each flow."""
Where: TypeAlias = Mapping[str, Any]
"""By dimension: the label, or labels, that are to count."""


@dataclass(frozen=True)
class Entries:
    """The things to be summed, which are flows or the cells of a grid, with their own labels."""

    case: Case
    count: int
    axes: Mapping[str, Axis]
    flows: Flows | None = None

    @classmethod
    def of_flows(cls, flows: Flows) -> Entries:
        case = flows.case
        positions = {
            "primary": flows.primary,
            "origin": flows.origin,
            "product": flows.product,
            "ship": flows.ship,
            case.time: flows.period,
        }
        axes = {dim: Axis(case.index(dim), at) for dim, at in positions.items()}
        return cls(case, len(flows), axes, flows)

    @classmethod
    def of_grid(cls, case: Case, coords: Coords) -> Entries:
        shape = shape_of(coords)
        count = math.prod(shape)
        positions = np.indices(shape).reshape(len(shape), count)
        axes = {
            str(index.name): _on_case_labels(case, Axis(index, at))
            for index, at in zip(coords, positions, strict=True)
        }
        return cls(case, count, axes)

    def by_rail(self) -> Entries:
        """The same entries, each with the transport `rail`."""
        index = pd.Index(TRANSPORTS, name="transport", dtype=object)
        rail = Axis(index, np.zeros(self.count, dtype=np.intp))
        return replace(self, axes={**self.axes, "transport": rail})

    def cells(self, dims: Sequence[Dimension], where: Where) -> tuple[list[pd.Index], np.ndarray]:
        """A grid, and each entry's flat position in it; -1 for one that does not count."""
        coords = []
        cell = np.zeros(self.count, dtype=np.intp)
        is_counted = np.ones(self.count, dtype=bool)
        for dim in dims:
            index, positions = self.along(dim)
            coords.append(index)
            cell = cell * len(index) + positions
            is_counted &= positions >= 0
        for dim, labels in where.items():
            is_counted &= self._is_among(dim, label_list(labels))
        return coords, np.where(is_counted, cell, -1)

    def weights(self, weight: Value) -> np.ndarray:
        """Each entry's value. One that lacks a label of some dimension, or has NaN, gets 0."""
        if isinstance(weight, int | float):
            return np.full(self.count, np.nan_to_num(weight), dtype=float)
        array = weight if isinstance(weight, xr.DataArray) else xr.DataArray(weight)
        axes = [self.along(str(dim)) for dim in array.dims]
        if TIME in array.dims and TIME not in self.axes:
            array = array.rename({TIME: self.case.time})
        values = np.nan_to_num(matched(array, [axis.index for axis in axes], "weight"))
        if not axes:
            return np.full(self.count, values)
        ending_in_zero = np.pad(values, (0, 1))
        return np.asarray(ending_in_zero[tuple(axis.positions for axis in axes)])

    def along(self, dim: Dimension) -> Axis:
        """The labels of a dimension, and which of them each entry has."""
        if isinstance(dim, xr.DataArray):
            return self._renamed_by(dim)
        if callable(dim):
            assert self.flows is not None
            return dim(self.flows)
        if dim == TIME and dim not in self.axes:
            dim = self.case.time
        if dim in self.axes:
            return self.axes[dim]

        if pointer := self._pointer_to(dim):
            source = self.along(pointer.dims[0])
            leads_to = np.append(self.case.codes[pointer.name], -1)
            return Axis(self.case.index(dim), leads_to[source.positions])

        if dim not in PROPERTIES or not self.has(dim):
            raise self._unknown(dim)
        input_name = PROPERTIES[dim]
        source = self.along(self.case.dims(input_name)[0])
        return self._regrouped(dim, self.case[input_name], source)

    def has(self, dim: str) -> bool:
        """Whether the entries can be grouped by a dimension."""
        if dim == TIME or dim in self.axes or self._pointer_to(dim):
            return True
        return dim in PROPERTIES and self.has(self.case.dims(PROPERTIES[dim])[0])

    def goes_through(self, dim: Dimension, other: str) -> bool:
        """Whether the labels of `dim` follow from those of `other`, as a corridor's may."""
        if isinstance(dim, xr.DataArray):
            return any(self.goes_through(str(source), other) for source in dim.dims)
        if dim == other:
            return True
        if not isinstance(dim, str) or dim in self.axes:
            return False
        pointer = self._pointer_to(dim)
        return pointer is not None and self.goes_through(pointer.dims[0], other)

    def _pointer_to(self, dim: str, passed: tuple[str, ...] = ()) -> Input | None:
        """The input that leads to `dim`, as `primary_plant` leads to 'plant'.

        It starts from a dimension that the entries have or, failing that, can reach. `passed` are
        the dimensions on the way so far, so that inputs that form a circle end the search.
        """
        pointers = [
            input_
            for input_ in self.case.inputs.values()
            if input_.names == dim and len(input_.dims) == 1 and input_.dims[0] not in passed
        ]
        for pointer in pointers:
            source = self.case.own(pointer.dims)[0]
            if source in self.axes and self.axes[source].index is self.case.index(source):
                return pointer
        for pointer in pointers:
            if self._pointer_to(pointer.dims[0], (*passed, dim)):
                return pointer
        return None

    def _is_among(self, dim: str, labels: list[str]) -> np.ndarray:
        """By entry: whether it has one of these labels. The label '' is for those with none."""
        index, positions = self.along(dim)
        known = label_list(index)
        for label in labels:
            if label and label not in known:
                raise _unknown_label(dim, label, known)
        is_wanted = np.isin([*known, ""], labels)
        return np.asarray(is_wanted[positions])

    def _renamed_by(self, names: xr.DataArray) -> Axis:
        """The axis that an array of labels defines, such as a corridor for each terminal."""
        if names.ndim != 1 or names.name is None:
            problem = tr("a new dimension needs an array with one dimension and a name")
            raise bad_input("", problem, tr('Use .rename("corridor").'))
        dim = str(names.name)
        source = self.along(str(names.dims[0]))
        as_text = names.copy(data=as_labels(names.values))
        return self._regrouped(dim, matched(as_text, [source.index], dim, ""), source)

    def _regrouped(self, dim: str, names: np.ndarray, source: Axis) -> Axis:
        """`names` gives each label of the source one of `dim`, or '' for none."""
        used = [name for name in dict.fromkeys(names.tolist()) if name]
        if self.case.axes.get(dim):
            labels = self.case.axes[dim]
        elif dim in self.case.dataset.dims:
            labels = label_list(self.case.dataset[dim])
        elif dim == "transport":
            labels = list(TRANSPORTS)
        else:
            labels = used
        for name in used:
            if name not in labels:
                raise _unknown_label(dim, name, labels)
        index = pd.Index(labels, name=dim, dtype=object)
        leads_to = np.append(index.get_indexer(names), -1)
        return Axis(index, leads_to[source.positions])

    def _unknown(self, dim: str) -> InputError:
        named = [input_.names for input_ in self.case.inputs.values() if input_.names]
        choices = dict.fromkeys([*self.axes, *self.case.own(tuple(named)), *PROPERTIES])
        fix = choose_from(dim, [choice for choice in choices if self.has(choice)])
        if self.flows is None:
            return bad_input("", tr("the sum has no dimension {dim!r}", dim=dim), fix)
        return bad_input("", tr("flows have no dimension {dim!r}", dim=dim), fix)


def summed(flows: Flows, values: np.ndarray, *dims: str, **where: Any) -> np.ndarray:
    """One number for each flow, or one row of numbers, summed over the grid of `dims`."""
    coords, cell = Entries.of_flows(flows).cells(dims, where)
    grid_shape = shape_of(coords)
    row_shape = values.shape[1:]
    is_counted = cell >= 0
    total = np.zeros((math.prod(grid_shape), *row_shape))
    np.add.at(total, cell[is_counted], values[is_counted])
    return total.reshape(*grid_shape, *row_shape)


def _on_case_labels(case: Case, axis: Axis) -> Axis:
    """An axis with all of the case's labels, of which an expression may have only some.

    Inputs such as `primary_plant` can be followed only from those.
    """
    dim = str(axis.index.name)
    if dim not in case.axes or isinstance(axis.index, pd.MultiIndex):
        return axis
    in_case = case.index(dim).get_indexer(axis.index)
    if (in_case < 0).any():
        return axis
    return Axis(case.index(dim), in_case[axis.positions])


def _unknown_label(dim: str, label: str, known: Sequence[str]) -> InputError:
    problem = tr("unknown {dim} {label!r}", dim=dim, label=label)
    return bad_input(dim, problem, choose_from(label, known))
