"""Reads the rows of one table of actuals. A row's keys say what each of its figures is of."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from linoplan.case.case import Case
from linoplan.case.findings import Index
from linoplan.case.schema import TIME, Input, Kind
from linoplan.io.cells.grid import BadCell, Position, text_of
from linoplan.io.checks.unit_texts import is_unit
from linoplan.io.checks.units import StatedUnit, Units
from linoplan.io.layout import key_name, plain
from linoplan.io.tables.escaping import is_all
from linoplan.io.tables.numbers import NO, YES, Habits, NumberReader, sign_of
from linoplan.io.tables.table import Row, Table
from linoplan.planning.periods.actuals.layout import HEADINGS, SUBJECTS, written
from linoplan.planning.periods.actuals.tables import ASSAY, Column, columns_of
from linoplan.planning.periods.past.actuals import FIGURES, NOT_SAILED, WHEN
from linoplan.text.language import tr
from linoplan.text.wording import choose_from, fold, listing

DIMS = FIGURES | {"at_mine": ("primary",)}
"""Of what a cell may give. The stock at the mine is later added to that at the port."""
AS_PLANNED = math.inf
"""For a ship that sailed, in a period that is not given."""

_AT_THE_END = ("stock", "at_port", "at_mine", "stock_grade")
_ALL_PERIODS = ("all periods", "todos os periodos")

Keys = dict[str, int]
"""The position of each label that a row names, by dimension. Under `WHEN` is its period."""


class Figure(NamedTuple):
    """What one cell gives."""

    name: str
    """A key of `DIMS`."""
    at: Index
    value: float
    """NaN for a delivery whose cell is empty."""
    table: Table
    cell: Position

    @property
    def place(self) -> str:
        return self.table.grid.place(*self.cell)

    @property
    def text(self) -> str:
        return text_of(self.table.cell(self.cell))


class RowReader:
    """Gives the figures of a table, and reports to it each cell that cannot be read."""

    def __init__(self, table: Table, case: Case, dropped: int, units: Units) -> None:
        self.table = table
        self.case = case
        self.dropped = dropped
        self.units = units
        self.columns = columns_of(table, case)
        numbers = [column.number for column in self.columns if column.figure != "sailed"]
        habits = Habits.of(row.cells.get(number) for row in table.rows for number in numbers)
        self.numbers = NumberReader(habits, set(), table.grid.delimiter, "", case.mass_unit)
        self.above: Keys = {}
        """The last label in each key column."""

    def figures(self) -> Iterator[Figure]:
        if not self.columns:
            return
        for row in self.table.rows:
            keys = self._keys(row)
            if keys is None:
                continue
            used = [*self.table.key_columns.values(), *(column.number for column in self.columns)]
            self.table.ledger.use(row.number, used)
            yield from self._figures_of_row(row, keys)
            self.above |= keys

    def _figures_of_row(self, row: Row, keys: Keys) -> Iterator[Figure]:
        for column in self.columns:
            try:
                if column.number in row.cells:
                    yield from self._figure(row, column, keys)
                elif column.figure == "delivered":
                    yield from self._empty_delivery(row, column, keys)
            except BadCell as bad:
                self.table.error(row.number, column.number, bad.problem, bad.fix)

    # The keys

    def _keys(self, row: Row) -> Keys | None:
        """None if one is refused, or the row is only a remark."""
        keys = {WHEN: self.dropped}
        for key, text in row.keys.items():
            try:
                if key == TIME:
                    keys[WHEN] = self._when(text)
                elif text:
                    keys[key] = self._position(key, text)
            except BadCell as bad:
                if len(self.table.grid.rows[row.number]) > 1:
                    self.table.refuse(row, key, bad.problem, bad.fix)
                return None
        return keys

    def _position(self, dim: str, text: str) -> int:
        labels = self.table.labels[dim]
        label = text if text in labels.position else labels.find(text)
        if label is None:
            raise BadCell(tr("{name!r} is unknown", name=text), choose_from(text, labels.names))
        return labels.position[label]

    def _when(self, text: str) -> int:
        """The position of a dropped period, or the one after them for all of them."""
        is_listed = text in self.table.labels[TIME].position
        if not is_listed and (is_all(text) or plain(text) in _ALL_PERIODS):
            return self.dropped
        if text:
            return self._dropped_period(text)
        # In the first column, an empty cell is as likely to continue the period above.
        is_first_key = next(iter(self.table.key_columns)) == TIME
        if is_first_key and self.dropped > 1 and self.above.get(WHEN, self.dropped) < self.dropped:
            problem = tr("{column} is empty", column=key_name(TIME))
            raise BadCell(problem, tr("Name the period, or write (all) for all of them together."))
        return self.dropped

    def _dropped_period(self, text: str) -> int:
        period = self._position(TIME, text)
        if period >= self.dropped:
            problem = tr(
                "{name!r} is not among the periods that are dropped, {periods}",
                name=text,
                periods=listing(self.case.periods[: self.dropped]),
            )
            raise BadCell(problem, tr("Correct it, or drop more periods: --drop, or drop=."))
        return period

    def _with_labels_above(self, row: Row, keys: Keys, name: str) -> Keys:
        """The ore, or the first column's label, may be written only in the first of its rows."""
        if not any(row.keys.values()):
            return keys
        first = next(key for key in self.table.key_columns if key in SUBJECTS)
        continued = {"primary", first} & {*DIMS[name]} & self.above.keys()
        return {dim: self.above[dim] for dim in continued} | keys

    # What a figure is of

    def _empty_delivery(self, row: Row, column: Column, keys: Keys) -> Iterator[Figure]:
        """For a row that names a pair of ore and product, and is not there for another figure."""
        is_for_others = any(other.number in row.cells for other in self.columns)
        if not is_for_others:
            keys = self._with_labels_above(row, keys, "delivered")
        if "primary" in keys and "product" in keys:
            at = keys["primary"], keys["product"], keys[WHEN]
            yield Figure("delivered", at, math.nan, self.table, (row.number, column.number))

    def _figure(self, row: Row, column: Column, keys: Keys) -> Iterator[Figure]:
        cell = row.number, column.number
        text = text_of(row.cells[column.number])
        name = self._name(column, keys, text)
        keys = self._with_labels_above(row, keys, name)
        self._check_subject(name, keys, text)
        if name in _AT_THE_END and keys[WHEN] < self.dropped - 1:
            fix = tr("Only the stock at the end of the last dropped period counts.")
            self.table.ledger.pass_over([cell], tr("is of an earlier period"), fix)
            return

        if name == "sailed":
            value = self._sailed(row.cells[column.number], keys[WHEN])
        else:
            value = self._number(row, column, is_of_one_period=self._is_of_one_period(name, keys))
        if column.parameter:
            keys = keys | {"parameter": self.case.axes["parameter"].index(column.parameter)}
        yield Figure(name, tuple(keys[dim] for dim in DIMS[name]), value, self.table, cell)

    def _is_of_one_period(self, name: str, keys: Keys) -> bool:
        return WHEN in DIMS[name] and (self.dropped == 1 or keys[WHEN] < self.dropped)

    def _name(self, column: Column, keys: Keys, text: str) -> str:
        if column.figure == ASSAY:
            return self._name_of_assay(keys, text)
        if column.figure != "left_mine":
            return column.figure
        if self.case.has_port_stock:
            problem = tr(
                "what left the mine is not what was delivered, as ore may wait at the port"
            )
            fix = tr(
                "Give what the customers got under {delivered!r}, and what waits under {port!r}.",
                delivered=written(HEADINGS["delivered"]),
                port=written(HEADINGS["at_port"]),
            )
            raise BadCell(problem, fix)
        return "delivered"

    def _name_of_assay(self, keys: Keys, text: str) -> str:
        if "primary" in keys and ("product" in keys or "ship" in keys):
            problem = tr("the assay {value} may be of the ore's stock or of a delivery", value=text)
            raise BadCell(problem, tr("Give it in a row that names only the ore, or no ore."))
        names = {"ship": "ship_grade", "product": "delivered_grade", "primary": "stock_grade"}
        named = [dim for dim in names if dim in keys]
        headed = [dim for dim in self.table.key_columns if dim in names]
        return names[(named or headed)[0]]

    def _check_subject(self, name: str, keys: Keys, text: str) -> None:
        missing = [dim for dim in DIMS[name] if dim in SUBJECTS and dim not in keys]
        if name == "delivered" and missing == ["product"]:
            problem = tr("{value} is shipped in no product", value=text)
            raise BadCell(problem, tr("Name the product, with a row for each."))
        if missing:
            problem = tr("{value} has no {column}", value=text, column=key_name(missing[0]))
            raise BadCell(problem, tr("Fill it in; for a row of totals, write Total."))
        if "ship" not in keys:
            return
        if "ship" not in DIMS[name]:
            problem = tr("{value} is in the row of a ship, but masses are not by ship", value=text)
            raise BadCell(problem, tr("Give each ore's total in a row that names no ship."))
        product = self.case.codes["ship_product"][keys["ship"]]
        if keys.get("product", product) != product:
            problem = tr(
                "{ship} carries {product}",
                ship=self.case.axes["ship"][keys["ship"]],
                product=self.case.axes["product"][product],
            )
            raise BadCell(problem, tr("Check the ship and the product."))

    # Its value

    def _sailed(self, cell: Any, when: int) -> float:
        """Yes in a row that has a period means that period."""
        if isinstance(cell, BadCell):
            raise BadCell(cell.problem, cell.fix)
        text = text_of(cell)
        if self.table.labels[TIME].find(text):
            return self._dropped_period(text)
        if fold(text) in (*NO, "0"):
            return NOT_SAILED
        if fold(text) in (*YES, "1"):
            return when if when < self.dropped else AS_PLANNED
        fix = tr("Type Yes, No, or the period in which the ship was loaded.")
        raise BadCell(tr("{text!r} is neither yes nor no", text=text), fix)

    def _number(self, row: Row, column: Column, *, is_of_one_period: bool) -> float:
        """A mass or an assay. Only what is of one period may be in a unit such as kt/month."""
        cell = row.cells[column.number]
        kind = Kind.GRADE if column.parameter else Kind.MASS
        name = column.parameter or written(HEADINGS[column.figure])
        variable = Input(name, (TIME,) if is_of_one_period else (), kind)
        value = self.numbers.read(cell, variable)

        place = self.table.grid.place(row.number, column.number)
        stated = self._units_of_row(row) + column.units
        for error in self.units.check(
            stated, sign_of(cell), variable, column.parameter, place, None
        ):
            self.table.ledger.messages.error(error)
        if kind is Kind.MASS and not 0 <= value < math.inf:
            raise BadCell(tr("{value} is not a mass", value=text_of(cell)), tr("Give 0 or more."))
        return value

    def _units_of_row(self, row: Row) -> tuple[StatedUnit, ...]:
        """A column Unit may also hold the ore's operating unit, as it does in the report."""
        return tuple(
            StatedUnit(text, self.table.grid.place(row.number, column), is_own=False)
            for column, text in self.table.units_of(row).items()
            if is_unit(text)
        )
