"""Plans side by side: what differs in their inputs, and what that did."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import pandas as pd

from linoplan.errors import bad_input
from linoplan.io.netcdf import FilePath
from linoplan.plan import Plan
from linoplan.report import terminal
from linoplan.report.files import report_format
from linoplan.report.notebook import notebook_html, table_html
from linoplan.report.table import Table
from linoplan.whatif.comparison_tables import Entry, comparison_tables, objective_figure, summary
from linoplan.whatif.scenario_results import Sweep
from linoplan.wording import choose_from

SHOWN_WHOLE = ("summary", "deviations")
ROWS_ON_SCREEN = 8


class Comparison:
    """Each plan against the first. Get one from `compare`."""

    def __init__(self, entries: list[Entry]) -> None:
        self._entries = entries

    def table(self, name: str) -> pd.DataFrame:
        """One of summary, inputs, deviations, demand, grades, terminals and stock.

        Plans with money also have margin, and those that decide what to make have made and feed.
        """
        if name not in self._tables:
            raise bad_input("table", f"{name!r} is unknown", choose_from(name, list(self._tables)))
        return self._tables[name].frame

    def show(self, rows: int | None = ROWS_ON_SCREEN) -> None:
        """Print the tables, with the first `rows` of the long ones; None prints all."""
        console = terminal.new_console()
        for table in self._heads(rows):
            terminal.print_table(console, table)

    def report(self, path: FilePath) -> None:
        """Write the comparison as .html or .xlsx."""
        title = f"Comparison with {self._entries[0].name}"
        if report_format(path) == ".xlsx":
            from linoplan.report.excel import write_tables

            write_tables(path, title, [], [], self._tables)
            return
        from linoplan.report.html import figure_html, folded, scrolling, write_page

        sections = {}
        for name, table in self._tables.items():
            shown = table if name in SHOWN_WHOLE else table.head(25)
            rest = [] if shown is table else [folded("All rows", scrolling(table))]
            sections[name.capitalize()] = [scrolling(shown), *rest]
        sections["Summary"].append(figure_html(objective_figure(self._entries)))
        write_page(path, title, [], sections)

    def _summary(self) -> Table:
        return summary(self._entries)

    @cached_property
    def _tables(self) -> dict[str, Table]:
        return comparison_tables(self._entries)

    def _heads(self, rows: int | None) -> list[Table]:
        if rows is None:
            return list(self._tables.values())
        return [
            table if name in SHOWN_WHOLE else table.head(rows * (3 if name == "inputs" else 1))
            for name, table in self._tables.items()
        ]

    def __repr__(self) -> str:
        return self.table("summary").to_string(index=False)

    def _repr_html_(self) -> str:
        return notebook_html(list(map(table_html, self._heads(ROWS_ON_SCREEN))))


def compare(*plans: Plan | Sweep | Mapping[str, Plan]) -> Comparison:
    """Compare two or more plans, the plans of a sweep, or plans in a dictionary by name."""
    entries = []
    for number, item in enumerate(plans, start=1):
        if isinstance(item, Sweep):
            for name in item:
                outcome = item._outcomes[name]
                solved = None if outcome.results is None else item.plan(name)._solution
                entries.append(Entry(name, outcome.status, item.case(name), solved))
            continue
        for name, plan in item.items() if isinstance(item, Mapping) else [(f"plan {number}", item)]:
            if not isinstance(plan, Plan):
                raise bad_input("", f"{name} is not a plan", "Solve the case first.")
            entries.append(Entry(str(name), plan.status, plan.case, plan._solution))
    if len(entries) < 2:
        raise bad_input("", "there is nothing to compare", "Give two plans, or a sweep.")
    return Comparison(entries)
