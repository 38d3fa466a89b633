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
    in_case_language,
    name_taken,
)
from linoplan.errors import bad_input
from linoplan.io.checks.datasets import inputs_of, labels_of, time_dim
from linoplan.io.checks.editing import Labels, editable, known_labels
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
        The dimension, such as "primary" or "quarter".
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
