"""Plan against actual as people see it: tables, a page and a workbook."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from linoplan.case.case import Case
from linoplan.io.atomic import FilePath
from linoplan.planning.periods.against.margin_bridge import STEPS
from linoplan.results.report.figures import style
from linoplan.results.report.figures.style import BLUE, GREEN, GRID, VERMILION, Figure, safe
from linoplan.results.report.files import report_format
from linoplan.results.report.money import money_decimals
from linoplan.results.report.price_bridge import ALL_PRODUCTS
from linoplan.results.report.table import Table, decimals_for, only_last_row, titled
from linoplan.text.language import tr, translatable
from linoplan.text.wording import fixed

ROWS_ON_PAGE = 25
MEASURES = {
    "made": translatable("made"),
    "fed": translatable("fed"),
    "shipped": translatable("delivered"),
    "stock": translatable("in stock"),
}
SHEETS = {
    "margin": translatable("Margin"),
    "products": translatable("Products"),
    "product_grades": translatable("Grades of products"),
    "ores": translatable("Ores"),
    "balance": translatable("Mass balance"),
    "ore_grades": translatable("Grades of ores"),
    "ships": translatable("Ships"),
    "ship_grades": translatable("Grades of ships"),
}
"""In the order of the report. On the page they are its sections."""

# Listed for the catalogue, since a table translates its headings only when it is shown.
_HEADINGS = (
    translatable("Ore"),
    translatable("Mass"),
    translatable("Planned"),
    translatable("Actual"),
    translatable("Difference"),
    translatable("Volume"),
    translatable("Blend"),
    translatable("Grade"),
    translatable("Opening stock"),
    translatable("Adjustment"),
    translatable("Closing stock"),
    translatable("At the port"),
    translatable("Planned period"),
    translatable("Actual period"),
)


def shown_tables(frames: dict[str, pd.DataFrame], case: Case) -> dict[str, Table]:
    """The frames with their titles, notes and decimals, and their words in the current language."""
    unit = case.mass_unit
    decimals = decimals_for(frames["ores"]["Planned"], 4)
    nothing = tr("Nothing is delivered.")

    def masses(name: str, title: str, note: str = "", empty: str = "None.") -> Table:
        frame = _in_words(frames[name])
        numbers = frame.select_dtypes("number").columns
        return Table(title, frame, dict.fromkeys(numbers, decimals), note, empty)

    def grades(name: str, title: str, note: str = "") -> Table:
        frame = _in_words(frames[name])
        frame["Difference"] = list(map(_as_precise_as, frame["Planned"], frame["Difference"]))
        return Table(title, frame, note=note)

    as_measured = tr("The actual grade is as measured, or else that of the lots that were blended.")
    of_ores = tr("What was delivered has its lots' grades. The stock has any that were measured.")
    balance = tr(
        "Opening stock + made − fed − delivered + adjustment = closing stock, which includes what "
        "is at the port. The adjustment brings it to the stock that was measured."
    )
    tables = {
        "products": masses(
            "products", tr("Plan against actual by product, {unit}", unit=unit), empty=nothing
        ),
        "product_grades": grades("product_grades", tr("Grades of products"), as_measured),
        "ores": masses("ores", tr("Plan against actual by ore, {unit}", unit=unit)),
        "balance": masses("balance", titled(tr("Mass balance"), unit), balance),
        "ore_grades": grades("ore_grades", tr("Grades of ores"), of_ores),
    }
    if "ships" in frames:
        not_loaded = tr("A ship with no period is not loaded in the periods of this report.")
        tables["ships"] = masses("ships", titled(tr("Ships"), unit), not_loaded)
        tables["ship_grades"] = grades("ship_grades", tr("Grades of ships"), as_measured)
    if "margin" in frames:
        tables["margin"] = replace(_margin_table(frames["margin"], case), empty=nothing)
    return {name: tables[name] for name in SHEETS if name in tables}


def _in_words(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with linoplan's own words translated. The user's labels are left alone."""
    frame = frame.copy()
    if "Mass" in frame:
        frame["Mass"] = [tr(MEASURES[name]) for name in frame["Mass"]]
    if "Row" in frame:
        frame["Row"] = [tr(name) for name in frame["Row"]]
    return frame


def _as_precise_as(grade: float, difference: float) -> float:
    """A grade is shown to four digits, and its difference no further."""
    return round(difference, decimals_for([grade], 4)) + 0.0  # so that none is 0.0, not -0.0


def _margin_table(by_product: pd.DataFrame, case: Case) -> Table:
    money = by_product.drop(columns="Product")
    total = pd.DataFrame([{"Product": tr(ALL_PRODUCTS), **money.sum(skipna=False)}])
    frame = pd.concat([by_product, total], ignore_index=True) if len(by_product) else by_product
    note = tr(
        "Volume is the effect of another mass at the planned margin, blend that of other ores and "
        "lots, and grade that of the measured assays. Costs that belong to no product are left out."
    )
    return Table(
        titled(tr("Change in margin"), case.money_unit.currency),
        frame,
        decimals=dict.fromkeys(money.columns, money_decimals(np.nan_to_num(money.to_numpy(float)))),
        note=note,
        strong=only_last_row(frame),
    )


def write_report(
    path: FilePath, title: str, tables: dict[str, Table], notes: list[str], case: Case
) -> None:
    """As a page or as a workbook, by the ending of its name."""
    lines = _headline(tables, case)
    # Each writer is imported on use, so that a workbook does not wait for plotly.
    if report_format(path) == ".html":
        _write_page(path, title, lines, tables, notes)
    else:
        _write_workbook(path, title, lines, tables, notes)


def _headline(tables: dict[str, Table], case: Case) -> list[tuple[str, str]]:
    """The mass delivered and the margin, each beside its plan."""
    lines = []
    products = tables["products"]
    totals = [(tr("Delivered"), products.frame, case.mass_unit, products.decimals)]
    if "margin" in tables:
        margin = tables["margin"]
        in_all = margin.frame.tail(1)
        totals.append((tr("Margin of products"), in_all, case.money_unit.currency, margin.decimals))
    for name, frame, unit, decimals in totals:
        actual, planned = (
            f"{fixed(frame[column].sum(skipna=False), decimals.get(column, 0))} {unit}".strip()
            for column in ("Actual", "Planned")
        )
        lines.append((name, tr("{actual} (planned {planned})", actual=actual, planned=planned)))
    return lines


def _write_workbook(
    path: FilePath,
    title: str,
    lines: list[tuple[str, str]],
    tables: dict[str, Table],
    notes: list[str],
) -> None:
    from linoplan.results.report.excel import write_tables

    named_notes = [("" if position else tr("Notes"), note) for position, note in enumerate(notes)]
    sheets = {SHEETS[name]: table for name, table in tables.items()}
    write_tables(path, title, [*lines, *named_notes], [], sheets)


def _write_page(
    path: FilePath,
    title: str,
    lines: list[tuple[str, str]],
    tables: dict[str, Table],
    notes: list[str],
) -> None:
    from linoplan.results.report import html

    sections = {}
    for name, table in tables.items():
        shown = table if name == "margin" else table.head(ROWS_ON_PAGE)
        parts = [html.scrolling(shown)]
        if shown is not table:
            parts.append(html.folded(tr("All rows"), html.scrolling(table)))
        if name == "margin" and len(table.frame):
            parts.insert(0, html.figure_menu_html("Product", _bridges(table)))
        sections[SHEETS[name]] = parts
    if notes:
        sections[translatable("Notes")] = [html.list_html(tr("What to check"), notes)]
    html.write_page(path, title, lines, sections)


def _bridges(margin: Table) -> dict[str, Figure]:
    """For all products, and then for each."""
    *products, in_all = margin.frame.to_dict("records")
    return {row["Product"]: _bridge(row, margin) for row in (in_all, *products)}


def _bridge(row: dict[str, float], margin: Table) -> Figure:
    """It starts from 0, since beside the whole margin the steps would be too small to see."""
    decimals = margin.decimals["Planned"]
    names = [*STEPS, "Difference"]
    amounts = np.array([row[name] for name in names]).round(decimals)
    trace = {
        "type": "waterfall",
        "x": [tr(name) for name in names],
        "y": style.numbers(amounts),
        "measure": ["relative" if name in STEPS else "total" for name in names],
        "text": [("+" if amount > 0 else "") + fixed(amount, decimals) for amount in amounts],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+text",
        "totals": {"marker": {"color": BLUE}},
        "increasing": {"marker": {"color": GREEN}},
        "decreasing": {"marker": {"color": VERMILION}},
    }
    title = tr(
        "{title}: from {planned} planned to {actual} actual",
        title=margin.title,
        planned=fixed(row["Planned"], decimals),
        actual=fixed(row["Actual"], decimals),
    )
    yaxis = {"gridcolor": GRID, "tickformat": ",", "automargin": True}
    return style.figure([trace], safe(title), 360, xaxis=style.labelled_axis(), yaxis=yaxis)
