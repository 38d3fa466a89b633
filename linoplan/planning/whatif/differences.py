"""What differs between the inputs of two cases, also where their labels differ."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.labels import as_floats, as_labels
from linoplan.case.phrases import subject_of
from linoplan.case.schema import RECORDS, Kind
from linoplan.case.units import parsed
from linoplan.io.formats import own_variables
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.planning.whatif.selection import values_of
from linoplan.text.language import tr, translatable
from linoplan.text.wording import count, listing, localised, number

Change = tuple[str, str, str]
"""A variable or dimension, where, and how it changed."""

CELLS_SHOWN_ONE_BY_ONE = 2


def input_changes(old: Case, new: Case) -> pd.DataFrame:
    fields = [name for name, given in INPUTS.items() if RECORDS.keys() & given.dims]
    changes = [*_labels(old, new), *_records(old, new, fields), *_own(old, new)]
    changes += [c for name in INPUTS if name not in fields for c in _values(old, new, name)]
    return pd.DataFrame(changes, columns=["variable", "where", "change"])


def money_change(old: Case, new: Case) -> str:
    """Empty if money means the same in both."""
    units = old.money_unit, new.money_unit
    if len({(currency_key(old), units[0].factor), (currency_key(new), units[1].factor)}) == 1:
        return ""
    was, now = (u.currency + f"/{u.per}" * (u.factor != 1) or tr("none") for u in units)
    return tr("{old} → {new}; prices and costs are not converted", old=was, new=now)


def currency_key(case: Case) -> object:
    """The same for every spelling of one currency."""
    text = case.money_unit.currency
    return parsed(text) or text


def _labels(old: Case, new: Case) -> Iterator[Change]:
    if old.mass_unit != new.mass_unit:
        yield (
            "mass_unit",
            "",
            tr("{old} → {new}; masses are not converted", old=old.mass_unit, new=new.mass_unit),
        )
    if change := money_change(old, new):
        yield "money_unit", "", change
    for dim, other in [*((dim, dim) for dim in LABELLED_DIMS), (old.time, new.time)]:
        before, after = old.axes[dim], new.axes[other]
        if removed := [label for label in before if label not in set(after)]:
            yield dim, listing(removed), tr("removed")
        if added := [label for label in after if label not in set(before)]:
            yield other, listing(added), tr("added")
    if sorted(old.periods) == sorted(new.periods) and old.periods != new.periods:
        yield new.time, listing(new.periods), tr("in another order")


def _records(old: Case, new: Case, fields: list[str]) -> Iterator[Change]:
    """A record is known by what it names and by its grades, wherever it stands in its list."""
    levels = [name for name in fields if INPUTS[name].kind is Kind.GRADE]

    def amounts(case: Case, name: str) -> dict[str, float]:
        found: dict[str, float] = {}
        for at, value in np.ndenumerate(case[name]):
            own = (n for n in levels if case.dims(n) == case.dims(name) and case.is_given(n)[at])
            words = (f"{n.partition('_')[2]} {_shown(float(case[n][at]))}" for n in own)
            record = " ".join([subject_of(case, name, at), *words])
            found[record] = found.get(record, 0.0) + value
        return found

    for name in (name for name in fields if not INPUTS[name].kind.is_text and name not in levels):
        before, after = amounts(old, name), amounts(new, name)
        for record in before | after:
            was, now = before.get(record, np.nan), after.get(record, np.nan)
            if _differ(np.array(was), np.array(now)):
                yield name, record, f"{_shown(was)} → {_shown(now)}"


def _own(old: Case, new: Case) -> Iterator[Change]:
    was, now = (
        [n for n in own_variables(c.dataset) if n in c.dataset.data_vars] for c in (old, new)
    )
    for name in dict.fromkeys([*was, *now]):
        if name not in was or name not in now:
            yield name, "", tr("added") if name in now else tr("removed")
        elif not old.dataset[name].broadcast_equals(new.dataset[name]):
            changes = [*_own_values(name, old.dataset[name], new.dataset[name])]
            yield from changes or [(name, "", tr("differs"))]


def _own_values(name: str, old: xr.DataArray, new: xr.DataArray) -> Iterator[Change]:
    """Cell by cell, on the labels that both have."""
    try:
        old, new = xr.broadcast(*xr.align(old, new))
    except ValueError:  # a dimension with no labels has another length
        return
    are_numbers = old.dtype.kind in "fiub" and new.dtype.kind in "fiub"
    before, after = ((as_floats if are_numbers else as_labels)(v.values) for v in (old, new))
    labels = [
        as_labels(old[d].values if d in old.coords else old[d] + 1).tolist() for d in old.dims
    ]
    kind = Kind.NUMBER if are_numbers else Kind.LABEL
    yield from _described(name, kind, labels, before, after, _differ(before, after))


def _values(old: Case, new: Case, name: str) -> Iterator[Change]:
    """On the labels that both have. A default that follows from another change is left out."""
    dims = list(zip(old.dims(name), new.dims(name), strict=True))
    common = [[label for label in old.axes[a] if label in set(new.axes[b])] for a, b in dims]
    if not all(common):
        adds_up = INPUTS[name].is_rate and (first_format(INPUTS[name]) == 1 or all(common[:-1]))
        if adds_up and not np.isclose(was := np.nansum(old[name]), now := np.nansum(new[name])):
            yield (
                name,
                tr("whole horizon"),
                tr("in all {old} → {new}", old=number(was), new=number(now)),
            )
        return

    def aligned(case: Case, values: np.ndarray) -> np.ndarray:
        index = map(pd.Index.get_indexer, map(case.index, case.dims(name)), common)
        return np.asarray(np.broadcast_to(values, case[name].shape)[np.ix_(*index)])

    before, after = aligned(old, values_of(old, name)), aligned(new, values_of(new, name))
    differs = _differ(before, after)
    if name == "allowed":  # across families it means nothing
        differs &= aligned(new, new.same_family)
    if differs.any():
        differs &= _differ(aligned(old, old.as_given[name]), aligned(new, new.as_given[name]))
    yield from _described(name, INPUTS[name].kind, common, before, after, differs)


def _described(
    name: str,
    kind: Kind,
    common: list[list[str]],
    before: np.ndarray,
    after: np.ndarray,
    differs: np.ndarray,
) -> Iterator[Change]:
    if not differs.any():
        return

    def where(cells: np.ndarray) -> str:
        hit = zip(common, map(np.unique, np.atleast_1d(cells).nonzero()), strict=False)
        named = [listing(np.array(labels)[h], 4) for labels, h in hit if len(h) < len(labels)]
        return "; ".join(named) or tr("everywhere")

    olds, news = before[differs], after[differs]
    shown = [f"{_shown(a)} → {_shown(b)}" for a, b in zip(olds, news, strict=True)]
    kinds = list(dict.fromkeys(shown))
    if len(kinds) > CELLS_SHOWN_ONE_BY_ONE:
        yield name, where(differs), _summary(olds, news, kind)
        return
    for change in kinds:
        cells = differs.copy()
        cells[differs] = np.array(shown) == change
        yield name, where(cells), change


def _summary(was: np.ndarray, now: np.ndarray, kind: Kind) -> str:
    cells = count(len(was), translatable("value"), translatable("values"))
    if kind.is_text:
        return f"{cells} → {listing(dict.fromkeys(map(_shown, now.tolist())), last='or')}"
    if np.isnan(was).any() or np.isnan(now).any():
        return tr("{cells} changed, given or cleared", cells=cells)
    if was.all() and np.allclose(now / was, now[0] / was[0], rtol=1e-9, atol=0):
        return f"{cells} × {number(now[0] / was[0])}"
    if np.allclose(now - was, now[0] - was[0], rtol=1e-6, atol=0):
        return f"{cells} {localised(f'{now[0] - was[0]:+g}')}"
    word, total = (tr("in all"), np.sum) if kind is Kind.MASS else (tr("mean"), np.mean)
    return f"{cells}, {word} {number(float(total(was)))} → {number(float(total(now)))}"


def _differ(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.array((a != b) & ~((a != a) & (b != b)))


def _shown(value: float | str) -> str:
    if isinstance(value, str):
        return value or tr("none")
    return tr("none") if np.isnan(value) else number(value, 9)
