"""Writes a report in the format that its name says."""

from __future__ import annotations

from pathlib import Path

from linoplan.errors import bad_input
from linoplan.io.netcdf import FilePath
from linoplan.report.attention import attention_tables, headline
from linoplan.report.contents import report_tables
from linoplan.report.explanation import Explanation
from linoplan.solution.solution import Solution


def report_format(path: FilePath) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".xlsx"):
        fix = "End the name in .html or .xlsx."
        raise bad_input("", "is not a format of reports", fix, str(path))
    return suffix


def write_report(plan: Solution, why: Explanation, path: FilePath) -> None:
    title = str(plan.attrs.get("title") or "Production and sales plan")
    if report_format(path) == ".html":
        from linoplan.report.page import write_plan_page

        write_plan_page(plan, why, title, path)
        return
    from linoplan.report.excel import write_tables

    tables, attention = report_tables(plan, why), attention_tables(plan)
    summary = [tables.pop("goals"), attention["full_terminals"], attention["stock_by_family"]]
    lines = [*headline(plan), *(("Warning", warning) for warning in plan.warnings)]
    write_tables(path, title, lines, summary, tables)
