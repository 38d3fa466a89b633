"""Flows by any label that they have, and values matched to labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.flows import Flows
from linoplan.case.labels import as_floats, as_labels
from linoplan.errors import bad_input
from linoplan.intake.cells import label_list
from linoplan.language import tr
from linoplan.model.mine import Mine
from linoplan.schema import TIME
from linoplan.wording import choose_from, listing

Value: TypeAlias = float | xr.DataArray | pd.Series
Dimension = str | xr.DataArray

PROPERTIES = {
    "family": "primary_family",
    "unit": "primary_unit",
    "market": "market",
    "transport": "transport",
}


class Groupings:
    def __init__(self, flows: Flows) -> None:
        self.flows, self.case, self._stream = flows, flows.case, Mine(flows).blended

    def of(self, dim: Dimension) -> tuple[pd.Index, np.ndarray]:
        """The labels of a dimension, and each flow's position among them or -1."""
        case = self.case
        if isinstance(dim, xr.DataArray):
            if dim.ndim != 1 or dim.name is None:
                problem = tr("a new dimension needs an array with one dimension and a name")
                raise bad_input("", problem, tr('Use .rename("corridor").'))
            index, code = self.of(str(dim.dims[0]))
            names = as_labels(_reindexed(dim, index, str(dim.name), "").values)
            return self._regrouped(str(dim.name), names, code)
        dim = case.time if dim == TIME else dim
        named = [given.names for given in case.inputs.values() if given.names in case.axes]
        if dim in (known := [*dict.fromkeys([*self._stream.codes, *named])]):
            return case.index(dim), self._stream.code(dim)
        if dim not in PROPERTIES:
            fix = choose_from(dim, [*known, *PROPERTIES])
            raise bad_input("", tr("flows have no dimension {dim!r}", dim=dim), fix)
        name = PROPERTIES[dim]
        return self._regrouped(dim, case[name], self._stream.code(case.dims(name)[0]))

    def cells(
        self, dims: Sequence[Dimension], where: dict[str, Any]
    ) -> tuple[list[pd.Index], np.ndarray]:
        """A grid, and each flow's flat position in it; -1 for one that is not in `where`."""
        coords, cell = [], np.zeros(len(self.flows), dtype=np.intp)
        outside = cell < 0
        for index, code in map(self.of, dims):
            coords.append(index)
            cell, outside = cell * len(index) + code, outside | (code < 0)
        for dim, labels in where.items():
            index, code = self.of(dim)
            for label in set(label_list(labels)) - set(index):
                raise bad_input(
                    dim,
                    tr("unknown {dim} {label!r}", dim=dim, label=label),
                    choose_from(label, list(index)),
                )
            outside |= ~np.isin(code, index.get_indexer(label_list(labels)))
        return coords, np.where(outside, -1, cell)

    def for_each_flow(self, value: Value, name: str) -> np.ndarray:
        """A flow that has no label of some dimension, or a NaN there, gets 0."""
        array = xr.DataArray(value)
        groupings = [self.of(str(dim)) for dim in array.dims]
        values = aligned(array, [index for index, _ in groupings], name).fillna(0).values
        found = (
            np.pad(values, (0, 1))[tuple(code for _, code in groupings)] if groupings else values
        )
        return np.broadcast_to(found, len(self.flows))

    def _regrouped(
        self, dim: str, names: np.ndarray, code: np.ndarray
    ) -> tuple[pd.Index, np.ndarray]:
        dataset, used = self.case.dataset, [name for name in dict.fromkeys(names.tolist()) if name]
        labels = ["rail", "road"] if dim == "transport" else used
        labels = label_list(dataset[dim]) if dim in dataset.dims else labels
        for name in set(used) - set(labels):
            raise bad_input(
                dim, tr("unknown {dim} {label!r}", dim=dim, label=name), choose_from(name, labels)
            )
        index = pd.Index(labels, name=dim, dtype=object)
        return index, np.append(index.get_indexer(names), -1)[code]


def aligned(value: Value, coords: list[pd.Index], name: str) -> xr.DataArray:
    """`value` on exactly these labels. One that it lacks gets NaN."""
    array, dims = xr.DataArray(value), [index.name for index in coords]
    array = array.copy(data=as_floats(array.values))
    if extra := [dim for dim in array.dims if dim not in dims]:
        fix = (
            tr("The expression has {dims}.", dims=listing(dims))
            if dims
            else tr("The expression has no dimension.")
        )
        raise bad_input(name, tr("varies over {extra}", extra=listing(extra)), fix)
    for index in coords:
        array = _reindexed(array, index, name, np.nan) if index.name in array.dims else array
    return xr.DataArray(
        array.variable.set_dims({i.name: len(i) for i in coords}).values.copy(), coords
    )


def _reindexed(array: xr.DataArray, index: pd.Index, name: str, fill: Any) -> xr.DataArray:
    dim = index.name
    if dim not in array.coords:
        if array.sizes[dim] != len(index):
            raise bad_input(
                name,
                tr("has no labels for {dim}, and another length", dim=dim),
                tr("Give it labels."),
            )
        return array
    own, wanted = label_list(array[dim]), label_list(index)
    # Further labels are harmless if every wanted one is there. Otherwise they look like typos.
    missing, extra = [w for w in wanted if w not in own], [o for o in own if o not in wanted]
    if missing and extra:
        raise bad_input(
            name,
            tr("unknown {dim} {label!r}", dim=dim, label=extra[0]),
            choose_from(extra[0], missing),
        )
    return array.assign_coords({dim: own}).reindex({dim: wanted}, fill_value=fill)
