"""Writes a report in the format that its name says."""

from __future__ import annotations

from pathlib import Path

from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath
from linoplan.results.report.attention import full_terminals, stock_left
from linoplan.results.report.contents import report_tables
from linoplan.results.report.explanation import Explanation
from linoplan.results.report.headline import headline
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


def report_format(path: FilePath) -> str:
    """Either ".html" or ".xlsx". Any other name is refused."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".xlsx"):
        fix = tr("End the name in .html or .xlsx.")
        raise bad_input("", tr("is not a format of reports"), fix, str(path))
    return suffix


def write_report(plan: Solution, why: Explanation, path: FilePath) -> None:
    why = why._for_reports
    title = str(plan.attrs.get("title") or tr("Production and sales plan"))
    # Each writer is imported on use, so that a workbook does not wait for plotly.
    if report_format(path) == ".html":
        from linoplan.results.report.page import write_plan_page

        write_plan_page(plan, why, title, path)
    else:
        from linoplan.results.report.excel import write_tables

        tables = report_tables(plan, why)
        summary = [tables["markets"], full_terminals(plan), stock_left(plan)]
        write_tables(path, title, _summary_lines(plan, why), summary, tables)


def _summary_lines(plan: Solution, why: Explanation) -> list[tuple[str, str]]:
    """The named lines of a workbook's first sheet."""
    lines = headline(plan)
    name = tr("What would help most")
    for action in why._actions():
        lines.append((name, action))
        name = ""  # only the first has the name
    for warning in (*plan.warnings, *why._caveats()):
        lines.append((tr("Warning"), warning))
    return lines
