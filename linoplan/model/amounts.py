"""Sums of decisions by label. One and the same gives a model's rows, and a plan's figures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from linoplan.case.case import Case

AT_MOST, AT_LEAST, EXACTLY = "<=", ">=", "="

Values = Mapping[str, np.ndarray]
"""By decision: its values, flattened."""


class Terms(NamedTuple):
    """factor × one entry of a decision, in one cell of a flattened grid."""

    decision: str
    cell: np.ndarray
    entry: np.ndarray
    factor: np.ndarray

    def where(self, keep: np.ndarray) -> Terms:
        return Terms(self.decision, self.cell[keep], self.entry[keep], self.factor[keep])


@dataclass(frozen=True)
class Amount:
    """A linear sum for each label of `dims`. Arithmetic goes by the names of the dimensions."""

    case: Case
    dims: tuple[str, ...]
    terms: tuple[Terms, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.case.shape(*self.dims)

    @property
    def has_terms(self) -> np.ndarray:
        cells = np.concatenate([t.cell for t in self.terms])
        return np.bincount(cells, minlength=math.prod(self.shape)).reshape(self.shape) > 0

    def by(self, *dims: str) -> Amount:
        """Summed over the dimensions left out, and repeated along new ones.

        One left out that leads to a new one, as a primary does to its plant, is grouped by it.
        """
        if (dims := self.case.own(dims)) == self.dims:
            return self
        for dim in set(dims) - set(self.dims):
            if pointer := self.case.pointer_to(dim, set(self.dims) - set(dims)):
                return self.moved(pointer.dims[0], dim, self.case.codes[pointer.name]).by(*dims)
        new = [dim for dim in dims if dim not in self.dims]
        times = math.prod(self.case.shape(*new))
        cells = self.case.spread(self.case.numbered(*dims), *self.dims, *new)
        cells = cells.reshape(math.prod(self.shape), times)
        terms = (
            Terms(t.decision, cells[t.cell].ravel(), t.entry.repeat(times), t.factor.repeat(times))
            for t in self.terms
        )
        return Amount(self.case, dims, tuple(terms))

    def moved(self, old: str, new: str, position: np.ndarray) -> Amount:
        """With each label of one dimension at a position of another, or left out for -1."""
        dims, axis = tuple(new if d == old else d for d in self.dims), self.dims.index(old)
        cells = np.insert(self.case.numbered(*dims).values, 0, -1, axis).take(position + 1, axis)
        moved = (t._replace(cell=cells.ravel()[t.cell]) for t in self.terms)
        return Amount(self.case, dims, tuple(t.where(t.cell >= 0) for t in moved))

    def __mul__(self, factor: xr.Variable | float) -> Amount:
        """A factor of 0 or NaN leaves the term out."""
        wide = self.by(*dict.fromkeys((*self.dims, *getattr(factor, "dims", ()))))
        factors, terms = np.nan_to_num(self.case.spread(factor, *wide.dims)).ravel(), []
        for t in wide.terms:
            scaled = t._replace(factor=t.factor * factors[t.cell])
            terms.append(scaled.where(np.flatnonzero(scaled.factor)))
        return replace(wide, terms=tuple(terms))

    def __add__(self, other: Amount) -> Amount:
        dims = dict.fromkeys((*self.dims, *other.dims))
        return Amount(self.case, tuple(dims), self.by(*dims).terms + other.by(*dims).terms)

    def __sub__(self, other: Amount) -> Amount:
        return self + other * -1.0

    def value(self, values: Values, *, size: bool = False) -> np.ndarray:
        """The sums or, for their `size`, those of the terms without their signs."""
        total = np.zeros(math.prod(self.shape))
        for t in (t for t in self.terms if t.cell.size):
            terms = t.factor * values[t.decision][t.entry]
            total += np.bincount(t.cell, np.abs(terms) if size else terms, len(total))
        return total.reshape(self.shape)


@dataclass(frozen=True)
class Stream:
    """Masses that each have some labels, such as the flows. `by` sums them into an `Amount`."""

    case: Case
    decision: str
    codes: Mapping[str, np.ndarray]
    """By dimension: the position of each mass along it, or -1."""
    factor: np.ndarray
    entry: np.ndarray

    def code(self, dim: str) -> np.ndarray:
        """Also along a dimension that an input leads to, as from a primary to its plant."""
        if dim in self.codes:
            return self.codes[dim]
        pointer = self.case.pointer_to(dim, self.codes) or self.case.pointer_to(dim)
        assert pointer
        return np.append(self.case.codes[pointer.name], -1)[self.code(pointer.dims[0])]

    def cell(self, *dims: str) -> np.ndarray:
        """The position of each mass in the flattened grid of `dims`, or -1."""
        cell, outside = np.zeros(len(self.factor), dtype=np.intp), self.factor == 0
        for dim in self.case.own(dims):
            code = self.code(dim)
            cell, outside = cell * len(self.case.labels(dim)) + code, outside | (code < 0)
        return np.where(outside, -1, cell)

    def times(self, factor: xr.Variable | np.ndarray) -> Stream:
        """By label, or with one factor for each mass. 0 or False leaves a mass out."""
        if isinstance(factor, xr.Variable):
            factor = np.append(factor.values, 0)[self.cell(*map(str, factor.dims))]
        return replace(self, factor=np.where(self.factor == 0, 0, self.factor * factor))

    def take(self, which: np.ndarray) -> Stream:
        codes = {dim: code[which] for dim, code in self.codes.items()}
        return replace(self, codes=codes, factor=self.factor[which], entry=self.entry[which])

    def along(self, dim: str, code: np.ndarray) -> Stream:
        return replace(self, codes={**self.codes, dim: code})

    def by(self, *dims: str) -> Amount:
        cell = self.cell(*dims)
        terms = Terms(self.decision, cell, self.entry, self.factor).where(np.flatnonzero(cell >= 0))
        return Amount(self.case, self.case.own(dims), (terms,))
