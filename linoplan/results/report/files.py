"""Writes a report in the format that its name says."""

from __future__ import annotations

from pathlib import Path

from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath
from linoplan.results.report.attention import attention_tables, headline
from linoplan.results.report.contents import report_tables
from linoplan.results.report.explanation import Explanation
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr


def report_format(path: FilePath) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".xlsx"):
        fix = tr("End the name in .html or .xlsx.")
        raise bad_input("", tr("is not a format of reports"), fix, str(path))
    return suffix


def write_report(plan: Solution, why: Explanation, path: FilePath) -> None:
    why = why._for_reports
    title = str(plan.attrs.get("title") or tr("Production and sales plan"))
    if report_format(path) == ".html":
        from linoplan.results.report.page import write_plan_page

        write_plan_page(plan, why, title, path)
        return
    from linoplan.results.report.excel import write_tables

    tables, attention = report_tables(plan, why), attention_tables(plan)
    summary = [tables["markets"], attention["full_terminals"], attention["stock_by_family"]]
    lines = headline(plan)
    lines += [("" if n else tr("What would help most"), x) for n, x in enumerate(why._actions())]
    lines += [(tr("Warning"), warning) for warning in (*plan.warnings, *why._caveats())]
    write_tables(path, title, lines, summary, tables)
