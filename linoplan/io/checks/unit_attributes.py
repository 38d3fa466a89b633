"""Judges a variable's `units` attribute as the unit in a table's heading is judged."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.calendar import recognised
from linoplan.case.grading import Grading
from linoplan.case.labels import as_label, as_labels, format_of, mass_unit
from linoplan.case.schema import SPELLINGS, TIME_NAMES, Input
from linoplan.errors import Finding
from linoplan.io.checks.datasets import built_in, inputs_of, labels_of
from linoplan.io.checks.spelling import spelled
from linoplan.io.checks.units import Basis, Stated, Units
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr
from linoplan.text.wording import fold

_FRACTIONS = ("1", "dimensionless", "fraction", "fracao")
"""How CF and pint say that a number has no unit, and so is not in %."""


def unit_findings(dataset: xr.Dataset) -> tuple[list[Finding], list[Finding]]:
    """The errors and the warnings about the units that the inputs of a tidy case state."""
    inputs = {name: i for name, i in inputs_of(dataset).items() if _takes_unit(dataset, i)}
    texts = {name: as_label(dataset.variables[name].attrs.get("units")) for name in inputs}
    if not any(texts.values()):
        return [], []
    units = Units(mass_unit(dataset), _kind_of_period(dataset))
    if format_of(dataset) >= 2:
        units.set_money(Stated(as_label(dataset.attrs.get("money_unit")), "money_unit"))
    errors: dict[str, Finding] = {}
    for name, given in inputs.items():
        for wrong in _judged(dataset, given, texts[name], units):
            finding = replace(wrong, variable=name, place="")
            errors[str(finding)] = finding
    doubts = {
        str(doubt): replace(doubt, variable=doubt.place, place="") for doubt in units.doubts()
    }
    return list(errors.values()), list(doubts.values())


def _takes_unit(dataset: xr.Dataset, given: Input) -> bool:
    # Nothing tells what a plain number of the user's own measures.
    is_known = given.name in INPUTS or bool(given.unit)
    return given.name in dataset.data_vars and is_known and not given.kind.is_text


def _judged(dataset: xr.Dataset, given: Input, text: str, units: Units) -> Iterator[Finding]:
    has_value = dataset[given.name].copy(data=pd.notna(dataset[given.name].values))
    if not has_value.any():
        return
    if fold(text) in _FRACTIONS and given.unit == "%":
        problem = tr("the unit {unit!r} does not fit {variable}", unit=text, variable=given.name)
        yield Finding("", problem, tr("That is in %."))
        return
    stated = (Stated(text, given.name),) if text else ()
    for parameter in _parameters(dataset, given, has_value):
        for basis in _bases(dataset, given, has_value, parameter) if text else [None]:
            yield from units.check(stated, "", given, parameter, given.name, basis)


def _parameters(dataset: xr.Dataset, given: Input, has_value: xr.DataArray) -> list[str]:
    """Those that the variable has a value for, or only '' if it is of no parameter."""
    if "parameter" in given.dims:
        labels = np.array(labels_of(dataset, "parameter"), dtype=str)
        return labels[_along(has_value, "parameter", len(labels))].tolist() or [""]
    field = f"{given.dims[0]}_parameter" if given.dims else ""
    if field in built_in(dataset) and field in dataset.variables:
        named, is_given = xr.broadcast(dataset[field], has_value)
        return list(dict.fromkeys(named.values[is_given.values].tolist()))
    return [""]


def _bases(
    dataset: xr.Dataset, given: Input, has_value: xr.DataArray, parameter: str
) -> list[Basis | None]:
    """The masses that a price or a point of grade is paid on."""
    ours = built_in(dataset)
    if given.name == "price":
        is_dry = _texts(dataset, ours, "price_basis", "product") == "dry"
        priced = is_dry[_along(has_value, "product", len(is_dry))]
        return [Basis(dry, tr("the product's Price basis")) for dry in set(priced.tolist())]
    parameters = labels_of(dataset, "parameter")
    if parameter not in parameters or not given.unit.startswith("money"):
        return [None]
    basis = _texts(dataset, ours, "parameter_basis", "parameter")
    formulas = _texts(dataset, ours, "parameter_formula", "parameter")
    is_dry = Grading(parameters, basis, formulas).is_dry[parameters.index(parameter)]
    return [Basis(bool(is_dry), tr("the Basis of {parameter}", parameter=parameter))]


def _along(has_value: xr.DataArray, dim: str, size: int) -> np.ndarray:
    """Which labels of one dimension have a value."""
    others = [other for other in has_value.dims if other != dim]
    return np.broadcast_to(has_value.any(others).values, size)


def _texts(dataset: xr.Dataset, ours: Mapping[str, Input], name: str, dim: str) -> np.ndarray:
    """A text for each label. A variable that is wrong in itself is reported elsewhere."""
    size = len(labels_of(dataset, dim))
    if name not in ours or name not in dataset.variables or dataset[name].dims not in ((), (dim,)):
        return np.full(size, "")
    texts = np.broadcast_to(as_labels(dataset[name].values), size).tolist()
    if ours[name].kind in SPELLINGS:
        texts = [spelled(ours[name].kind, text) or "" for text in texts]
    return np.array(texts, dtype=str)


def _kind_of_period(dataset: xr.Dataset) -> str:
    """The name of the time dimension; where that is `period`, what its labels are."""
    time = next((name for name in TIME_NAMES if name in dataset.dims), "period")
    labels = labels_of(dataset, time)
    if time != "period" or not labels:
        return time
    if all(len(label) == 4 and label.isdigit() for label in labels):
        return "year"
    kinds = {period.kind if period else "period" for period in map(recognised, labels)}
    return kinds.pop() if len(kinds) == 1 else "period"
