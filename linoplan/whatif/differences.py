"""What differs between the inputs of two cases, also where their labels differ."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.case.phrases import subject_of
from linoplan.rules import INPUTS, LABELLED_DIMS
from linoplan.schema import RECORDS, Kind
from linoplan.wording import count, listing, number

Change = tuple[str, str, str]
"""A variable or dimension, where, and how it changed."""

CELLS_SHOWN_ONE_BY_ONE = 2


def input_changes(old: Case, new: Case) -> pd.DataFrame:
    fields = [name for name, given in INPUTS.items() if RECORDS.keys() & given.dims]
    changes = [*_labels(old, new), *_records(old, new, fields), *_own(old, new)]
    changes += [c for name in INPUTS if name not in fields for c in _values(old, new, name)]
    return pd.DataFrame(changes, columns=["variable", "where", "change"])


def _labels(old: Case, new: Case) -> Iterator[Change]:
    if old.mass_unit != new.mass_unit:
        yield "mass_unit", "", f"{old.mass_unit} → {new.mass_unit}; masses are not converted"
    for dim, other in [*((dim, dim) for dim in LABELLED_DIMS), (old.time, new.time)]:
        before, after = old.axes[dim], new.axes[other]
        if removed := [label for label in before if label not in set(after)]:
            yield dim, listing(removed), "removed"
        if added := [label for label in after if label not in set(before)]:
            yield other, listing(added), "added"
    if sorted(old.periods) == sorted(new.periods) and old.periods != new.periods:
        yield new.time, listing(new.periods), "in another order"


def _records(old: Case, new: Case, fields: list[str]) -> Iterator[Change]:
    """A record is known by what it names, wherever it stands in its list."""
    for name in (name for name in fields if not INPUTS[name].kind.is_text):
        before, after = (
            {subject_of(case, name, at): value for at, value in np.ndenumerate(case[name])}
            for case in (old, new)
        )
        for record in before | after:
            was, now = before.get(record, np.nan), after.get(record, np.nan)
            if _differ(np.array(was), np.array(now)):
                yield name, record, f"{_shown(was)} → {_shown(now)}"


def _own(old: Case, new: Case) -> Iterator[Change]:
    for name in dict.fromkeys([*old.dataset.data_vars, *new.dataset.data_vars]):
        if name not in INPUTS:
            if name not in old.dataset or name not in new.dataset:
                yield str(name), "", "added" if name in new.dataset else "removed"
            elif not old.dataset[name].broadcast_equals(new.dataset[name]):
                yield str(name), "", "differs"


def _values(old: Case, new: Case, name: str) -> Iterator[Change]:
    """On the labels that both have. A default that follows from another change is left out."""
    dims = list(zip(old.dims(name), new.dims(name), strict=True))
    common = [[label for label in old.axes[a] if label in set(new.axes[b])] for a, b in dims]
    if not all(common):
        is_mass = INPUTS[name].kind is Kind.MASS and old.time in old.dims(name)
        if is_mass and not np.isclose(was := np.nansum(old[name]), now := np.nansum(new[name])):
            yield name, "whole horizon", f"in all {number(was)} → {number(now)}"
        return

    def aligned(case: Case, values: np.ndarray) -> np.ndarray:
        index = map(pd.Index.get_indexer, map(case.index, case.dims(name)), common)
        return np.asarray(np.broadcast_to(values, case[name].shape)[np.ix_(*index)])

    before, after = aligned(old, old[name]), aligned(new, new[name])
    differs = _differ(before, after)
    if name == "allowed":  # across families it means nothing
        differs &= aligned(new, new.same_family)
    if differs.any():
        differs &= _differ(aligned(old, old.as_given[name]), aligned(new, new.as_given[name]))
    if not differs.any():
        return

    def where(cells: np.ndarray) -> str:
        hit = zip(common, map(np.unique, np.atleast_1d(cells).nonzero()), strict=False)
        named = [listing(np.array(labels)[h], 4) for labels, h in hit if len(h) < len(labels)]
        return "; ".join(named) or "everywhere"

    olds, news = before[differs], after[differs]
    shown = [f"{_shown(a)} → {_shown(b)}" for a, b in zip(olds, news, strict=True)]
    kinds = list(dict.fromkeys(shown))
    if len(kinds) > CELLS_SHOWN_ONE_BY_ONE:
        yield name, where(differs), _summary(olds, news, INPUTS[name].kind)
        return
    for change in kinds:
        cells = differs.copy()
        cells[differs] = np.array(shown) == change
        yield name, where(cells), change


def _summary(was: np.ndarray, now: np.ndarray, kind: Kind) -> str:
    cells = count(len(was), "value")
    if kind.is_text:
        return f"{cells} → {listing(dict.fromkeys(map(_shown, now.tolist())), last='or')}"
    if np.isnan(was).any() or np.isnan(now).any():
        return f"{cells} changed, given or cleared"
    if was.all() and np.allclose(now / was, now[0] / was[0], rtol=1e-9, atol=0):
        return f"{cells} × {number(now[0] / was[0])}"
    if np.allclose(now - was, now[0] - was[0], rtol=1e-6, atol=0):
        return f"{cells} {now[0] - was[0]:+g}"
    word, total = ("in all", np.sum) if kind is Kind.MASS else ("mean", np.mean)
    return f"{cells}, {word} {number(float(total(was)))} → {number(float(total(now)))}"


def _differ(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.array((a != b) & ~((a != a) & (b != b)))


def _shown(value: float | str) -> str:
    if isinstance(value, str):
        return value or "none"
    return "none" if np.isnan(value) else number(value, 9)
