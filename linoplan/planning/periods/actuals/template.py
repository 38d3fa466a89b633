"""Writes a workbook for actuals: the planned figures, and beside each an empty cell to fill in."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from linoplan.case.case import Case
from linoplan.case.chosen_language import using_language
from linoplan.case.schema import TIME
from linoplan.errors import bad_input
from linoplan.io.atomic import FilePath
from linoplan.io.layout import NO, YES, word
from linoplan.io.tables.workbook_out import HEADER_ROW, SPARE_ROWS
from linoplan.io.xlsx import HEADER, TITLE, Exact, check_fits, fit_row, new_workbook
from linoplan.planning.periods.actuals.layout import SUBJECTS
from linoplan.planning.periods.actuals.pages import Page, Pair, labels_of, pages_of
from linoplan.planning.periods.past.actuals import check_drop
from linoplan.planning.plan import Plan
from linoplan.results.report.table import decimals_for
from linoplan.text.language import language as current_language
from linoplan.text.language import tr
from linoplan.text.wording import listing

_AS_TEXT = {"num_format": "@"}  # keeps 007 and 1/2 as typed
_HEADING = HEADER | _AS_TEXT | {"text_wrap": True, "valign": "bottom"}
_NOTE = {"italic": True, "font_color": "#555555"}
_PLANNED = {"font_color": "#555555", "align": "right"}
_TO_FILL = {"bg_color": "#FFF8DC", "border": 1, "border_color": "#D9D9D9", "align": "right"}
_FIGURE_WIDTH = 14
_HEADER_HEIGHT = 32  # points, for two lines
_TOPIC_WIDTH = 24
_TEXT_WIDTH = 105
_SAILED = "sailed"


def actuals_template(
    plan: Plan, path: FilePath, *, drop: int = 1, language: str | None = None
) -> None:
    """Write a workbook in which to type what really happened, for `roll_forward`.

    It has the planned figures of the dropped periods beside empty cells for the actual ones:
    deliveries, making and feed, stock, assays and ships. An empty cell means "as planned".

    Parameters
    ----------
    plan : Plan
        The plan whose first periods are past.
    path : str or path-like
        A name that ends in `.xlsx`. A file that is there already is replaced.
    drop : int, default 1
        How many periods are past. Give `roll_forward` the same number.
    language : {"en", "pt"}, optional
        Of the headings and instructions. The default is the case's.

    Raises
    ------
    InputError
        If the plan has fewer periods than `drop`, or the file cannot be written.

    Examples
    --------
    >>> import linoplan
    >>> plan = linoplan.solve(linoplan.examples.pfin4())
    >>> linoplan.actuals_template(plan, "actuals.xlsx")
    >>> roll = linoplan.roll_forward(plan, "actuals.xlsx")
    >>> roll.case.identical(linoplan.roll_forward(plan).case)
    True
    """
    with using_language(language, getattr(getattr(plan, "case", None), "attrs", None)):
        if not isinstance(plan, Plan):
            problem = tr("{name} is not a plan", name="plan")
            raise bad_input("", problem, tr("Solve the case first."))
        if Path(path).suffix.lower() != ".xlsx":
            fix = tr("End the name in {suffixes}.", suffixes=".xlsx")
            raise bad_input("", tr("is not a format that linoplan writes"), fix, str(path))
        case = plan._solution.case
        check_drop(case, drop)
        pages = pages_of(plan._solution, drop)
        with new_workbook(path) as book:
            _write_instructions(book, case, drop)
            sheets = [book.add_worksheet(page.name) for page in pages]
            choices = _write_lists(book, case, drop)
            for page, sheet in zip(pages, sheets, strict=True):
                _write_page(book, sheet, page, choices)
            for sheet in book.worksheets():
                sheet.set_landscape()
                sheet.fit_to_pages(1, 0)


def _instructions(case: Case, dropped: int) -> dict[str, str]:
    """By topic."""
    command = "linoplan roll-forward PLAN.nc --actuals FILE.xlsx -o NEXT.xlsx"
    return {
        tr("Filling in"): tr(
            "Type what really happened in the yellow cells. An empty cell means that it went as "
            "planned, so type 0 where there was none. The planned figures are not read."
        ),
        tr("Units"): tr(
            "Masses are wet, in {unit}. Assays are in the units and on the basis of the case.",
            unit=case.mass_unit,
        ),
        tr("Delivered"): tr(
            "It is what the customers got, and not what left the mine: ore that waits at the port "
            "is still stock. If you give one ore of a product, give them all."
        ),
        tr("Stock"): tr(
            "It counts the mine and the port together, and wins over what the other figures give. "
            "Leave it empty where it was not measured."
        ),
        tr("Other rows"): tr("Add a row for anything that happened and was not planned."),
        tr("Next"): command if dropped == 1 else f"{command} --drop {dropped}",
    }


def _write_instructions(book: Any, case: Case, dropped: int) -> None:
    sheet = book.add_worksheet(word("instructions", current_language()))
    sheet.hide_gridlines(2)  # on screen and in print
    sheet.set_column(0, 0, _TOPIC_WIDTH, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, _TEXT_WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
    title = tr("Actuals of {periods}", periods=listing(case.periods[:dropped]))
    sheet.write_string(0, 0, title, book.add_format(TITLE))
    for row, (topic, text) in enumerate(_instructions(case, dropped).items(), start=HEADER_ROW):
        sheet.write_string(row, 0, topic)
        sheet.write_string(row, 1, text)
        fit_row(sheet, row, text, _TEXT_WIDTH)


def _write_lists(book: Any, case: Case, dropped: int) -> dict[str, str]:
    """A hidden sheet of choices. Gives the range that fills each drop-down, by what it offers."""
    language = current_language()
    lists = {dim: labels_of(case, dim) for dim in SUBJECTS}
    lists[TIME] = labels_of(case, TIME)[:dropped]
    lists[_SAILED] = [word(YES, language), word(NO, language), *lists[TIME]]
    sheet = book.add_worksheet(word("lists", language))
    sheet.hide()
    ranges = {}
    for column, (key, choices) in enumerate(lists.items()):
        sheet.write_column(0, column, choices)
        letter = xl_col_to_name(column)
        ranges[key] = f"={quote_sheetname(sheet.name)}!${letter}$1:${letter}${len(choices)}"
    return ranges


def _write_page(book: Any, sheet: Any, page: Page, choices: dict[str, str]) -> None:
    check_fits(HEADER_ROW + 1 + page.height, len(page.keys) + 2 * len(page.pairs), page.name)
    sheet.write_string(0, 0, page.name, book.add_format(TITLE))
    sheet.write_string(1, 0, page.note, book.add_format(_NOTE))
    sheet.set_row(HEADER_ROW, _HEADER_HEIGHT)
    sheet.freeze_panes(HEADER_ROW + 1, len(page.keys))

    for column, (dim, labels) in enumerate(page.keys.items()):
        heading = word("period" if dim == TIME else dim, current_language())
        width = min(60, max(map(len, [heading, *labels])) + 3)
        sheet.set_column(column, column, width, book.add_format(_AS_TEXT))
        sheet.write_string(HEADER_ROW, column, heading, book.add_format(_HEADING))
        sheet.write_column(HEADER_ROW + 1, column, labels)
        _offer(sheet, choices[dim], column, page.height)
    for position, pair in enumerate(page.pairs):
        column = len(page.keys) + 2 * position
        _write_pair(book, sheet, pair, column)
        if pair.is_text:
            _offer(sheet, choices[_SAILED], column + 1, page.height)


def _write_pair(book: Any, sheet: Any, pair: Pair, column: int) -> None:
    unit = f" ({pair.unit})" if pair.unit else ""
    headings = [tr("{name}, planned", name=pair.name) + unit, pair.name + unit]
    sheet.write_row(HEADER_ROW, column, headings, book.add_format(_HEADING | {"align": "right"}))
    sheet.set_column(column, column + 1, _FIGURE_WIDTH)

    shown = _AS_TEXT if pair.is_text else {"num_format": _number_format(pair)}
    planned = book.add_format(_PLANNED | shown)
    to_fill = book.add_format(_TO_FILL | _AS_TEXT if pair.is_text else _TO_FILL)
    for row, value in enumerate(pair.planned.tolist(), start=HEADER_ROW + 1):
        if pair.is_text:
            sheet.write_string(row, column, value, planned)
        elif math.isfinite(value):
            sheet.write_number(row, column, Exact(value), planned)
        sheet.write_blank(row, column + 1, None, to_fill)


def _number_format(pair: Pair) -> str:
    decimals = decimals_for(pair.planned, 4)
    return f"#,##{0:.{decimals}f}"


def _offer(sheet: Any, source: str, column: int, height: int) -> None:
    """Add a drop-down to a column. Anything else may still be typed."""
    rule = {"validate": "list", "source": source, "show_error": False}
    sheet.data_validation(HEADER_ROW + 1, column, HEADER_ROW + height + SPARE_ROWS, column, rule)
