"""A plan's HTML report. It opens on what needs attention."""

from __future__ import annotations

from dataclasses import replace

from linoplan.io.atomic import FilePath
from linoplan.results.report import figures
from linoplan.results.report.attention import full_terminals
from linoplan.results.report.contents import report_tables
from linoplan.results.report.explanation import Explanation
from linoplan.results.report.headline import headline
from linoplan.results.report.html import (
    figure_html,
    figure_menu_html,
    folded,
    list_html,
    scrolling,
    side_by_side,
    warning_html,
    write_page,
)
from linoplan.results.report.table import Table, translated
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr

ROWS_AT_THE_TOP = 5
IN_OWN_SECTIONS = ("markets", "deliveries", "processes", "ships")
"""The other tables are folded away at the end."""
FOLDED_BY = {"composition": "Product", "prices": "Product", "blends": "Period"}
"""Long tables are folded once more, by the labels in one column."""


def write_plan_page(plan: Solution, why: Explanation, title: str, path: FilePath) -> None:
    tables = report_tables(plan, why)
    bottlenecks = why._bottleneck_tables(ROWS_AT_THE_TOP)
    sections = {  # an empty one is left out
        "Needs attention": _needs_attention(plan, why, tables),
        "Sales": [scrolling(tables["markets"]), scrolling(tables["deliveries"])],
        "Bottlenecks": [side_by_side(list(bottlenecks.values()))],
        "Compliance": _compliance(plan),
        "Grades": _grades(plan),
        "Prices": _prices(plan, tables),
        "Processes": _processes(plan, tables),
        "Ore flow": _ore_flow(plan),
        "Terminals": _terminals(plan),
        "Ships": _ships(tables),
        "Stock": _stock(plan, tables),
        "Tables": _other_tables(tables),
    }
    write_page(path, title, headline(plan), sections)


def _needs_attention(plan: Solution, why: Explanation, tables: dict[str, Table]) -> list[str]:
    narrow_tables = [full_terminals(plan)]
    if "risk" in tables:
        narrow_tables.append(tables["risk"])
    return [
        *_warnings([*why._caveats(), *plan.warnings]),
        list_html(tr("What would help most"), why._actions()),
        scrolling(tables["shortfalls"].head(ROWS_AT_THE_TOP)),
        scrolling(tables["off_limit"].head(ROWS_AT_THE_TOP)),
        side_by_side([table.head(ROWS_AT_THE_TOP) for table in narrow_tables]),
    ]


def _warnings(texts: list[str]) -> list[str]:
    """The first few in view, and the rest folded."""
    warnings = [warning_html(text) for text in texts]
    first, rest = warnings[:ROWS_AT_THE_TOP], warnings[ROWS_AT_THE_TOP:]
    if not rest:
        return first
    return [*first, folded(tr("{count} more warnings", count=len(rest)), "".join(rest))]


def _compliance(plan: Solution) -> list[str]:
    if not plan.case.axes["parameter"]:
        return []
    return [figure_html(figures.compliance(plan))]


def _grades(plan: Solution) -> list[str]:
    if not plan.case.axes["parameter"]:
        return []
    products = plan.case.names("product", figures.worst_first(plan)).tolist()
    by_product = {product: figures.grades(plan, product) for product in products}
    return [figure_menu_html("Product", by_product)]


def _prices(plan: Solution, tables: dict[str, Table]) -> list[str]:
    if "prices" not in tables:
        return []
    by_product = figures.price_bridges(plan)
    return [figure_menu_html("Product", by_product)] if by_product else []


def _processes(plan: Solution, tables: dict[str, Table]) -> list[str]:
    if "processes" not in tables:
        return []
    return [figure_html(figures.processes(plan)), scrolling(tables["processes"])]


def _ore_flow(plan: Solution) -> list[str]:
    families = list(dict.fromkeys(plan.case["primary_family"][plan.flows.primary].tolist()))
    if not families:
        return []
    choices = {tr("All families"): figures.flows(plan)}
    if len(families) > 1:
        for family in families:
            choices[tr("Family {family}", family=family)] = figures.flows(plan, family)
    return [figure_menu_html("Show", choices)]


def _terminals(plan: Solution) -> list[str]:
    if not plan.case.axes["terminal"]:
        return []
    return [figure_html(figures.terminals(plan))]


def _ships(tables: dict[str, Table]) -> list[str]:
    if "ships" not in tables:
        return []
    return [scrolling(tables["ships"])]


def _stock(plan: Solution, tables: dict[str, Table]) -> list[str]:
    parts = [figure_html(figures.stock(plan))]
    if "stock_limits" in tables:
        parts.append(figure_html(figures.yards(plan)))
    return parts


def _other_tables(tables: dict[str, Table]) -> list[str]:
    parts = []
    for name, table in tables.items():
        if name in IN_OWN_SECTIONS:
            continue
        if name in FOLDED_BY and not table.frame.empty:
            content = _folded_by(table, FOLDED_BY[name])
        else:
            content = scrolling(table)
        parts.append(folded(translated(table.title), content))
    return parts


def _folded_by(table: Table, column: str) -> str:
    """A folded table for each label of a column, in the order in which they first appear."""
    rows_by_label = table.frame.groupby(column, sort=False).indices
    parts = []
    for label in sorted(rows_by_label, key=lambda label: rows_by_label[label][0]):
        title = table.shown(label)
        part = replace(table.rows(rows_by_label[label]), title=title)
        parts.append(folded(title, scrolling(part)))
    return "".join(parts)
