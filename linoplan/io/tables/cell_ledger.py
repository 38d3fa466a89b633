"""Accounts for the cells of a table: each one is used, or reported as passed over."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from linoplan.case.findings import MOST_ERRORS, MOST_OF_A_KIND
from linoplan.errors import Finding, InputError
from linoplan.io.cells.grid import Cell, Grid, text_of
from linoplan.text.language import tr
from linoplan.text.wording import fixed


@dataclass
class Messages:
    """What the user will hear about the tables of one case."""

    errors: dict[str, Finding] = field(default_factory=dict)
    warnings: list[Finding] = field(default_factory=list)
    passed_over: list[Finding] = field(default_factory=list)
    """What was not read and cannot be data. What could be is a warning."""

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
        self.grid, self.messages, self.could_be_data = grid, messages, could_be_data
        self._unread = {number: set(cells) for number, cells in grid.rows.items()}
        self._passed: set[Cell] = set()
        self._warned = 0
        self._last: tuple[Finding, list[Cell]] = Finding("", ""), []

    def warn(self, cells: list[Cell], problem: str, fix: str) -> None:
        self._warned += 1
        finding = Finding("", problem, fix, place=self.grid.span(cells))
        many = self._warned > MOST_OF_A_KIND
        (self.messages.passed_over if many else self.messages.warnings).append(finding)

    def use(self, row: int, columns: Iterable[int]) -> None:
        self._unread[row].difference_update(columns)

    def pass_over(self, cells: list[Cell], reason: str, fix: str = "") -> None:
        """Cells of one row or column. With a `fix` they could be data, and draw a warning."""
        if not cells:
            return
        for row, column in cells:
            self._unread[row].discard(column)
        self._passed.update(cells)
        passed = self.messages.passed_over
        last, run = self._last
        if not fix and passed and passed[-1] is last and last.problem.endswith(reason):
            row, column = run[-1]
            if cells == [(row, column + 1)] and run[0][0] == row:
                cells = [run[0], *cells]  # neighbours in a row make one line
                passed.pop()
        text = text_of(self.grid.rows[cells[0][0]][cells[0][1]])
        problem = tr("{text!r} {why}", text=text[:40] + "…" * (len(text) > 40), why=reason)
        if fix:
            self.warn(cells, tr("{problem}, and was not read", problem=problem), fix)
        else:
            passed.append(Finding("", problem, place=self.grid.span(cells)))
            self._last = passed[-1], cells

    def pass_each(self, cells: Iterable[Cell], reason: str) -> None:
        """One by one, with a warning for any that looks like data."""
        for row, column in cells:
            is_doubtful = self.could_be_data(self.grid.rows[row][column])
            self.pass_over([(row, column)], reason, tr("Move or delete it.") if is_doubtful else "")

    def close(self) -> None:
        """Report what nothing has read, and what was read although the user may not see it."""
        left = [(row, c) for row, columns in self._unread.items() for c in sorted(columns)]
        self.pass_each(left, tr("is outside the table's data"))
        marked = defaultdict(list)
        for cell, (mark, line) in self.grid.marks.items():
            if cell not in self._passed:
                marked[mark, line].append(cell)
        for (mark, _), cells in marked.items():
            self.warn(
                cells,
                tr("is {how}, but was read", how=tr(mark)),
                tr("Delete it if it should not count."),
            )
        if (more := self._warned - MOST_OF_A_KIND) > 0:
            problem = tr("{count} more like the above", count=fixed(more))
            self.messages.warn(problem, tr("check --json lists them."), self.grid.place())
