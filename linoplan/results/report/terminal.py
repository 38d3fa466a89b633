"""Tables and summaries on a terminal. Labels go in as plain text, never as markup."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

import rich.table
from rich.console import Console
from rich.text import Text

from linoplan.results.report.attention import attention_tables, headline
from linoplan.results.report.explanation import Explanation
from linoplan.results.report.table import Table, translated
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import printable

ROWS_ON_SCREEN = 4


def new_console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal and not console.is_jupyter:
        console.width = 10_000  # a file or a pipe has no edge to wrap at
    return console


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def print_table(console: Console, table: Table) -> None:
    console.print()
    if table.frame.empty:
        console.print(plain(tr(table.empty)))
        return
    console.print(plain(translated(table.title), "bold"))
    padding = (0, 1) if len(table.frame.columns) < 10 else (0, 1, 0, 0)
    grid = rich.table.Table(box=None, pad_edge=False, padding=padding, header_style="underline")
    for name, numeric in zip(table.headings, table.numeric, strict=True):
        grid.add_column(plain(name), justify="right" if numeric else "left", overflow="fold")
    for row, texts in enumerate(table.texts()):
        cells = [
            plain(f"!{text}", "bold red")
            if table.marked is not None and table.marked[row, column]
            else plain(text)
            for column, text in enumerate(texts)
        ]
        grid.add_row(*cells, style="bold" if table.strong is not None and table.strong[row] else "")
    console.print(grid)
    if table.note:
        console.print(plain(tr(table.note), "dim"))


def print_text(text: str) -> None:
    """Headings in bold, and the lines of a list wrapped under their dash."""
    console, lines = new_console(), printable(text).splitlines()
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        heading = following.startswith("- ") and not line.startswith("- ")
        wrapped = textwrap.fill(line, console.width, subsequent_indent="  ", break_on_hyphens=False)
        console.print(Text(wrapped, style="bold" if heading else ""))


def print_warnings(console: Console, warnings: Iterable[str], most: int = 1000) -> None:
    warnings = list(warnings)
    heading = tr("Warning")
    for warning in warnings[:most]:
        console.print(plain(f"{heading}: {warning}", "yellow"))
    if len(warnings) > most:
        console.print(
            tr("... and {count} more warnings, stored in the plan.", count=len(warnings) - most)
        )


def print_summary(plan: Solution, why: Explanation) -> None:
    console = new_console()
    if title := plan.attrs.get("title"):
        console.print(plain(str(title), "bold"))
    lines = headline(plan)
    width = max(10, *(len(name) for name, _ in lines)) + 2
    for name, text in lines:
        console.print(Text.assemble((name.ljust(width), "bold"), plain(text)))
    if actions := why._actions():
        heading = tr("What would help most")
        console.print(plain(f"\n{heading}", "bold"))
        console.print(plain("\n".join(f"- {action}" for action in actions)))
        if why._most_causes:
            console.print(plain(tr("These are not confirmed: linoplan explain does that."), "dim"))
    for table in attention_tables(plan).values():
        print_table(console, table.head(ROWS_ON_SCREEN))
