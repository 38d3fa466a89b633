"""What differs between the inputs of two cases, also where their labels differ."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.case import Case
from linoplan.case.grading import ROUNDING
from linoplan.case.labels import as_floats, as_labels
from linoplan.case.phrases import subject_of
from linoplan.case.schema import RECORDS, Kind
from linoplan.case.units import parsed
from linoplan.io.formats import own_variables
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS, LABELLED_DIMS, inputs_on
from linoplan.planning.whatif.selection import values_of
from linoplan.text.language import tr, translatable
from linoplan.text.wording import count, listing, localised, number

Change = tuple[str, str, str]
"""A variable or dimension, where, and how it changed."""

CHANGES_SHOWN_ONE_BY_ONE = 2
_OF_LOTS = [field.name for field in inputs_on("opening") if not field.kind.is_text]


def input_changes(old: Case, new: Case) -> pd.DataFrame:
    """A row for each difference, such as ("demand", "Q2", "450 → 400")."""
    record_fields = [name for name, declared in INPUTS.items() if RECORDS.keys() & declared.dims]
    changes = [
        *_unit_changes(old, new),
        *_label_changes(old, new),
        *_record_changes(old, new, [name for name in record_fields if name not in _OF_LOTS]),
        *_lot_changes(old, new),
        *_own_variable_changes(old, new),
    ]
    for name in INPUTS:
        if name not in record_fields:
            changes += _value_changes(old, new, name)
    return pd.DataFrame(changes, columns=["variable", "where", "change"])


def money_change(old: Case, new: Case) -> str:
    """How the unit of money changed. It is empty if money means the same in both."""
    has_same_currency = currency_key(old) == currency_key(new)
    if has_same_currency and old.money_unit.factor == new.money_unit.factor:
        return ""
    before, after = _money_unit_text(old), _money_unit_text(new)
    return tr("{old} → {new}; prices and costs are not converted", old=before, new=after)


def _money_unit_text(case: Case) -> str:
    unit = case.money_unit
    if unit.factor != 1:
        return f"{unit.currency}/{unit.per}"
    return unit.currency or tr("none")


def currency_key(case: Case) -> object:
    """A value that is the same for every spelling of one currency."""
    text = case.money_unit.currency
    return parsed(text) or text


def _unit_changes(old: Case, new: Case) -> Iterator[Change]:
    if old.mass_unit != new.mass_unit:
        change = tr("{old} → {new}; masses are not converted", old=old.mass_unit, new=new.mass_unit)
        yield "mass_unit", "", change
    change = money_change(old, new)
    if change:
        yield "money_unit", "", change


def _label_changes(old: Case, new: Case) -> Iterator[Change]:
    dim_pairs = [(dim, dim) for dim in LABELLED_DIMS] + [(old.time, new.time)]
    for old_dim, new_dim in dim_pairs:
        removed = _without(old.axes[old_dim], new.axes[new_dim])
        added = _without(new.axes[new_dim], old.axes[old_dim])
        if removed:
            yield old_dim, listing(removed), tr("removed")
        if added:
            yield new_dim, listing(added), tr("added")
    if sorted(old.periods) == sorted(new.periods) and old.periods != new.periods:
        yield new.time, listing(new.periods), tr("in another order")


def _without(labels: Sequence[str], others: Sequence[str]) -> list[str]:
    unwanted = set(others)
    return [label for label in labels if label not in unwanted]


def _record_changes(old: Case, new: Case, fields: list[str]) -> Iterator[Change]:
    """The changes to records, such as penalties, wherever each stands in its list."""
    levels = [name for name in fields if INPUTS[name].kind is Kind.GRADE]
    for name in fields:
        if INPUTS[name].kind.is_text or name in levels:
            continue
        old_amounts = _amount_by_record(old, name, levels)
        new_amounts = _amount_by_record(new, name, levels)
        for record in old_amounts | new_amounts:
            before = old_amounts.get(record, np.nan)
            after = new_amounts.get(record, np.nan)
            if _differs(np.array(before), np.array(after)):
                yield name, record, _from_to(before, after)


def _amount_by_record(case: Case, name: str, levels: list[str]) -> dict[str, float]:
    """A record is known by the labels that it names, and by its grades, as in "above 4.5"."""
    its_levels = [level for level in levels if case.dims(level) == case.dims(name)]
    amounts: dict[str, float] = {}
    for cell, amount in np.ndenumerate(case[name]):
        words = [subject_of(case, name, cell)]
        for level in its_levels:
            if case.is_given(level)[cell]:
                _, _, side = level.partition("_")
                words += [side, _shown(float(case[level][cell]))]
        record = " ".join(words)
        amounts[record] = amounts.get(record, 0.0) + amount
    return amounts


def _lot_changes(old: Case, new: Case) -> Iterator[Change]:
    """The opening lots that came or went, and the changes to those that both cases have."""
    old_lots, new_lots = _lots(old), _lots(new)
    removed = _without(old_lots, new_lots)
    added = _without(new_lots, old_lots)
    if removed:
        yield "opening", listing(removed), tr("removed")
    if added:
        yield "opening", listing(added), tr("added")

    kept = _without(old_lots, removed)
    parameters = [label for label in old.axes["parameter"] if label in new.axes["parameter"]]
    for name in _OF_LOTS:
        labels = [kept, parameters] if name == "opening_grade" else [kept]
        if not all(labels):
            continue
        before, given_before = _of_lots(old, name, labels)
        after, given_after = _of_lots(new, name, labels)
        # Leave out what only follows from a change of the ore's totals, and mere rounding.
        differs = _differs(given_before, given_after)
        differs &= ~np.isclose(before, after, ROUNDING, 0, equal_nan=True)
        yield from _cell_changes(name, INPUTS[name].kind, labels, before, after, differs)


def _lots(case: Case) -> list[str]:
    """By record, such as 'Fines north'."""
    records = range(len(case.axes["opening"]))
    return [subject_of(case, "opening_mass", (record,)) for record in records]


def _of_lots(case: Case, name: str, labels: list[list[str]]) -> tuple[np.ndarray, np.ndarray]:
    """An input of lots on these labels: as it is planned with, and as it is given."""
    indexes = [pd.Index(_lots(case)), case.index("parameter")]
    positions = [index.get_indexer(of_dim) for index, of_dim in zip(indexes, labels, strict=False)]
    planned = np.broadcast_to(values_of(case, name), case[name].shape)
    given = np.broadcast_to(case.as_given[name], case[name].shape)
    return planned[np.ix_(*positions)], given[np.ix_(*positions)]


def _own_variable_changes(old: Case, new: Case) -> Iterator[Change]:
    """The changes to the user's own variables, of which nothing is known but their values."""
    old_names = _own_data_variables(old)
    new_names = _own_data_variables(new)
    for name in dict.fromkeys([*old_names, *new_names]):
        if name not in old_names:
            yield name, "", tr("added")
        elif name not in new_names:
            yield name, "", tr("removed")
        elif not old.dataset[name].broadcast_equals(new.dataset[name]):
            changes = list(_own_value_changes(name, old.dataset[name], new.dataset[name]))
            yield from changes or [(name, "", tr("differs"))]


def _own_data_variables(case: Case) -> list[str]:
    return [name for name in own_variables(case.dataset) if name in case.dataset.data_vars]


def _own_value_changes(name: str, old: xr.DataArray, new: xr.DataArray) -> Iterator[Change]:
    """Cell by cell, on the labels that both have."""
    try:
        old, new = xr.broadcast(*xr.align(old, new))
    except ValueError:  # a dimension with no labels has another length
        return
    if old.dtype.kind in "fiub" and new.dtype.kind in "fiub":
        kind = Kind.NUMBER
        before, after = as_floats(old.values), as_floats(new.values)
    else:
        kind = Kind.LABEL
        before, after = as_labels(old.values), as_labels(new.values)
    labels = [_labels_along(old, dim) for dim in old.dims]
    yield from _cell_changes(name, kind, labels, before, after, _differs(before, after))


def _labels_along(array: xr.DataArray, dim: Hashable) -> list[str]:
    """A dimension with no labels is numbered from 1."""
    labels = array[dim].values if dim in array.coords else array[dim].values + 1
    return list(as_labels(labels).tolist())


def _value_changes(old: Case, new: Case, name: str) -> Iterator[Change]:
    """The changes to a built-in input, on the labels that both cases have."""
    labels = _common_labels(old, new, name)
    if not all(labels):
        yield from _total_change(old, new, name, labels)
        return

    def on_common_labels(case: Case, values: np.ndarray) -> np.ndarray:
        positions = [
            case.index(dim).get_indexer(of_dim)
            for dim, of_dim in zip(case.dims(name), labels, strict=True)
        ]
        return np.asarray(np.broadcast_to(values, case[name].shape)[np.ix_(*positions)])

    before = on_common_labels(old, values_of(old, name))
    after = on_common_labels(new, values_of(new, name))
    differs = _differs(before, after)
    if name == "allowed":  # across families it means nothing
        differs &= on_common_labels(new, new.same_family)
    if differs.any():  # leave out a default that only follows from another change
        given_before = on_common_labels(old, old.as_given[name])
        given_after = on_common_labels(new, new.as_given[name])
        differs &= _differs(given_before, given_after)
    yield from _cell_changes(name, INPUTS[name].kind, labels, before, after, differs)


def _common_labels(old: Case, new: Case, name: str) -> list[list[str]]:
    """For each dimension of an input, the labels that both cases have."""
    common = []
    for old_dim, new_dim in zip(old.dims(name), new.dims(name), strict=True):
        new_labels = set(new.axes[new_dim])
        common.append([label for label in old.axes[old_dim] if label in new_labels])
    return common


def _total_change(old: Case, new: Case, name: str, labels: list[list[str]]) -> Iterator[Change]:
    """With no cell in common, as between quarters and months, a rate's totals still compare."""
    only_periods_differ = all(labels[:-1])
    if not INPUTS[name].is_rate or not (only_periods_differ or first_format(INPUTS[name]) == 1):
        return
    before, after = np.nansum(old[name]), np.nansum(new[name])
    if not np.isclose(before, after):
        change = tr("in all {old} → {new}", old=number(before), new=number(after))
        yield name, tr("whole horizon"), change


def _cell_changes(
    name: str,
    kind: Kind,
    labels: list[list[str]],
    before: np.ndarray,
    after: np.ndarray,
    differs: np.ndarray,
) -> Iterator[Change]:
    """A row for each distinct change if they are few, or else one row that sums them up."""
    if not differs.any():
        return
    old_values, new_values = before[differs], after[differs]
    texts = [_from_to(old, new) for old, new in zip(old_values, new_values, strict=True)]
    distinct = list(dict.fromkeys(texts))
    if len(distinct) > CHANGES_SHOWN_ONE_BY_ONE:
        yield name, _where(labels, differs), _summary(old_values, new_values, kind)
        return
    for text in distinct:
        cells = differs.copy()
        cells[differs] = np.array(texts) == text
        yield name, _where(labels, cells), text


def _where(labels: list[list[str]], cells: np.ndarray) -> str:
    """The labels of these cells, for each dimension in which they do not have them all."""
    parts = []
    for of_dim, positions in zip(labels, np.atleast_1d(cells).nonzero(), strict=False):
        positions = np.unique(positions)
        if len(positions) < len(of_dim):
            parts.append(listing(np.array(of_dim)[positions], 4))
    return "; ".join(parts) or tr("everywhere")


def _summary(before: np.ndarray, after: np.ndarray, kind: Kind) -> str:
    """Many changes in a few words: as one factor or one step if they are, or else in all."""
    cells = count(len(before), translatable("value"), translatable("values"))
    if kind.is_text:
        new_texts = listing(dict.fromkeys(map(_shown, after.tolist())), last="or")
        return f"{cells} → {new_texts}"
    if np.isnan(before).any() or np.isnan(after).any():
        return tr("{cells} changed, given or cleared", cells=cells)
    if before.all():
        factors = after / before
        if np.allclose(factors, factors[0], rtol=1e-9, atol=0):
            return f"{cells} × {number(factors[0])}"
    steps = after - before
    if np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        step = localised(f"{steps[0]:+g}")
        return f"{cells} {step}"
    if kind is Kind.MASS:
        word = tr("in all")
        old, new = before.sum(), after.sum()
    else:
        word = tr("mean")
        old, new = before.mean(), after.mean()
    return f"{cells}, {word} {number(float(old))} → {number(float(new))}"


def _differs(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """By cell, for numbers or texts. Two blanks are the same, though NaN equals nothing."""
    are_both_nan = (before != before) & (after != after)
    return np.array((before != after) & ~are_both_nan)


def _from_to(before: float | str, after: float | str) -> str:
    return f"{_shown(before)} → {_shown(after)}"


def _shown(value: float | str) -> str:
    if isinstance(value, str):
        return value or tr("none")
    return tr("none") if np.isnan(value) else number(value, 9)
