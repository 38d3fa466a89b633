"""The two sums over flows that every rule is made of: Σ weight·x, and D(v) = Σ (a − v·b)·x.

A sum can give its coefficients for any flows. With the model's flows they make a linopy
expression, with a plan's they give its figures, and with other flows they give their price.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr

from linoplan.case.flows import Flows
from linoplan.errors import bad_input
from linoplan.model.grouping import Dimension, Entries, Where
from linoplan.model.matching import Coords, Value, coords_of, dims_of, matched, shape_of
from linoplan.text.language import tr

Weight: TypeAlias = Value | Callable[[Flows], np.ndarray]
"""By label; or a function of the flows' assays, that gives a value by flow and maybe parameter."""


class Coefficients(NamedTuple):
    """A sum as a matrix, which times the entries' values gives its cells, flattened."""

    coords: list[pd.Index]
    matrix: scipy.sparse.csr_array
    """A row for each cell of the grid, and a column for each entry."""


@dataclass(frozen=True)
class Total:
    """Σ weight·x."""

    dims: Sequence[Dimension]
    where: Where
    weight: Weight = 1.0

    @property
    def depends_on_assays(self) -> bool:
        return callable(self.weight)

    def of(self, flows: Flows) -> Coefficients:
        """Its coefficients for these flows."""
        return self.over(Entries.of_flows(flows))

    def over(self, entries: Entries) -> Coefficients:
        """Its coefficients for flows, or for the cells of another sum."""
        coords, cell = entries.cells(self.dims, self.where)
        if callable(self.weight):
            assert entries.flows is not None
            weights = np.nan_to_num(self.weight(entries.flows))
        else:
            weights = entries.weights(self.weight)
        further = [entries.case.index("parameter")] if weights.ndim > 1 else []
        counted = np.flatnonzero(cell >= 0)
        return _coefficients(coords, further, cell, counted, weights[counted])


@dataclass(frozen=True)
class Deviation:
    """D(v), by `dims` and parameter. It is 0 where v, the `level`, is NaN.

    v may have dimensions that flows do not have, such as the tiers of a penalty. D has those too.
    """

    dims: Sequence[Dimension]
    where: Where
    level: Value
    depends_on_assays = True

    def of(self, flows: Flows) -> Coefficients:
        """Its coefficients for these flows."""
        coords, further, cell, levels = self._levels(flows)
        has_level = ~np.isnan(levels).all(axis=(1, 2))
        has_level = np.append(has_level, False)  # for the flows that are in no cell
        judged = np.flatnonzero(has_level[cell])
        distances = flows.distance(np.s_[judged, None], levels[cell[judged]])
        return _coefficients(coords, further, cell, judged, distances)

    def require_assays(self, flows: Flows) -> None:
        """Refuse a flow that lacks an assay, since it would count as if it were right on v."""
        amount, carrier = flows.measured
        lacks_assay = np.isnan(amount + carrier)
        if not lacks_assay.any():
            return
        _, _, cell, levels = self._levels(flows)
        has_level = ~np.isnan(levels).all(axis=1)
        has_level = np.pad(has_level, ((0, 1), (0, 0)))  # for the flows that are in no cell
        lacking = np.argwhere(lacks_assay & has_level[cell])
        if not lacking.size:
            return

        flow, parameter = lacking[0]
        labels = flows.take(np.array([flow])).labels()
        problem = tr(
            "{primary} of {origin} has no {parameter} grade",
            primary=labels["primary"][0],
            origin=labels["origin"][0],
            parameter=flows.case.axes["parameter"][parameter],
        )
        raise bad_input("", problem, tr("Give it, or leave that ore out."))

    def _levels(self, flows: Flows) -> tuple[Coords, Coords, np.ndarray, np.ndarray]:
        """The parts of D(v) for these flows.

        They are the grid of `dims`, the further grid of tiers and parameter, each flow's cell in
        the first grid, and v by that cell, tier and parameter.
        """
        entries = Entries.of_flows(flows)
        coords, cell = entries.cells(self.dims, self.where)
        parameters = flows.case.index("parameter")
        known = (*dims_of(coords), "parameter")
        tiers = [
            index
            for index in coords_of(xr.DataArray(self.level))
            if index.name not in known and not entries.has(str(index.name))
        ]
        levels = matched(self.level, [*coords, *tiers, parameters], "value")
        shape = math.prod(shape_of(coords)), math.prod(shape_of(tiers)), len(parameters)
        return coords, [*tiers, parameters], cell, levels.reshape(shape)


FlowSum: TypeAlias = Total | Deviation


def _coefficients(
    coords: Coords, further: Coords, cell: np.ndarray, counted: np.ndarray, factors: np.ndarray
) -> Coefficients:
    """The matrix of a sum on the grid of `coords` and then `further`.

    `cell` gives every entry's position in the first of these grids. `factors` gives, for each of
    the entries that are `counted`, its coefficients on the second.
    """
    width = math.prod(shape_of(further))
    factors = factors.reshape(len(counted), width)
    entry, offset = np.nonzero(factors)
    rows = cell[counted][entry] * width + offset
    shape = math.prod(shape_of(coords)) * width, len(cell)
    matrix = scipy.sparse.csr_array((factors[entry, offset], (rows, counted[entry])), shape)
    return Coefficients([*coords, *further], matrix)
