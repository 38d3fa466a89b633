"""Plans side by side: what differs in their inputs, and what that did."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import pandas as pd
import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath
from linoplan.planning.plan import Plan
from linoplan.planning.whatif.comparison_tables import (
    Entry,
    comparison_tables,
    objective_figure,
    on_shared_periods,
    periods_note,
    summary,
)
from linoplan.planning.whatif.scenario_results import Sweep
from linoplan.results.report import terminal
from linoplan.results.report.files import report_format
from linoplan.results.report.notebook import notebook_html, table_html
from linoplan.results.report.table import Table
from linoplan.text.language import language, tr, translatable
from linoplan.text.wording import choose_from

SHOWN_WHOLE = ("periods", "summary", "deviations")
ROWS_ON_SCREEN = 8
ROWS_ON_PAGE = 25
SECTIONS = {
    "periods": translatable("Periods"),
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
    """Several plans, each set against the first. Get one from `compare`.

    Printed, it is the summary table.
    """

    def __init__(self, entries: list[Entry]) -> None:
        self._whole_entries = entries
        self._language = language()
        self._tables_by_language: dict[str, dict[str, Table]] = {}

    def table(self, name: str) -> pd.DataFrame:
        """One table of the comparison.

        Parameters
        ----------
        name : str
            One of "summary", "inputs", "deviations", "demand", "grades", "terminals" and "stock".
            Plans with money also have "margin", and those that decide what to make have "made"
            and "feed". Plans whose periods differ have "periods".

        Returns
        -------
        pandas.DataFrame
            The table's rows.

        Raises
        ------
        InputError
            If there is no such table.
        """
        with using_language(self._language):
            if name not in self._tables:
                problem = tr("{name!r} is unknown", name=name)
                raise bad_input("table", problem, choose_from(name, list(self._tables)))
            return self._tables[name].frame

    def show(self, rows: int | None = ROWS_ON_SCREEN, *, language: str | None = None) -> None:
        """Print the tables.

        Parameters
        ----------
        rows : int or None, optional
            How many rows of each long table to print. None prints all.
        language : {"en", "pt"}, optional
            By default it is the one that the comparison was made in.
        """
        with using_language(language or self._language):
            console = terminal.new_console()
            for table in self._shortened_tables(rows):
                terminal.print_table(console, table)

    def report(self, path: FilePath, *, language: str | None = None) -> None:
        """Write the comparison, as one offline page or as a workbook.

        Parameters
        ----------
        path : str or path-like
            The file to write. Its name ends in .html or .xlsx.
        language : {"en", "pt"}, optional
            By default it is the one that the comparison was made in.

        Raises
        ------
        InputError
            If the name has another ending, or the file cannot be written.
        """
        with using_language(language or self._language):
            title = tr("Comparison with {name}", name=self._entries[0].name)
            if report_format(path) == ".xlsx":
                self._write_workbook(path, title)
            else:
                self._write_page(path, title)

    def _write_workbook(self, path: FilePath, title: str) -> None:
        from linoplan.results.report.excel import write_tables

        sheets = {tr(SECTIONS[name]): table for name, table in self._tables.items()}
        write_tables(path, title, [], [], sheets)

    def _write_page(self, path: FilePath, title: str) -> None:
        from linoplan.results.report.html import figure_html, folded, scrolling, write_page

        sections = {}
        for name, table in self._tables.items():
            shown = table if name in SHOWN_WHOLE else table.head(ROWS_ON_PAGE)
            parts = [scrolling(shown)]
            if shown is not table:
                parts.append(folded(tr("All rows"), scrolling(table)))
            sections[tr(SECTIONS[name])] = parts
        sections[tr("Summary")].append(figure_html(objective_figure(self._entries)))
        write_page(path, title, [], sections)

    def _summary(self) -> Table:
        """Of each plan's whole horizon, as a sweep stores it."""
        return summary(self._whole_entries)

    def _notes(self) -> list[str]:
        note = periods_note(self._entries)
        return [note] if note else []

    @cached_property
    def _entries(self) -> list[Entry]:
        return on_shared_periods(self._whole_entries)

    @property
    def _tables(self) -> dict[str, Table]:
        if language() not in self._tables_by_language:
            self._tables_by_language[language()] = comparison_tables(self._entries)
        return self._tables_by_language[language()]

    def _shortened_tables(self, rows: int | None) -> list[Table]:
        tables = []
        for name, table in self._tables.items():
            if rows is None or name in SHOWN_WHOLE:
                tables.append(table)
            elif name == "inputs":  # they are the cause of all the rest
                tables.append(table.head(3 * rows))
            else:
                tables.append(table.head(rows))
        return tables

    def __repr__(self) -> str:
        with using_language(self._language):
            table = summary(self._entries)
            rows = pd.DataFrame(table.texts(), columns=table.headings).to_string(index=False)
            return "\n".join([*self._notes(), rows])

    def _repr_html_(self) -> str:
        with using_language(self._language):
            tables = self._shortened_tables(ROWS_ON_SCREEN)
            return notebook_html([table_html(table) for table in tables])


def compare(*plans: Plan | Sweep | Mapping[str, Plan], language: str | None = None) -> Comparison:
    """Say what differs between the inputs of some plans, and what that did to their results.

    Of plans whose periods differ, such as a plan and its replan after a roll, only the periods that
    all share are compared. If they share none, their whole horizons are.

    Parameters
    ----------
    *plans : Plan, Sweep or dict of str to Plan
        Two or more plans, a sweep, or plans by name. Each is set against the first.
    language : {"en", "pt"}, optional
        By default it is the setting of the first plan's case.

    Returns
    -------
    Comparison
        Tables to read, print or write as a report.

    Raises
    ------
    InputError
        If there are fewer than two plans, or something is not a plan.

    Examples
    --------
    >>> import linoplan
    >>> case = linoplan.examples.pfin4()
    >>> lean = linoplan.edit.set_value(case, "demand", 400, quarter="Q2")
    >>> comparison = linoplan.compare({"now": linoplan.solve(case), "lean": linoplan.solve(lean)})
    >>> comparison.table("inputs")
      Scenario Variable Where     Change
    0     lean   demand    Q2  450 → 400
    """
    first_case = _first_case(plans[0]) if plans else None
    with using_language(language, getattr(first_case, "attrs", None)):
        entries = []
        for number, item in enumerate(plans, start=1):
            if isinstance(item, Sweep):
                entries += [_scenario_entry(item, name) for name in item]
            elif isinstance(item, Mapping):
                entries += [_plan_entry(name, plan) for name, plan in item.items()]
            else:
                entries.append(_plan_entry(tr("plan {number}", number=number), item))
        if len(entries) < 2:
            problem = tr("there is nothing to compare")
            raise bad_input("", problem, tr("Give two plans, or a sweep."))
        return Comparison(entries)


def _first_case(item: object) -> xr.Dataset | None:
    """The case of the first plan in an argument of `compare`, which is not yet checked."""
    if isinstance(item, Mapping):
        item = next(iter(item.values()), None)
    if isinstance(item, Sweep):
        return item.case(next(iter(item)))
    return getattr(item, "case", None)


def _scenario_entry(sweep: Sweep, name: str) -> Entry:
    outcome = sweep._outcomes[name]
    solution = None if outcome.results is None else sweep.plan(name)._solution
    return Entry(name, outcome.status, sweep.case(name), solution)


def _plan_entry(name: str, plan: object) -> Entry:
    if not isinstance(plan, Plan):
        raise bad_input("", tr("{name} is not a plan", name=name), tr("Solve the case first."))
    return Entry(str(name), plan.status, plan.case, plan._solution)
