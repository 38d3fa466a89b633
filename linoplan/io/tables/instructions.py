"""The words of a workbook's first sheet, which tells a planner how to fill in the others."""

from __future__ import annotations

from collections.abc import Iterable

from linoplan.case.chosen_language import using_language
from linoplan.case.schema import PRIORITIES, SPELLINGS, Input
from linoplan.io.checks.units import UNITS_IN_PORTUGUESE
from linoplan.io.layout import CASE_SHEETS, FIRST_SHEETS, SHEETS, Sheet, heading, key_noun, spelling
from linoplan.text.language import tr, translatable

STEPS = (
    (translatable("How to fill in this workbook"), ""),
    (
        translatable("1. Fill in"),
        translatable(
            "Go through the sheets of a first plan, from left to right. Leave empty any column "
            "that you do not need."
        ),
    ),
    (
        translatable("2. Run"),
        translatable("linoplan solve THIS_FILE.xlsx -o plan.nc --report report.html"),
    ),
    (
        translatable("3. Add more"),
        translatable(
            "Prices, terminals, ships and the rest are optional. A template hides their sheets: "
            "right-click a tab and choose Unhide (in LibreOffice, Show Sheet)."
        ),
    ),
)
HINTS = (
    (translatable("Good to know"), ""),
    (
        translatable("Empty cells"),
        translatable(
            "An empty cell takes the default. Zero is a value: a capacity of 0 closes a terminal, "
            "and an empty one sets no limit."
        ),
    ),
    (
        translatable("(all)"),
        translatable(
            "As a row's name or a column's heading, (all) gives a value to every primary, "
            "product, period or parameter. A named row or column overrides it."
        ),
    ),
    (
        translatable("Units"),
        translatable(
            "Every mass is in the mass unit of the settings (kt if empty), and prices are per "
            "that unit, unless the setting Money unit says otherwise, as US$/t does. Grades are "
            "usually in %: type 66.28 or 66.28%. Shares and a confidence are always in %: 40 or "
            "40%, not 0.4."
        ),
    ),
    (
        translatable("More inputs"),
        translatable(
            "A sheet, column or item listed below that this workbook lacks may be added under "
            "that name. A hidden sheet that is filled in still counts, and draws a warning."
        ),
    ),
    (
        translatable("Notes and totals"),
        translatable(
            "Title rows, rows or columns named Total, and columns named Notes are passed over; "
            "linoplan check lists them."
        ),
    ),
)
PURPOSES = {
    "Settings": translatable("The title, the units and the language of the results. Ready to use."),
    "Periods": translatable(
        "The periods, in order of time. If you change them, change the headings of Production and "
        "Demand."
    ),
    "Parameters": translatable(
        "The grades that you control. If you change them, change the headings of the sheets of "
        "grades."
    ),
    "Primaries": translatable("Your ores. A name and the opening stock are enough."),
    "Stock grades": translatable("The grades of each ore that has an opening stock."),
    "Production": translatable("How much of each ore can be made in each period."),
    "Production grades": translatable(
        "The grades of that production. With the period left empty, they hold in all periods."
    ),
    "Products": translatable("What you sell. A name is enough."),
    "Demand": translatable("How much of each product is wanted in each period."),
    "Specifications": translatable(
        "For each product, a row Target and a row Std dev, or the rows Lower and Upper."
    ),
    "Opening lots": translatable(
        "When an ore opens with several lots, or some of it is already at the port."
    ),
    "Rail shifts": translatable("When handling between mine and train changes the grades."),
    "Assay uncertainty": translatable(
        "To see the risk of missing a limit, or to plan with a confidence."
    ),
    "Production costs": translatable("What each ore costs to make."),
    "Production and stock": translatable(
        "Least production, least and most stock, and the cost of keeping it."
    ),
    "Yards": translatable("When ores share a yard of limited size."),
    "Processes": translatable(
        "When screening, washing or the like turns one feed into several ores."
    ),
    "Yields": translatable("What each process makes from its feed."),
    "Process terms": translatable("The capacity and cost of each process."),
    "Resources": translatable("Water, hours or anything else that processes share."),
    "Resource use": translatable("How much of each resource a process takes."),
    "Sales terms": translatable("Prices, least deliveries, and which demand comes first."),
    "Penalties": translatable("Price cuts for a grade above or below a level."),
    "Delivery costs": translatable("Haulage and freight from each ore to each product."),
    "Blend matrix": translatable("To keep an ore out of a product."),
    "Blend shares": translatable("The least and most share of an ore in a product."),
    "Terminals": translatable("How much each rail terminal can load."),
    "Routes": translatable("When an ore can go to more than one terminal."),
    "Plants": translatable("When ores share a plant's capacity."),
    "Logistics": translatable("The rail contract, and the port's capacity and stock."),
    "Ships": translatable("Cargoes that must be loaded whole, within a window."),
    "Imposed blends": translatable("Flows that are already decided."),
}
"""When a planner needs each sheet, by its English name."""

Row = tuple[str, str]
"""A name and a text. A row with no text is a heading."""

_GAP = ("", "")


def instructions(language: str) -> list[Row]:
    """The steps, an index of the sheets, some hints, and the meaning of each input."""
    optional_sheets = [sheet for sheet in CASE_SHEETS if sheet not in FIRST_SHEETS]
    with using_language(language):
        rows = _translated(STEPS)
        rows += _section(tr("A first plan"), _index(FIRST_SHEETS, language))
        rows += _section(tr("Optional sheets"), _index(optional_sheets, language))
        rows += [_GAP, *_translated(HINTS)]
        rows.append((tr("Priorities"), _priority_classes(language)))
        for sheet in SHEETS:
            if sheet.variables:
                rows += _section(sheet.name(language), _inputs_of(sheet, language))
    return rows


def _translated(rows: Iterable[Row]) -> list[Row]:
    return [(tr(name), tr(text)) for name, text in rows]


def _section(title: str, rows: list[Row]) -> list[Row]:
    return [_GAP, (title, ""), *rows]


def _index(sheets: Iterable[Sheet], language: str) -> list[Row]:
    """What each sheet is for. A new one that is not yet in `PURPOSES` shows its note."""
    rows = []
    for sheet in sheets:
        purpose = PURPOSES.get(sheet.english)
        text = tr(purpose) if purpose else sheet.note(language)
        rows.append((sheet.name(language), text))
    return rows


def _priority_classes(language: str) -> str:
    classes = []
    for priority in PRIORITIES:
        name = priority.portuguese if language == "pt" else priority.english
        classes.append(f"{priority.code} {name}")
    return ", ".join(classes)


def _inputs_of(sheet: Sheet, language: str) -> list[Row]:
    rows = [(heading(field, language), _description(field, language)) for field in sheet.fields]
    if sheet.beside:
        name = tr("A column for each {noun}", noun=key_noun(sheet.beside))
        rows.append((name, _description(sheet.variable_beside, language)))
    return rows


def _description(variable: Input, language: str) -> str:
    """An input's meaning, unit and default."""
    unit = UNITS_IN_PORTUGUESE.get(variable.unit) if language == "pt" else variable.unit
    default = _default_in_words(variable, language)
    sentences = [variable.meaning_in(language)]
    if unit:
        sentences.append(tr("Unit: {unit}", unit=unit))
    if default:
        sentences.append(tr("Default: {value}", value=default))
    text = ". ".join(filter(None, sentences))
    return text.replace("`", "") + "."


def _default_in_words(variable: Input, language: str) -> str:
    default = variable.default
    if isinstance(default, float):
        return f"{default:g}"
    if not default:
        # A default that follows from other inputs is described only in English.
        return variable.derived if language == "en" else ""
    if variable.kind in SPELLINGS:
        return spelling(variable.kind, default, language)
    return default
