"""Renames labels, wherever a case uses them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from linoplan.case.formulas import TOKEN
from linoplan.case.labels import as_labels, label_list
from linoplan.case.schema import TIME, Kind
from linoplan.edit.common import (
    gives,
    in_case_language,
    name_taken,
)
from linoplan.edit.records import imposed_on
from linoplan.errors import bad_input
from linoplan.io.checks.checked_case import unchecked
from linoplan.io.checks.datasets import inputs_of, labels_of, time_dim
from linoplan.io.checks.editing import (
    Labels,
    assign,
    editable,
    known_labels,
    labels_along,
    records_with,
)
from linoplan.text.language import tr

_NEEDS_NO_BRACKETS = re.compile(r"(?![eE]\d*$)[^\W\d]\w*")
"""A plain name, but not one such as e5, which after a factor would be read as its exponent."""


@in_case_language
def rename(case: xr.Dataset, dim: str, names: Mapping[Labels, Labels]) -> xr.Dataset:
    """Rename labels of one dimension, also in the records and formulas that use them.

    Parameters
    ----------
    case : xarray.Dataset
        The case to change.
    dim : str
        The dimension, such as "primary" or "quarter". With "origin", opening lots are renamed.
    names : dict
        The new label for each old one.

    Returns
    -------
    xarray.Dataset
        The changed copy.

    Raises
    ------
    InputError
        If an old label is unknown, or a new one is empty, taken, or cannot stand in a formula.

    Examples
    --------
    >>> from linoplan import edit, examples
    >>> case = edit.rename(examples.pfin4(), "primary", {"PPri30": "North"})
    >>> case["imposed_primary"].values.tolist()
    ['North']
    """
    case = editable(case)
    if dim == "origin" and gives(case, "opening_origin"):
        return _with_lots_renamed(case, names)
    old_labels = known_labels(case, dim, list(names))
    new_name = dict(zip(old_labels, label_list(names.values()), strict=True))
    labels = [new_name.get(label, label) for label in labels_of(case, dim)]
    for label in new_name.values():
        if not label or labels.count(label) > 1:
            raise name_taken(dim, label)
    _rename_in_inputs(case, dim, new_name)
    if dim in case.dims:
        case.coords[dim] = dim, np.array(labels, dtype=str), case[dim].attrs
    return case


def _with_lots_renamed(dataset: xr.Dataset, names: Mapping[Labels, Labels]) -> xr.Dataset:
    """The lots of these names get their new ones, in every ore and in its imposed blends."""
    case = unchecked(dataset)
    new_name = dict(zip(label_list(list(names)), label_list(names.values()), strict=True))
    for old, new in new_name.items():
        if new in ("", *case.periods):
            raise name_taken("opening_origin", new)
        is_renamed = records_with(case.dataset, "opening", {"origin": old})
        _set_origin(dataset, "opening", is_renamed, new)
        _set_origin(dataset, "imposed", imposed_on(case, is_renamed), new)

    renamed = unchecked(dataset)
    lots = list(zip(renamed["opening_primary"], renamed["opening_origin"].tolist(), strict=True))
    for ore, name in lots:
        if name in new_name.values() and lots.count((ore, name)) > 1:
            raise name_taken("opening_origin", name)
    return dataset


def _set_origin(case: xr.Dataset, dim: str, chosen: np.ndarray, origin: str) -> None:
    if chosen.any():
        assign(case, f"{dim}_origin", origin, {dim: np.array(labels_along(case, dim))[chosen]})


def _rename_in_inputs(case: xr.Dataset, dim: str, new_name: dict[str, str]) -> None:
    """Carry new labels into the inputs that name them, and into formulas."""
    # A period is also the origin of what is made in it.
    named_as = (TIME, "origin") if dim == time_dim(case) else (dim,)
    for name, variable in inputs_of(case).items():
        if name not in case:
            continue
        if variable.kind is Kind.FORMULA and dim == "parameter":
            case[name] = _rewritten(case[name], lambda text: _renamed_formula(text, new_name))
        elif variable.names in named_as:
            case[name] = _rewritten(case[name], lambda text: new_name.get(text, text))


def _rewritten(array: xr.DataArray, rewrite: Callable[[str], str]) -> xr.DataArray:
    texts = [rewrite(text) for text in as_labels(array.values).ravel().tolist()]
    return array.copy(data=np.array(texts, dtype=str).reshape(array.shape))


def _renamed_formula(formula: str, new_name: dict[str, str]) -> str:
    def renamed(token: re.Match[str]) -> str:
        text = token[0]
        label = new_name.get(token["name"] or token["label"])
        if label is None:
            return text
        if "]" in label:
            problem = tr(
                "{label!r} cannot stand in the formula {formula!r}", label=label, formula=formula
            )
            raise bad_input("parameter", problem, tr("Choose a name with no square bracket."))
        leading_space = text.removesuffix(text.lstrip())
        was_plain = token["name"] is not None
        if was_plain and _NEEDS_NO_BRACKETS.fullmatch(label):
            return leading_space + label
        return f"{leading_space}[{label}]"

    return TOKEN.sub(renamed, formula)
