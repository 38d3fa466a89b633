"""The words of a workbook's first sheet."""

from __future__ import annotations

from collections.abc import Iterable

from linoplan.intake.units import UNITS_IN_PORTUGUESE
from linoplan.io.tables.layout import CASE_SHEETS, FIRST_SHEETS, SHEETS, Sheet, heading, spelling
from linoplan.language import marked, tr
from linoplan.schema import PRIORITIES, SPELLINGS, Input
from linoplan.wording import speaking

# fmt: off
STEPS = (
    (marked("How to fill in this workbook"), ""),
    (marked("1. Fill in"), marked("Go through the sheets of a first plan, from left to right. Leave empty any column that you do not need.")),
    (marked("2. Run"), marked("linoplan solve THIS_FILE.xlsx -o plan.nc --report report.html")),
    (marked("3. Add more"), marked("Prices, terminals, ships and the rest are optional. A template hides their sheets: right-click a tab and choose Unhide (in LibreOffice, Show Sheet).")),
)
HINTS = (
    (marked("Good to know"), ""),
    (marked("Empty cells"), marked("An empty cell takes the default. Zero is a value: a capacity of 0 closes a terminal, and an empty one sets no limit.")),
    (marked("(all)"), marked("As a row's name or a column's heading, (all) gives a value to every primary, product, period or parameter. A named row or column overrides it.")),
    (marked("Units"), marked("Every mass is in the mass unit of the settings (kt if empty), and prices are per that unit, unless the setting Money unit says otherwise, as US$/t does. Grades are usually in %: type 66.28 or 66.28%. Shares and a confidence are always in %: 40 or 40%, not 0.4.")),
    (marked("More inputs"), marked("A sheet, column or item listed below that this workbook lacks may be added under that name. A hidden sheet that is filled in still counts, and draws a warning.")),
    (marked("Notes and totals"), marked("Title rows, rows or columns named Total, and columns named Notes are passed over; linoplan check lists them.")),
)
PURPOSES = {
    "Settings": marked("The title, the units and the language of the results. Ready to use."),
    "Periods": marked("The periods, in order of time. If you change them, change the headings of Production and Demand."),
    "Parameters": marked("The grades that you control. If you change them, change the headings of the sheets of grades."),
    "Primaries": marked("Your ores. A name and the opening stock are enough."),
    "Stock grades": marked("The grades of each ore that has an opening stock."),
    "Production": marked("How much of each ore can be made in each period."),
    "Production grades": marked("The grades of that production. With the period left empty, they hold in all periods."),
    "Products": marked("What you sell. A name is enough."),
    "Demand": marked("How much of each product is wanted in each period."),
    "Specifications": marked("For each product, a row Target and a row Std dev, or the rows Lower and Upper."),
    "Rail shifts": marked("When handling between mine and train changes the grades."),
    "Assay uncertainty": marked("To see the risk of missing a limit, or to plan with a confidence."),
    "Production costs": marked("What each ore costs to make."),
    "Production and stock": marked("Least production, least and most stock, and the cost of keeping it."),
    "Yards": marked("When ores share a yard of limited size."),
    "Processes": marked("When screening, washing or the like turns one feed into several ores."),
    "Yields": marked("What each process makes from its feed."),
    "Process terms": marked("The capacity and cost of each process."),
    "Resources": marked("Water, hours or anything else that processes share."),
    "Resource use": marked("How much of each resource a process takes."),
    "Sales terms": marked("Prices, least deliveries, and which demand comes first."),
    "Penalties": marked("Price cuts for a grade above or below a level."),
    "Delivery costs": marked("Haulage and freight from each ore to each product."),
    "Blend matrix": marked("To keep an ore out of a product."),
    "Blend shares": marked("The least and most share of an ore in a product."),
    "Terminals": marked("How much each rail terminal can load."),
    "Routes": marked("When an ore can go to more than one terminal."),
    "Plants": marked("When ores share a plant's capacity."),
    "Logistics": marked("The rail contract, and the port's capacity and stock."),
    "Ships": marked("Cargoes that must be loaded whole, within a window."),
    "Imposed blends": marked("Flows that are already decided."),
}
# fmt: on


def instructions(language: str) -> list[tuple[str, str]]:
    """Rows of a name and a text. A row with no text is a heading."""
    portuguese, gap = language == "pt", ("", "")

    def index(sheets: Iterable[Sheet]) -> list[tuple[str, str]]:
        return [
            (s.name(language), tr(PURPOSES.get(s.english, "")) or s.notes[portuguese])
            for s in sheets
        ]

    with speaking(language):
        rows = [(tr(name), tr(text)) for name, text in STEPS]
        rows += [gap, (tr("A first plan"), ""), *index(FIRST_SHEETS)]
        optional = (sheet for sheet in CASE_SHEETS if sheet not in FIRST_SHEETS)
        rows += [gap, (tr("Optional sheets"), ""), *index(optional)]
        rows += [gap, *((tr(name), tr(text)) for name, text in HINTS)]
    classes = ", ".join(f"{p.code} {p.portuguese if portuguese else p.english}" for p in PRIORITIES)
    rows.append(("Prioridades" if portuguese else "Priorities", classes))
    for sheet in SHEETS:
        if sheet.variables:
            rows += [gap, (sheet.name(language), "")]
            rows += [(heading(v, language), _described(v, portuguese)) for v in sheet.variables]
    return rows


def _described(variable: Input, portuguese: bool) -> str:
    default = variable.default
    shown = f"{default:g}" if isinstance(default, float) else default or ""
    if portuguese:
        unit = UNITS_IN_PORTUGUESE.get(variable.unit)
        if shown and variable.kind in SPELLINGS:
            shown = spelling(variable.kind, shown, "pt")
        parts = variable.pt[1], unit and f"Unidade: {unit}", shown and f"Padrão: {shown}"
    else:
        unit, shown = variable.unit, shown or variable.derived
        parts = variable.meaning, unit and f"Unit: {unit}", shown and f"Default: {shown}"
    return ". ".join(filter(None, parts)).replace("`", "") + "."
