"""Accounts for the cells of a table: each one is used, or reported as passed over.

So no figure that a planner typed is dropped without a word.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from linoplan.case.findings import MOST_ERRORS, MOST_OF_A_KIND
from linoplan.errors import Finding, InputError
from linoplan.io.cells.grid import Grid, Position, text_of
from linoplan.text.language import tr
from linoplan.text.wording import fixed

_LONGEST_QUOTE = 40


@dataclass
class Messages:
    """What the user will hear about the tables of one case."""

    errors: dict[str, Finding] = field(default_factory=dict)
    """By their text, so that none is reported twice."""
    warnings: list[Finding] = field(default_factory=list)
    passed_over: list[Finding] = field(default_factory=list)
    """What was not read and cannot be data, such as a title. What could be data is a warning."""

    def error(self, finding: Finding) -> None:
        if len(self.errors) == MOST_ERRORS:
            raise InputError([*self.errors.values(), Finding("", tr("reading stopped here"))])
        finding = finding.in_current_language()  # a bad cell is found before the language is known
        self.errors[str(finding)] = finding

    def warn(self, problem: str, fix: str, place: str) -> None:
        self.warnings.append(Finding("", problem, fix, place=place))


class Ledger:
    """Every cell starts as unread, so that one which the reader overlooks is still reported."""

    def __init__(
        self, grid: Grid, messages: Messages, could_be_data: Callable[[Any], bool]
    ) -> None:
        self.grid = grid
        self.messages = messages
        self.could_be_data = could_be_data
        self._unread = {row: set(cells) for row, cells in grid.rows.items()}
        self._passed_over: set[Position] = set()
        self._warning_count = 0
        self._last_passed: Finding | None = None
        self._last_passed_cells: list[Position] = []

    def use(self, row: int, columns: Iterable[int]) -> None:
        self._unread[row].difference_update(columns)

    def warn(self, cells: list[Position], problem: str, fix: str) -> None:
        """Past `MOST_OF_A_KIND` for one table, warnings are listed with what was passed over."""
        self._warning_count += 1
        finding = Finding("", problem, fix, place=self.grid.span(cells))
        if self._warning_count > MOST_OF_A_KIND:
            self.messages.passed_over.append(finding)
        else:
            self.messages.warnings.append(finding)

    def pass_over(self, cells: list[Position], reason: str, fix: str = "") -> None:
        """Leave cells of one row or column unread. With a `fix` they draw a warning."""
        if not cells:
            return
        for row, column in cells:
            self._unread[row].discard(column)
        self._passed_over.update(cells)
        if fix:
            problem = self._quoted_with(reason, cells[0])
            self.warn(cells, tr("{problem}, and was not read", problem=problem), fix)
            return
        if self._continues_last_finding(cells, reason):
            self.messages.passed_over.pop()
            cells = [self._last_passed_cells[0], *cells]
        finding = Finding("", self._quoted_with(reason, cells[0]), place=self.grid.span(cells))
        self.messages.passed_over.append(finding)
        self._last_passed = finding
        self._last_passed_cells = cells

    def pass_each(self, cells: Iterable[Position], reason: str) -> None:
        """Pass over cells one by one, with a warning for any that looks like data."""
        for row, column in cells:
            is_doubtful = self.could_be_data(self.grid.rows[row][column])
            fix = tr("Move or delete it.") if is_doubtful else ""
            self.pass_over([(row, column)], reason, fix)

    def close(self) -> None:
        """Report what nothing has read, and what was read although the user may not see it."""
        unread = [
            (row, column) for row, columns in self._unread.items() for column in sorted(columns)
        ]
        self.pass_each(unread, tr("is outside the table's data"))
        self._warn_of_marked_cells()
        unlisted = self._warning_count - MOST_OF_A_KIND
        if unlisted > 0:
            problem = tr("{count} more like the above", count=fixed(unlisted))
            self.messages.warn(problem, tr("check --json lists them."), self.grid.place())

    def _continues_last_finding(self, cells: list[Position], reason: str) -> bool:
        """Neighbours in a row that are passed over for one reason share one finding."""
        findings = self.messages.passed_over
        if not findings or findings[-1] is not self._last_passed:
            return False
        first_row, _ = self._last_passed_cells[0]
        last_row, last_column = self._last_passed_cells[-1]
        is_next_in_row = first_row == last_row and cells == [(last_row, last_column + 1)]
        return is_next_in_row and findings[-1].problem.endswith(reason)

    def _quoted_with(self, reason: str, cell: Position) -> str:
        """The start of a cell's text, and then the reason: "'Draft' is above the header"."""
        row, column = cell
        text = text_of(self.grid.rows[row][column])
        if len(text) > _LONGEST_QUOTE:
            text = text[:_LONGEST_QUOTE] + "…"
        return tr("{text!r} {why}", text=text, why=reason)

    def _warn_of_marked_cells(self) -> None:
        """One warning for each row or column with cells that are hidden or struck through."""
        groups = defaultdict(list)
        for cell, mark in self.grid.marks.items():
            if cell not in self._passed_over:
                groups[mark].append(cell)
        for (how, _), cells in groups.items():
            problem = tr("is {how}, but was read", how=tr(how))
            self.warn(cells, problem, tr("Delete it if it should not count."))
