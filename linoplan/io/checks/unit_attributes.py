"""Checks each variable's `units` attribute, in the same way as the unit in a table's heading."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from linoplan.case.calendar.spellings import recognised
from linoplan.case.grading import Grading
from linoplan.case.labels import as_label, as_labels, mass_unit
from linoplan.case.schema import SPELLINGS, TIME_NAMES, Input
from linoplan.errors import Finding
from linoplan.io.checks.datasets import inputs_of, labels_of
from linoplan.io.checks.spelling import standard_spelling
from linoplan.io.checks.units import Basis, StatedUnit, Units, not_in_percent
from linoplan.io.formats import built_in, has_setting
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr
from linoplan.text.wording import fold

_FRACTIONS = ("1", "dimensionless", "fraction", "fracao")
"""How CF and pint say that a number has no unit, and so is not in %."""


def unit_findings(dataset: xr.Dataset) -> tuple[list[Finding], list[Finding]]:
    """The errors and the warnings about the units that the inputs of a tidy case state."""
    texts = {
        variable.name: as_label(dataset.variables[variable.name].attrs.get("units"))
        for variable in inputs_of(dataset).values()
        if _takes_unit(dataset, variable)
    }
    if not any(texts.values()):
        return [], []
    units = Units(mass_unit(dataset), _kind_of_period(dataset))
    if has_setting(dataset, "money_unit"):
        units.set_money(StatedUnit(as_label(dataset.attrs.get("money_unit")), "money_unit"))
    # A dataset has no cells, so a variable's name stands for the place of its unit.
    inputs = inputs_of(dataset)
    errors = [
        replace(error, variable=name, place="")
        for name, text in texts.items()
        for error in _errors(dataset, inputs[name], text, units)
    ]
    warnings = [replace(doubt, variable=doubt.place, place="") for doubt in units.doubts()]
    return _without_repeats(errors), _without_repeats(warnings)


def _without_repeats(findings: list[Finding]) -> list[Finding]:
    return list({str(finding): finding for finding in findings}.values())


def _takes_unit(dataset: xr.Dataset, variable: Input) -> bool:
    # Nothing tells what a plain number of the user's own measures.
    is_known = variable.name in INPUTS or bool(variable.unit)
    return variable.name in dataset.data_vars and is_known and not variable.kind.is_text


def _errors(dataset: xr.Dataset, variable: Input, text: str, units: Units) -> Iterator[Finding]:
    """The errors in `text` as the unit of a variable. An empty one is noted as not stated."""
    array = dataset[variable.name]
    has_value = array.copy(data=pd.notna(array.values))
    if not has_value.any():
        return
    if fold(text) in _FRACTIONS and variable.unit == "%":
        yield not_in_percent(text, variable)
        return
    stated = (StatedUnit(text, variable.name),) if text else ()
    for parameter in _parameters(dataset, variable, has_value):
        bases = _bases(dataset, variable, has_value, parameter) if text else [None]
        for basis in bases:
            yield from units.check(stated, "", variable, parameter, variable.name, basis)


def _parameters(dataset: xr.Dataset, variable: Input, has_value: xr.DataArray) -> list[str]:
    """The parameters that a variable has a value for, or only '' if it is of no parameter."""
    if "parameter" in variable.dims:
        labels = np.array(labels_of(dataset, "parameter"), dtype=str)
        return labels[_along(has_value, "parameter", len(labels))].tolist() or [""]
    # A record, such as a penalty, names its parameter in another field.
    field = f"{variable.dims[0]}_parameter" if variable.dims else ""
    if field in built_in(dataset) and field in dataset.variables:
        named, is_given = xr.broadcast(dataset[field], has_value)
        return list(dict.fromkeys(named.values[is_given.values].tolist()))
    return [""]


def _bases(
    dataset: xr.Dataset, variable: Input, has_value: xr.DataArray, parameter: str
) -> list[Basis | None]:
    """The masses, wet or dry, that a price or a point of grade is paid on."""
    inputs = built_in(dataset)
    if variable.name == "price":
        is_dry = _texts(dataset, inputs, "price_basis", "product") == "dry"
        is_priced = _along(has_value, "product", len(is_dry))
        source = tr("the product's Price basis")
        return [Basis(dry, source) for dry in set(is_dry[is_priced].tolist())]
    parameters = labels_of(dataset, "parameter")
    if parameter not in parameters or not variable.unit.startswith("money"):
        return [None]
    basis = _texts(dataset, inputs, "parameter_basis", "parameter")
    formulas = _texts(dataset, inputs, "parameter_formula", "parameter")
    is_dry = Grading(parameters, basis, formulas).is_dry[parameters.index(parameter)]
    return [Basis(bool(is_dry), tr("the Basis of {parameter}", parameter=parameter))]


def _along(has_value: xr.DataArray, dim: str, size: int) -> np.ndarray:
    """Which labels of one dimension have a value."""
    others = [other for other in has_value.dims if other != dim]
    return np.broadcast_to(has_value.any(others).values, size)


def _texts(dataset: xr.Dataset, inputs: Mapping[str, Input], name: str, dim: str) -> np.ndarray:
    """An input's text for each label of `dim`. What is wrong with it is reported elsewhere."""
    size = len(labels_of(dataset, dim))
    is_given = name in inputs and name in dataset.variables
    if not is_given or dataset[name].dims not in ((), (dim,)):
        return np.full(size, "")
    texts = np.broadcast_to(as_labels(dataset[name].values), size).tolist()
    kind = inputs[name].kind
    if kind in SPELLINGS:
        texts = [standard_spelling(kind, text) or "" for text in texts]
    return np.array(texts, dtype=str)


def _kind_of_period(dataset: xr.Dataset) -> str:
    """What a rate is per: the time dimension's name or, for `period`, what its labels are."""
    time = next((name for name in TIME_NAMES if name in dataset.dims), "period")
    labels = labels_of(dataset, time)
    if time != "period" or not labels:
        return time
    if all(len(label) == 4 and label.isdigit() for label in labels):
        return "year"
    kinds = {period.kind if period else "period" for period in map(recognised, labels)}
    return kinds.pop() if len(kinds) == 1 else "period"
