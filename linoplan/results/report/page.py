"""A plan's HTML report. It opens on what needs attention."""

from __future__ import annotations

from dataclasses import replace

from linoplan.io.atomic import FilePath
from linoplan.results.report import figures
from linoplan.results.report.attention import full_terminals, headline
from linoplan.results.report.contents import report_tables
from linoplan.results.report.explanation import Explanation
from linoplan.results.report.html import (
    figure_html,
    folded,
    list_html,
    scrolling,
    warning_html,
    write_page,
)
from linoplan.results.report.table import Table, translated
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr

ROWS_AT_THE_TOP = 5
FOLDED_BY = {"composition": "Product", "prices": "Product", "blends": "Period"}


def write_plan_page(plan: Solution, why: Explanation, title: str, path: FilePath) -> None:
    case, tables = plan.case, report_tables(plan, why)
    warnings = [warning_html(text) for text in (*why._caveats(), *plan.warnings)]
    if more := warnings[ROWS_AT_THE_TOP:]:
        warnings[ROWS_AT_THE_TOP:] = [
            folded(tr("{count} more warnings", count=len(more)), "".join(more))
        ]
    wide = [scrolling(tables[name].head(ROWS_AT_THE_TOP)) for name in ("shortfalls", "off_limit")]
    narrow = [
        full_terminals(plan).head(ROWS_AT_THE_TOP),
        *([tables["risk"].head(ROWS_AT_THE_TOP)] if "risk" in tables else []),
    ]

    products = case.names("product", figures.worst_first(plan)).tolist()
    families = list(dict.fromkeys(case["primary_family"][plan.flows.primary].tolist()))
    flows = {tr("All families"): figures.flows(plan)}
    if len(families) > 1:
        flows |= {
            tr("Family {family}", family=family): figures.flows(plan, family) for family in families
        }
    side_by_side = f'<div class="row">{"".join(map(scrolling, narrow))}</div>'
    actions = list_html(tr("What would help most"), why._actions())
    levers = "".join(map(scrolling, why._bottleneck_tables(ROWS_AT_THE_TOP).values()))
    sections = {
        "Needs attention": [*warnings, actions, *wide, side_by_side],
        "Sales": [scrolling(tables.pop(name)) for name in ("markets", "deliveries")],
        "Bottlenecks": [f'<div class="row">{levers}</div>'],
    }
    if case.axes["parameter"]:
        sections["Compliance"] = [figure_html(figures.compliance(plan))]
        grades = {product: figures.grades(plan, product) for product in products}
        sections["Grades"] = [figure_html(grades, "Product")]
    if "prices" in tables and (bridges := figures.price_bridges(plan)):
        sections["Prices"] = [figure_html(bridges, "Product")]
    if "processes" in tables:
        sections["Processes"] = [
            figure_html(figures.processes(plan)),
            scrolling(tables.pop("processes")),
        ]
    if families:
        sections["Ore flow"] = [figure_html(flows, "Show")]
    if case.axes["terminal"]:
        sections["Terminals"] = [figure_html(figures.terminals(plan))]
    if "ships" in tables:
        sections["Ships"] = [scrolling(tables.pop("ships"))]
    sections["Stock"] = [figure_html(figures.stock(plan))]
    if "stock_limits" in tables:
        sections["Stock"].append(figure_html(figures.yards(plan)))
    sections["Tables"] = [
        folded(
            translated(table.title),
            _by(table, FOLDED_BY[name]) if name in FOLDED_BY else scrolling(table),
        )
        for name, table in tables.items()
    ]
    write_page(path, title, headline(plan), sections)


def _by(table: Table, column: str) -> str:
    if table.frame.empty:
        return scrolling(table)
    groups = table.frame.groupby(column, sort=False).indices
    return "".join(
        folded(name := table.shown(label), scrolling(replace(table.rows(rows), title=name)))
        for label, rows in sorted(groups.items(), key=lambda group: group[1][0])
    )
