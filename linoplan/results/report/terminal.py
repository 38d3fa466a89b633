"""Tables and summaries on a terminal. Labels go in as plain text, never as markup."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

import rich.table
from rich.console import Console
from rich.text import Text

from linoplan.results.report.attention import attention_tables
from linoplan.results.report.explanation import Explanation
from linoplan.results.report.headline import Line, headline
from linoplan.results.report.table import Table, translated
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import printable

ROWS_ON_SCREEN = 4
MANY_COLUMNS = 10
"""A table with so many has one space between its columns, and not two."""


def new_console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal and not console.is_jupyter:
        console.width = 10_000  # a file or a pipe has no edge to wrap at
    return console


def plain(text: str, style: str = "") -> Text:
    """Text that is printed as it stands, with its control characters shown as escapes."""
    return Text(printable(text), style=style)


def print_summary(plan: Solution, why: Explanation) -> None:
    """The one-screen summary: the headline, what would help most, and what needs attention."""
    console = new_console()
    title = plan.attrs.get("title")
    if title:
        console.print(plain(str(title), "bold"))
    _print_headline(console, headline(plan))
    _print_actions(console, why)
    for table in attention_tables(plan).values():
        print_table(console, table.head(ROWS_ON_SCREEN))


def print_table(console: Console, table: Table) -> None:
    console.print()
    if table.frame.empty:
        console.print(plain(tr(table.empty)))
        return
    console.print(plain(translated(table.title), "bold"))
    console.print(_rich_table(table))
    if table.note:
        console.print(plain(tr(table.note), "dim"))


def print_text(text: str) -> None:
    """Print lists under their headings: headings in bold, and entries wrapped under their dash."""
    console = new_console()
    lines = printable(text).splitlines()
    for line, next_line in zip(lines, [*lines[1:], ""], strict=True):
        is_heading = next_line.startswith("- ") and not line.startswith("- ")
        wrapped = textwrap.fill(line, console.width, subsequent_indent="  ", break_on_hyphens=False)
        console.print(Text(wrapped, style="bold" if is_heading else ""))


def print_warnings(console: Console, warnings: Iterable[str], most: int = 1000) -> None:
    """Print the first `most` warnings, and count the rest."""
    warnings = list(warnings)
    heading = tr("Warning")
    for warning in warnings[:most]:
        console.print(plain(f"{heading}: {warning}", "yellow"))
    rest = len(warnings) - most
    if rest > 0:
        console.print(tr("... and {count} more warnings, stored in the plan.", count=rest))


def _print_headline(console: Console, lines: list[Line]) -> None:
    longest_name = max(len(name) for name, _ in lines)
    width = max(10, longest_name) + 2
    for name, text in lines:
        console.print(Text.assemble((name.ljust(width), "bold"), plain(text)))


def _print_actions(console: Console, why: Explanation) -> None:
    actions = why._actions()
    if not actions:
        return
    heading = tr("What would help most")
    console.print(plain(f"\n{heading}", "bold"))
    console.print(plain("\n".join(f"- {action}" for action in actions)))
    if why._is_abridged:
        console.print(plain(tr("These are not confirmed: linoplan explain does that."), "dim"))


def _rich_table(table: Table) -> rich.table.Table:
    padding = (0, 1) if len(table.frame.columns) < MANY_COLUMNS else (0, 1, 0, 0)
    grid = rich.table.Table(box=None, pad_edge=False, padding=padding, header_style="underline")
    for heading, is_numeric in zip(table.headings, table.numeric, strict=True):
        grid.add_column(plain(heading), justify="right" if is_numeric else "left", overflow="fold")
    for row, texts in enumerate(table.texts()):
        cells = [plain(text) for text in texts]
        if table.marked is not None:
            for column in table.marked[row].nonzero()[0]:
                cells[column] = plain(f"!{texts[column]}", "bold red")
        is_total = table.strong is not None and table.strong[row]
        grid.add_row(*cells, style="bold" if is_total else "")
    return grid
