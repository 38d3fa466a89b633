"""Plans side by side: what differs in their inputs, and what that did."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from linoplan.case.chosen_language import using_language
from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath
from linoplan.planning.plan import Plan
from linoplan.planning.whatif.comparison_tables import (
    Entry,
    comparison_tables,
    objective_figure,
    summary,
)
from linoplan.planning.whatif.scenario_results import Sweep
from linoplan.results.report import terminal
from linoplan.results.report.files import report_format
from linoplan.results.report.notebook import notebook_html, table_html
from linoplan.results.report.table import Table
from linoplan.text.language import language, tr, translatable
from linoplan.text.wording import choose_from

SHOWN_WHOLE = ("summary", "deviations")
ROWS_ON_SCREEN = 8
SECTIONS = {
    "summary": translatable("Summary"),
    "inputs": translatable("Inputs"),
    "deviations": translatable("Deviations"),
    "demand": translatable("Demand"),
    "grades": translatable("Grades"),
    "terminals": translatable("Terminals"),
    "stock": translatable("Stock"),
    "made": translatable("Made"),
    "feed": translatable("Feed"),
    "margin": translatable("Margin"),
}


class Comparison:
    """Each plan against the first. Get one from `compare`."""

    def __init__(self, entries: list[Entry]) -> None:
        self._entries, self._language = entries, language()
        self._built: dict[str, dict[str, Table]] = {}

    def table(self, name: str) -> pd.DataFrame:
        """One of summary, inputs, deviations, demand, grades, terminals and stock.

        Plans with money also have margin, and those that decide what to make have made and feed.
        """
        with using_language(self._language):
            if name not in self._tables:
                problem = tr("{name!r} is unknown", name=name)
                raise bad_input("table", problem, choose_from(name, list(self._tables)))
            return self._tables[name].frame

    def show(self, rows: int | None = ROWS_ON_SCREEN, *, language: str | None = None) -> None:
        """Print the tables, with the first `rows` of the long ones; None prints all."""
        with using_language(language or self._language):
            console = terminal.new_console()
            for table in self._heads(rows).values():
                terminal.print_table(console, table)

    def report(self, path: FilePath, *, language: str | None = None) -> None:
        """Write the comparison as .html or .xlsx."""
        with using_language(language or self._language):
            title, tables = (
                tr("Comparison with {name}", name=self._entries[0].name),
                self._heads(None),
            )
            if report_format(path) == ".xlsx":
                from linoplan.results.report.excel import write_tables

                write_tables(path, title, [], [], {tr(SECTIONS[n]): t for n, t in tables.items()})
                return
            from linoplan.results.report.html import figure_html, folded, scrolling, write_page

            sections = {}
            for name, table in tables.items():
                shown = table if name in SHOWN_WHOLE else table.head(25)
                rest = [] if shown is table else [folded(tr("All rows"), scrolling(table))]
                sections[tr(SECTIONS[name])] = [scrolling(shown), *rest]
            sections[tr("Summary")].append(figure_html(objective_figure(self._entries)))
            write_page(path, title, [], sections)

    def _summary(self) -> Table:
        return summary(self._entries)

    @property
    def _tables(self) -> dict[str, Table]:
        if language() not in self._built:
            self._built[language()] = comparison_tables(self._entries)
        return self._built[language()]

    def _heads(self, rows: int | None) -> dict[str, Table]:
        return {
            name: (
                table
                if rows is None or name in SHOWN_WHOLE
                else table.head(rows * (3 if name == "inputs" else 1))
            )
            for name, table in self._tables.items()
        }

    def __repr__(self) -> str:
        with using_language(self._language):
            table = self._summary()
            return pd.DataFrame(table.texts(), columns=table.headings).to_string(index=False)

    def _repr_html_(self) -> str:
        with using_language(self._language):
            return notebook_html(list(map(table_html, self._heads(ROWS_ON_SCREEN).values())))


def compare(*plans: Plan | Sweep | Mapping[str, Plan], language: str | None = None) -> Comparison:
    """Compare two or more plans, the plans of a sweep, or plans in a dictionary by name."""
    first = plans[0] if plans else None
    if isinstance(first, Mapping):
        first = next(iter(first.values()), None)
    case = (
        first.case(next(iter(first))) if isinstance(first, Sweep) else getattr(first, "case", None)
    )
    with using_language(language, getattr(case, "attrs", None)):
        entries = []
        for number, item in enumerate(plans, start=1):
            if isinstance(item, Sweep):
                for name in item:
                    outcome = item._outcomes[name]
                    solved = None if outcome.results is None else item.plan(name)._solution
                    entries.append(Entry(name, outcome.status, item.case(name), solved))
                continue
            for name, plan in (
                item.items()
                if isinstance(item, Mapping)
                else [(tr("plan {number}", number=number), item)]
            ):
                if not isinstance(plan, Plan):
                    raise bad_input(
                        "", tr("{name} is not a plan", name=name), tr("Solve the case first.")
                    )
                entries.append(Entry(str(name), plan.status, plan.case, plan._solution))
        if len(entries) < 2:
            raise bad_input(
                "", tr("there is nothing to compare"), tr("Give two plans, or a sweep.")
            )
        return Comparison(entries)
