"""What is known so far while the tables of one case are read, and how one cell is read."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from linoplan.case.grading import Grading
from linoplan.case.labels import own_dims
from linoplan.case.schema import FORMAT_VERSION, SPELLINGS, STOCK, TIME, Input, Kind
from linoplan.case.units import parsed
from linoplan.errors import Finding
from linoplan.io.cells.grid import BadCell, Cell, text_of
from linoplan.io.checks.conventions import FRACTIONS
from linoplan.io.checks.units import Basis, Stated, Units, split_unit
from linoplan.io.checks.variables import spelled
from linoplan.io.layout import CASE_SHEETS, ITEM, headings_of, label_kind, plain
from linoplan.io.released_names import first_format
from linoplan.io.tables.cell_ledger import Messages
from linoplan.io.tables.escaping import is_notes_heading, literal
from linoplan.io.tables.label_matching import Labels
from linoplan.io.tables.numbers import Habits, NumberReader, as_fraction, sign_of
from linoplan.io.tables.places import Places
from linoplan.io.tables.table import Table
from linoplan.model.rules import INPUTS
from linoplan.text.language import tr

Key = tuple[int | None, ...]
"""A position along each dimension of a variable; None stands for (all)."""

STOCK_SPELLINGS = (STOCK, "opening stock", "estoque", "estoque inicial")


class Entry(NamedTuple):
    value: float | str
    table: Table
    cell: Cell


class Draft:
    def __init__(self) -> None:
        self.messages = Messages()
        self.places = Places()
        self.time = "period"
        self.units = Units()
        self.decimal_mark = ""
        self.mark: float | None = None
        """The format that the tables are marked with."""
        self.labels: dict[str, Labels] = defaultdict(Labels, {TIME: Labels(are_periods=True)})
        self.values: dict[str, dict[Key, Entry]] = defaultdict(dict)
        self.dims: dict[str, tuple[str, ...]] = {}
        self._spellings: dict[str, Labels] = defaultdict(Labels)
        self._habits: dict[str, tuple[Habits, set[str]]] = {}
        self._marks: set[str] = set()
        self._checked: set[object] = set()

    @property
    def version(self) -> float:
        return self.mark or FORMAT_VERSION

    def too_new(self, what: str) -> tuple[str, str]:
        fix = tr(
            "If you mean linoplan's input, set format_version to {version} in Details.",
            version=FORMAT_VERSION,
        )
        return tr("{what} is newer than the format that the case is marked with", what=what), fix

    def learn_habits(self, tables: Iterable[Table]) -> None:
        marks: dict[str, set[str]] = defaultdict(set)
        for table in tables:
            habits = Habits.of(_number_cells(table))
            marks[table.grid.delimiter] |= habits.marks
            self._marks |= habits.marks
            self._habits[table.grid.name] = habits, marks[table.grid.delimiter]

    def numbers(self, table: Table) -> NumberReader:
        own, neighbours = self._habits[table.grid.name]
        return NumberReader(
            own, neighbours, table.grid.delimiter, self.decimal_mark, self.units.mass, self._marks
        )

    def value(self, table: Table, variable: Input, cell: Any) -> float | str:
        if variable.kind.is_text:
            return self.text(cell, variable)
        if type(cell) in (int, float):
            return float(cell)
        return self.numbers(table).read(cell, variable)

    def store(
        self,
        table: Table,
        variable: Input,
        labels: dict[str, str],
        at: Cell,
        units: tuple[Stated, ...] = (),
        instead: str | None = None,
    ) -> None:
        """Read one cell, or report why it cannot be read. `labels` leave out those of (all).

        instead: a text to read in the cell's place.
        """
        cell = instead or table.grid.rows[at[0]][at[1]]
        key = tuple(
            [self.labels[d].position[labels[d]] if d in labels else None for d in variable.dims]
        )
        try:
            value = self.value(table, variable, cell)
            if variable.name in FRACTIONS and any(map(_is_percent, units)):
                value = _under_percent(table, at, float(value))
                units = tuple(unit for unit in units if not _is_percent(unit))
            if variable.unit == "grade" and self._is_ratio(labels):
                _check_ratio(table, at, labels["parameter"], units)
            if self.dims.get(variable.name, variable.dims) != variable.dims:
                raise BadCell(
                    tr("is also the heading of a column elsewhere"), tr("Rename that column.")
                )
            if other := self.values.get(variable.name, {}).get(key):
                problem = tr("is also given at {place}", place=other.table.grid.place(*other.cell))
                raise BadCell(problem, tr("Keep one of them."))
        except BadCell as error:
            named = zip(variable.dims, own_dims(variable.dims, self.time), strict=True)
            labels = {own: labels[dim] for dim, own in named if dim in labels}
            place = table.grid.place(*at)
            self.messages.error(Finding(variable.name, error.problem, error.fix, labels, place))
            return
        self.dims[variable.name] = variable.dims
        if isinstance(value, str) or not math.isnan(value):
            self.values[variable.name][key] = Entry(value, table, at)
        else:
            table.ledger.pass_over([at], tr("is taken as not given"))
        if variable.kind.is_text or INPUTS.get(variable.name) is not variable:
            return
        sign, one = sign_of(cell), labels.get("parameter") or self._parameter_of(variable, key)
        product = labels.get("product") if variable.name == "price" else None
        if (asked := (variable.name, one, product, units, sign)) not in self._checked:
            self._checked.add(asked)
            place = table.grid.place(*at)
            every = self.labels["parameter"].names if "parameter" in variable.dims else []
            for parameter in [one] if one else every or [""]:
                for basis in self._bases(variable, product, parameter) if units else [None]:
                    for wrong in self.units.check(units, sign, variable, parameter, place, basis):
                        self.messages.error(wrong)

    def _is_ratio(self, labels: dict[str, str]) -> bool:
        return "parameter" in labels and labels["parameter"] in self._ratios

    @cached_property
    def _ratios(self) -> set[str]:
        """The parameters that are plain ratios. One such as 100 Fe / (100 - LOI) is in %."""
        names = self.labels["parameter"].names
        return {
            names[position]
            for position, formula in self._grading.formulas.items()
            if formula.bottom and max(map(abs, formula.top.values())) < 100
        }

    def _parameter_of(self, variable: Input, key: Key) -> str:
        """The one that a record names."""
        field = self.values.get(f"{variable.dims[0]}_parameter", {}) if variable.dims else {}
        return str(field[key].value) if key in field else ""

    def _bases(self, variable: Input, product: str | None, parameter: str) -> list[Basis | None]:
        """The masses that a price or a point of grade is paid on."""
        if variable.name == "price":
            dry = self._texts("price_basis") == "dry"
            dry = dry if product is None else dry[[self.labels["product"].position[product]]]
            return [Basis(is_dry, tr("the product's Price basis")) for is_dry in set(dry.tolist())]
        position = self.labels["parameter"].position.get(parameter)
        if position is None or not variable.unit.startswith("money"):
            return [None]
        return [
            Basis(
                bool(self._grading.is_dry[position]),
                tr("the Basis of {parameter}", parameter=parameter),
            )
        ]

    @cached_property
    def _grading(self) -> Grading:
        texts = map(self._texts, ("parameter_basis", "parameter_formula"))
        return Grading(self.labels["parameter"].names, *texts)

    def _texts(self, name: str) -> np.ndarray:
        """A column of a list. The lists are read before the tables of prices."""
        given = self.values.get(name, {}) if first_format(INPUTS[name]) <= self.version else {}
        rows = range(len(self.labels[INPUTS[name].dims[0]].names))
        entries = (given.get((i,)) or given.get((None,)) for i in rows)
        return np.array([entry.value if entry else "" for entry in entries], dtype=str)

    def text(self, cell: Any, variable: Input) -> str:
        """In the spelling that the case first gave it. The checks report an unknown one."""
        if isinstance(cell, BadCell):
            as_text = tr("Type it as text, with no = before it.")
            raise BadCell(cell.problem, as_text if variable.kind is Kind.FORMULA else cell.fix)
        text, names = text_of(cell), label_kind(variable)
        if (exact := literal(text)) is not None:
            return exact
        if variable.kind is Kind.FORMULA:
            return text.removeprefix("=").strip()
        if variable.kind in SPELLINGS:
            return spelled(variable.kind, text) or text
        known = self.labels[names].find(text) if names in self.labels else None
        if known is None and variable.names == "origin" and plain(text) in STOCK_SPELLINGS:
            return STOCK
        return known or self._spellings[names].found_or_added(text)


def _is_percent(stated: Stated) -> bool:
    unit = parsed(stated.text)
    return unit is not None and unit.grade == "%"


def _under_percent(table: Table, at: Cell, value: float) -> float:
    """A fraction whose heading or title says %."""
    cell = table.grid.rows[at[0]][at[1]]
    if sign_of(cell) == "%":
        return value
    if 0 < value <= 1:
        problem = tr("{text} is read as {text}%, since the table says %", text=text_of(cell))
        fix = tr("Write % after the number, or take it out of the heading.")
        table.ledger.warn([at], problem, fix)
    return as_fraction(value)


def _check_ratio(table: Table, at: Cell, parameter: str, units: tuple[Stated, ...]) -> None:
    """A grade of 40% is 40, but a ratio of 40% may be 0.4."""
    cell = table.grid.rows[at[0]][at[1]]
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


def _number_cells(table: Table) -> Iterable[Any]:
    """Labels such as 1.5 must not pass for a habit of writing numbers."""
    if table.sheet not in CASE_SHEETS:
        return ()
    if table.sheet.across or ITEM in table.key_columns:
        columns = {c for c, text in table.columns.items() if not is_notes_heading(text)}
    else:
        known = headings_of(table.sheet)
        named = {c: known.get(plain(split_unit(text)[0])) for c, text in table.columns.items()}
        columns = {c for c, variable in named.items() if variable and not variable.kind.is_text}
    return (cell for row in table.rows for c, cell in row.cells.items() if c in columns)
