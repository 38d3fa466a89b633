"""A plan's HTML report. It opens on what needs attention."""

from __future__ import annotations

from dataclasses import replace

from linoplan.io.netcdf import FilePath
from linoplan.report import figures
from linoplan.report.attention import full_terminals, headline
from linoplan.report.contents import report_tables
from linoplan.report.explanation import Explanation
from linoplan.report.html import figure_html, folded, scrolling, warning_html, write_page
from linoplan.report.table import Table
from linoplan.solution.solution import Solution

ROWS_AT_THE_TOP = 5
BY_PRODUCT = ("composition", "prices")


def write_plan_page(plan: Solution, why: Explanation, title: str, path: FilePath) -> None:
    case, tables = plan.case, report_tables(plan, why)
    warnings = [warning_html(text) for text in plan.warnings]
    if more := warnings[ROWS_AT_THE_TOP:]:
        warnings[ROWS_AT_THE_TOP:] = [folded(f"{len(more)} more warnings", "".join(more))]
    wide = [scrolling(tables[name].head(ROWS_AT_THE_TOP)) for name in ("shortfalls", "off_limit")]
    narrow = [
        full_terminals(plan).head(ROWS_AT_THE_TOP),
        *([tables["risk"].head(ROWS_AT_THE_TOP)] if "risk" in tables else []),
        *why._bottleneck_tables(ROWS_AT_THE_TOP).values(),
    ]

    products = case.names("product", figures.worst_first(plan)).tolist()
    families = list(dict.fromkeys(case["primary_family"][plan.flows.primary].tolist()))
    flows = {"All families": figures.flows(plan)}
    if len(families) > 1:
        flows |= {f"Family {family}": figures.flows(plan, family) for family in families}
    side_by_side = f'<div class="row">{"".join(map(scrolling, narrow))}</div>'
    sections = {"Needs attention": [*warnings, *wide, side_by_side]}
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
        folded(table.title, _by_product(table) if name in BY_PRODUCT else scrolling(table))
        for name, table in tables.items()
    ]
    write_page(path, title, headline(plan), sections)


def _by_product(table: Table) -> str:
    if table.frame.empty:
        return scrolling(table)
    groups = table.frame.groupby("Product", sort=False).indices
    order = sorted(groups, key=lambda product: groups[product][0])
    return "".join(
        folded(product, scrolling(replace(table.rows(groups[product]), title=product)))
        for product in order
    )
