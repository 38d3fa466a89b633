"""Applies to each value the units that its cell, headings and titles state.

`io.checks.units` judges whether a unit fits. This module finds what it has to fit: which
parameter the value is for, and whether that is a ratio or is paid on dry mass.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from linoplan.case.grading import Grading
from linoplan.case.schema import Input
from linoplan.case.units import parsed
from linoplan.io.cells.grid import BadCell, Position, text_of
from linoplan.io.checks.units import Basis, StatedUnit, Units
from linoplan.io.tables.entries import Entries, Key
from linoplan.io.tables.label_matching import Labels
from linoplan.io.tables.numbers import as_fraction, sign_of
from linoplan.io.tables.table import Table
from linoplan.io.tables.versions import Format
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr


class UnitChecker:
    """Checks the units of values as they are read.

    It looks up bases and formulas among the values read so far. The lists that give them are read
    before the tables of grades and prices.
    """

    def __init__(
        self,
        units: Units,
        labels: Mapping[str, Labels],
        values: Mapping[str, Entries],
        case_format: Format,
    ) -> None:
        self._units = units
        self._labels = labels
        self._values = values
        self._format = case_format
        self._checked: set[object] = set()

    def check(
        self,
        table: Table,
        at: Position,
        variable: Input,
        labels: dict[str, str],
        key: Key,
        units: tuple[StatedUnit, ...],
    ) -> None:
        """Report the units of a number that disagree with the case, or with another table."""
        if INPUTS.get(variable.name) is not variable:
            return  # the user's own may be in any unit
        row, column = at
        sign = sign_of(table.grid.rows[row][column])
        parameter = labels.get("parameter") or self._parameter_of_record(variable, key)
        product = labels.get("product") if variable.name == "price" else None
        # Most cells of a table ask the same question, and only the first is answered.
        question = (variable.name, parameter, product, units, sign)
        if question in self._checked:
            return
        self._checked.add(question)

        place = table.grid.place(row, column)
        for each in self._parameters_meant(variable, parameter):
            bases = self._bases(variable, product, each) if units else [None]
            for basis in bases:
                for error in self._units.check(units, sign, variable, each, place, basis):
                    table.ledger.messages.error(error)

    def check_ratio(
        self, table: Table, at: Position, labels: dict[str, str], units: tuple[StatedUnit, ...]
    ) -> None:
        """Refuse a ratio that is typed with %, and warn of one that is headed %.

        A grade of 40% is 40, but a ratio of 40% may be 0.4.
        """
        if "parameter" not in labels or labels["parameter"] not in self._ratios:
            return
        parameter = labels["parameter"]
        cell = table.cell(at)
        fix = tr("Give the ratio as a plain number with no %: 0.4 for 40%.")
        if sign_of(cell) == "%":
            problem = tr(
                "{text!r} is a percentage, but {parameter} is a ratio",
                text=text_of(cell),
                parameter=parameter,
            )
            raise BadCell(problem, fix)
        # A % in the title is for the table's other grades.
        if any(_is_percent(unit) and unit not in table.units[None] for unit in units):
            problem = tr(
                "{text} is read as a plain ratio, though {parameter} is headed %",
                text=text_of(cell),
                parameter=parameter,
            )
            table.ledger.warn([at], problem, fix)

    def _parameter_of_record(self, variable: Input, key: Key) -> str:
        """The parameter that the value's record names, as a penalty does; or ""."""
        if not variable.dims:
            return ""
        parameters = self._values.get(f"{variable.dims[0]}_parameter", {})
        return str(parameters[key].value) if key in parameters else ""

    def _parameters_meant(self, variable: Input, parameter: str) -> list[str]:
        """The one that is named, or all for (all). A value that is for no parameter has [""]."""
        if not parameter and "parameter" in variable.dims:
            return self._labels["parameter"].names or [""]
        return [parameter]

    def _bases(self, variable: Input, product: str | None, parameter: str) -> list[Basis | None]:
        """The masses, wet or dry, that a price or a point of grade is paid on."""
        if variable.name == "price":
            are_dry = self._listed_texts("price_basis") == "dry"
            if product is not None:
                are_dry = are_dry[[self._labels["product"].position[product]]]
            source = tr("the product's Price basis")
            return [Basis(is_dry, source) for is_dry in set(are_dry.tolist())]
        position = self._labels["parameter"].position.get(parameter)
        if position is None or not variable.unit.startswith("money"):
            return [None]
        is_dry = bool(self._grading.is_dry[position])
        return [Basis(is_dry, tr("the Basis of {parameter}", parameter=parameter))]

    @cached_property
    def _ratios(self) -> set[str]:
        """The parameters that are plain ratios. One such as 100 Fe / (100 - LOI) is in %."""
        names = self._labels["parameter"].names
        return {
            names[position]
            for position, formula in self._grading.formulas.items()
            if formula.bottom and max(map(abs, formula.top.values())) < 100
        }

    @cached_property
    def _grading(self) -> Grading:
        bases = self._listed_texts("parameter_basis")
        formulas = self._listed_texts("parameter_formula")
        return Grading(self._labels["parameter"].names, bases, formulas)

    def _listed_texts(self, name: str) -> np.ndarray:
        """A column of texts in a list, such as each product's price basis; "" where it is empty."""
        variable = INPUTS[name]
        entries = self._values.get(name, {}) if self._format.has_input(variable) else {}
        for_all = entries.get((None,))
        texts = []
        for position in range(len(self._labels[variable.dims[0]].names)):
            entry = entries.get((position,), for_all)
            texts.append(entry.value if entry else "")
        return np.array(texts, dtype=str)


def fraction_under_heading(
    table: Table, at: Position, value: float, units: tuple[StatedUnit, ...]
) -> tuple[float, tuple[StatedUnit, ...]]:
    """A fraction such as a yield, and the units that are left to check.

    Under a heading or a title that says %, 58 is 0.58.
    """
    if not any(map(_is_percent, units)):
        return value, units
    other_units = tuple(unit for unit in units if not _is_percent(unit))
    cell = table.cell(at)
    if sign_of(cell) == "%":
        return value, other_units  # 58% was read as 0.58 already
    if 0 < value <= 1:
        problem = tr("{text} is read as {text}%, since the table says %", text=text_of(cell))
        fix = tr("Write % after the number, or take it out of the heading.")
        table.ledger.warn([at], problem, fix)
    return as_fraction(value), other_units


def _is_percent(stated: StatedUnit) -> bool:
    unit = parsed(stated.text)
    return unit is not None and unit.grade == "%"
