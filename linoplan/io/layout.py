"""Which variable goes on which sheet, and the words that head sheets and columns.

Readers and writers both follow it. Only English is written here: the names and spellings of
other languages are in `text/locale`, in `headings.po`, and the sheets' notes in `messages.po`.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

from linoplan.case.schema import CORE_DIMS, RECORDS, SPELLINGS, STOCK, TIME, TIME_NAMES, Input, Kind
from linoplan.io.checks.unit_texts import is_unit, split_unit
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.text.language import LANGUAGES, translatable, translated_heading, translation
from linoplan.text.language import language as current_language
from linoplan.text.wording import fold

ITEM = "item"
"""The key of a column that says which variable or setting its row holds."""
VALUE = "value"
UNIT = "unit"
ALL = "all"
"""Stands for every label of a dimension."""
YES = "yes"
NO = "no"

_NO_VARIABLE = "-"
_LONGEST_SHEET_NAME = 31  # Excel's limit


def _spellings(context: str, english: str) -> tuple[str, ...]:
    """The word that is written in each of `LANGUAGES`, and then the others that are also read.

    Here and in the catalogue, spellings are parted by semicolons, and the first one is written.
    "Yard; Stockyard" gives "Yard", its translation and "Stockyard".
    """
    written, also_read = [], []
    for language in LANGUAGES:
        spellings = translated_heading(english, language, context) or english
        first, *others = (spelling.strip() for spelling in spellings.split(";"))
        written.append(first)
        also_read += others
    return (*written, *also_read)


def _untranslated(dim: str) -> tuple[str, ...]:
    """The heading, in each language, of a dimension that has no words of its own yet."""
    return tuple(dim.capitalize() for _ in LANGUAGES)


WORDS: dict[str, tuple[str, ...]] = {
    **{dim: _untranslated(dim) for dim in LABELLED_DIMS},
    "primary": _spellings("column", "Primary; Ore"),
    "product": _spellings("column", "Product"),
    "parameter": _spellings("column", "Parameter"),
    "terminal": _spellings("column", "Terminal"),
    "plant": _spellings("column", "Plant"),
    "quarter": _spellings("column", "Quarter"),
    "month": _spellings("column", "Month"),
    "week": _spellings("column", "Week"),
    "period": _spellings("column", "Period"),
    "ship": _spellings("column", "Ship"),
    "process": _spellings("column", "Process"),
    "resource": _spellings("column", "Resource"),
    "yard": _spellings("column", "Yard; Stockyard"),
    ITEM: _spellings("column", "Item; Variable; Setting"),
    VALUE: _spellings("column", "Value"),
    UNIT: _spellings("column", "Unit; Units; UoM; Currency"),
    ALL: _spellings("column", "(all)"),
}
"""What heads a column of labels, items, values or units, and how (all) is spelled."""

SETTING_WORDS = {
    "title": _spellings("setting", "Title"),
    "mass_unit": _spellings("setting", "Mass unit"),
    "money_unit": _spellings("setting", "Money unit; Currency"),
    "language": _spellings("setting", "Language"),
    "decimal_mark": _spellings("setting", "Decimal mark"),
}

HELP_WORDS = {
    "instructions": _spellings("sheet", "Instructions"),
    "lists": _spellings("sheet", "Lists"),
}
"""The names of the sheets that are written for the planner, and are never read."""

_VALUE_WORDS = {
    STOCK: _spellings("value", "stock"),
    YES: _spellings("value", "Yes"),
    NO: _spellings("value", "No"),
}

STOCK_SPELLINGS = (STOCK, "opening stock", "estoque", "estoque inicial")
"""What is read as the origin `stock`, in `plain` form."""

DATE_WORDS = set(map(fold, _spellings("column", "Date; Time")))
"""These head the periods of a long or transposed table that has no other word for them."""

AMOUNT_WORDS = {
    "mass": _spellings("amount", "Mass; Quantity; Qty; Volume; Capacity"),
    "grade": _spellings("amount", "Grade"),
    "money": _spellings("amount", "Cost"),
    "resource": _spellings("amount", "Capacity; Use"),
}
"""Besides Value, what may head the values of a long table, by what its one variable measures."""

PORT_STOCK_WORDS = _spellings("input", "Port stock")
"""These are read as the port's capacity for stock, but may be meant as ore that lies there."""

OTHER_HEADINGS = {
    **{
        variable.name: WORDS[variable.names]
        for variable in INPUTS.values()
        if variable.names in LABELLED_DIMS
    },
    "imposed_period": tuple(spelling for name in TIME_NAMES for spelling in WORDS[name]),
    "primary_unit": _spellings("input", "Unit"),
    "stock": _spellings("input", "Opening stock"),
    "market": _spellings("input", "Market"),
    "transport": _spellings("input", "Transport"),
    "imposed_origin": _spellings("input", "Origin"),
    "imposed_mass": _spellings("input", "Mass"),
    "grade_priority": _spellings("input", "Priority"),
    "demand_priority": _spellings("input", "Priority"),
    "std_dev": _spellings("input", "Standard deviation"),
    "parameter_basis": _spellings("input", "Basis"),
    "price_basis": _spellings("input", "Price basis"),
    "base_grade": _spellings("input", "Base grade"),
    "penalty_above": _spellings("input", "Above"),
    "penalty_below": _spellings("input", "Below"),
    "penalty_rate": _spellings("input", "Penalty"),
    "delivery_cost": _spellings("input", "Freight"),
    "process_yield": _spellings("input", "Yield; Mass recovery"),
    "process_capacity": _spellings("input", "Capacity"),
    "process_cost": _spellings("input", "Cost"),
    "min_production": _spellings("input", "Minimum production"),
    "min_stock": _spellings("input", "Minimum stock; Safety stock"),
    "max_stock": _spellings("input", "Maximum stock"),
    "route_cost": _spellings("input", "Freight"),
    "min_share": _spellings("input", "Minimum share"),
    "max_share": _spellings("input", "Maximum share"),
    "confidence": _spellings("input", "Confidence level"),
    "port_stock_capacity": PORT_STOCK_WORDS,
    "opening_origin": _spellings("input", "Origin; Lot name; Batch"),
    "opening_mass": _spellings("input", "Quantity; Total mass; Stock; Opening stock"),
    "opening_port_mass": _spellings("input", "Port mass; At port; Mass at the port; Port stock"),
    "opening_cost": _spellings("input", "Unit cost"),
    "ship_waited": _spellings("input", "Periods waited"),
}
"""What is read as an input's heading, besides its name and the heading that is written."""

_ENGLISH_HEADINGS = {"opening_origin": "Lot", "opening_port_mass": "At the port"}
"""Those that do not follow from the input's name."""


@dataclass(frozen=True)
class Sheet:
    """One table of a case: a sheet of a workbook, or a file in a folder.

    It has a row for each label of `keys`. Its other columns are the labels of `across`, or else
    variables. Demand has `keys=("product",)` and `across=TIME`; Products has the same key, and
    a column for each variable of a product.
    """

    names: tuple[str, ...]
    """In each of `LANGUAGES`."""
    notes: tuple[str, ...]
    """What a workbook says above the table, in each of `LANGUAGES`."""
    keys: tuple[str, ...] = ()
    across: str = ""
    only: str = ""
    """Its one variable. Without one, it takes those that fit and have no earlier sheet."""
    lists: str = ""
    """The dimension whose labels its rows define."""
    records: str = ""
    """The dimension of which each row is one record."""
    beside: str = ""
    """The dimension whose labels head the columns after a record's fields, as a lot's grades do."""

    def name(self, language: str) -> str:
        return self.names[LANGUAGES.index(language)]

    def note(self, language: str) -> str:
        return self.notes[LANGUAGES.index(language)]

    @property
    def english(self) -> str:
        return self.name("en")

    @property
    def portuguese(self) -> str:
        return self.name("pt")

    @cached_property
    def dims(self) -> tuple[str, ...]:
        return (*self.keys, self.across) if self.across else self.keys

    @cached_property
    def variables(self) -> list[Input]:
        return [variable for variable in INPUTS.values() if sheet_of(variable) is self]

    @cached_property
    def fields(self) -> list[Input]:
        """Its variables, without the one that takes a column for each label of `beside`."""
        return [variable for variable in self.variables if self.beside not in variable.dims]

    @cached_property
    def variable_beside(self) -> Input:
        """The variable that takes a column for each label of `beside`."""
        return next(variable for variable in self.variables if self.beside in variable.dims)

    @cached_property
    def labelled_dims(self) -> list[str]:
        """The dimensions whose labels may stand in the table, as keys, headings or fields."""
        named = [variable.names for variable in self.fields] if self.records else []
        return [dim for dim in (*self.dims, self.beside, *named) if dim in (*LABELLED_DIMS, TIME)]

    @cached_property
    def first_format(self) -> int:
        """The first format that had this sheet, which is that of its oldest variable."""
        if self.lists in CORE_DIMS:
            return 1
        return min(map(first_format, self.variables), default=1)

    @cached_property
    def is_loose(self) -> bool:
        """Whether a table may leave out any of the dimensions, and so hold for all their labels."""
        return bool(self.across) and not self.lists and self.first_format > 1

    def fits(self, variable: Input) -> bool:
        """Whether the variable has this sheet's dimensions. It may lack time, if that is a key."""
        if self.only:
            return variable.name == self.only
        dims = {*self.keys, self.across, self.records} - {ITEM, ""}
        if TIME in self.keys and TIME not in variable.dims:
            dims.remove(TIME)
        return set(variable.dims) - {self.beside} == dims


def _sheet(name: str, *, note: str, **shape: Any) -> Sheet:
    """Declare a sheet in English. `shape` holds the other fields of `Sheet`."""
    names = tuple(translated_heading(name, language) or name for language in LANGUAGES)
    notes = tuple(translation(note, language) or note for language in LANGUAGES)
    return Sheet(names, notes, **shape)


SETTINGS = _sheet(
    "Settings",
    keys=(ITEM,),
    note=translatable("For the whole case."),
)
PERIODS = _sheet(
    "Periods",
    keys=(TIME,),
    only=_NO_VARIABLE,
    lists=TIME,
    note=translatable("One in each row, in order of time."),
)
PARAMETERS = _sheet(
    "Parameters",
    keys=("parameter",),
    lists="parameter",
    note=translatable("The grades, one in each row."),
)
PRIMARIES = _sheet(
    "Primaries",
    keys=("primary",),
    lists="primary",
    note=translatable("One row for each ore. Masses are in the case's mass unit."),
)
OPENING_LOTS = _sheet(
    "Opening lots",
    records="opening",
    beside="parameter",
    note=translatable(
        "One row for each lot, with its grades. Its mass includes the part that is at the port."
    ),
)
PRODUCTS = _sheet(
    "Products",
    keys=("product",),
    lists="product",
    note=translatable("One row for each product that is sold."),
)
OWN_DATA = _sheet(
    "Own data",
    keys=(ITEM,),
    note=translatable("Variables for your own constraints."),
)
DETAILS = _sheet(
    "Details",
    keys=(ITEM,),
    note=translatable("Kept for conversion back to NetCDF; it changes no value."),
)
_DECLARED = (
    PERIODS,
    PARAMETERS,
    PRIMARIES,
    _sheet(
        "Stock grades",
        keys=("primary",),
        across="parameter",
        only="stock_grade",
        note=translatable("Grades of the opening stock, usually in %."),
    ),
    OPENING_LOTS,
    _sheet(
        "Production",
        keys=("primary",),
        across=TIME,
        only="production",
        note=translatable("Most that can be made, in the case's mass unit."),
    ),
    _sheet(
        "Production grades",
        keys=("primary", TIME),
        across="parameter",
        only="production_grade",
        note=translatable("Grades of each period's production, usually in %."),
    ),
    _sheet(
        "Rail shifts",
        keys=("primary",),
        across="parameter",
        only="rail_shift",
        note=translatable("Grade points added to an ore when it goes by rail."),
    ),
    _sheet(
        "Assay uncertainty",
        keys=("primary",),
        across="parameter",
        only="assay_std_dev",
        note=translatable(
            "Standard deviation of each lot's grades, for risks and for a confidence."
        ),
    ),
    _sheet(
        "Production costs",
        keys=("primary",),
        across=TIME,
        only="production_cost",
        note=translatable("Money per unit of mass made."),
    ),
    _sheet(
        "Production and stock",
        keys=("primary", ITEM),
        across=TIME,
        note=translatable(
            "One row for each ore and item. Stock is counted at the end of the period."
        ),
    ),
    _sheet(
        "Yards",
        keys=("yard",),
        across=TIME,
        only="yard_capacity",
        lists="yard",
        note=translatable("Most mass kept at the end of a period; empty for no limit."),
    ),
    _sheet(
        "Processes",
        keys=("process",),
        lists="process",
        note=translatable(
            "One row for each process. Its feed is a primary, or empty for run-of-mine."
        ),
    ),
    _sheet(
        "Yields",
        keys=("process",),
        across="primary",
        only="process_yield",
        note=translatable("Primaries across. The share of the feed that becomes each, as in 0.6."),
    ),
    _sheet(
        "Process terms",
        keys=("process", ITEM),
        across=TIME,
        note=translatable("One row for each process and item. Capacity and cost count the feed."),
    ),
    _sheet(
        "Resources",
        keys=("resource",),
        across=TIME,
        only="resource_capacity",
        lists="resource",
        note=translatable("What processes share, each in a unit of its own; empty for no limit."),
    ),
    _sheet(
        "Resource use",
        keys=("process",),
        across="resource",
        only="process_use",
        note=translatable("Resources across. What a unit of feed takes of each."),
    ),
    PRODUCTS,
    _sheet(
        "Demand",
        keys=("product",),
        across=TIME,
        only="demand",
        note=translatable("Mass wanted, in the case's mass unit."),
    ),
    _sheet(
        "Sales terms",
        keys=("product", ITEM),
        across=TIME,
        note=translatable("One row for each product and item. Prices are per unit of mass."),
    ),
    _sheet(
        "Specifications",
        keys=("product", ITEM, TIME),
        across="parameter",
        note=translatable(
            "One row for each product and item. Grades are usually in %, a confidence always."
        ),
    ),
    _sheet(
        "Penalties",
        records="penalty",
        note=translatable(
            "Each row charges its rate for each point above or below a grade. Rows add up."
        ),
    ),
    _sheet(
        "Delivery costs",
        keys=("primary", TIME),
        across="product",
        only="delivery_cost",
        note=translatable("Products across. Haulage and freight, on wet mass."),
    ),
    _sheet(
        "Blend matrix",
        keys=("primary",),
        across="product",
        only="allowed",
        note=translatable("Products across. 0 or No forbids the pair; an empty cell allows it."),
    ),
    _sheet(
        "Blend shares",
        keys=("primary", ITEM),
        across="product",
        note=translatable(
            "Products across. Min share and Max share, in % of wet mass: 40 or 40%, not 0.4."
        ),
    ),
    _sheet(
        "Terminals",
        keys=("terminal",),
        across=TIME,
        only="terminal_capacity",
        lists="terminal",
        note=translatable("Most mass loaded for rail in a period; empty for no limit."),
    ),
    _sheet(
        "Routes",
        keys=("primary",),
        across="terminal",
        only="route_cost",
        note=translatable(
            "Terminals across. A cost, even 0, opens the route. An ore's own is always open."
        ),
    ),
    _sheet(
        "Plants",
        keys=("plant",),
        across=TIME,
        only="plant_capacity",
        lists="plant",
        note=translatable("Most mass made in a period; empty for no limit."),
    ),
    _sheet(
        "Logistics",
        keys=(ITEM,),
        across=TIME,
        note=translatable("The rail contract and the port's capacity, in the case's mass unit."),
    ),
    _sheet(
        "Ships",
        keys=("ship",),
        lists="ship",
        note=translatable("Each ship is loaded whole in one period, on top of the demand."),
    ),
    _sheet(
        "Imposed blends",
        records="imposed",
        note=translatable("Each row fixes one flow. Its origin is stock, a lot or a period."),
    ),
)


def _completed(declared: list[Sheet]) -> tuple[Sheet, ...]:
    """Drop the sheets that would hold nothing, and add one for whatever has no sheet.

    So a new input or dimension can be read and written with no change to this file.
    """
    with_own_sheet = {sheet.only for sheet in declared}
    others = [variable for variable in INPUTS.values() if variable.name not in with_own_sheet]
    sheets = [
        sheet for sheet in declared if sheet.lists or sheet.only or any(map(sheet.fits, others))
    ]
    for dim in (*LABELLED_DIMS, *RECORDS):
        if not any(dim in (sheet.lists, sheet.records) for sheet in sheets):
            sheets.append(_sheet_for_dimension(dim))
    for variable in INPUTS.values():
        if not any(sheet.fits(variable) for sheet in (SETTINGS, *sheets)):
            sheets.append(_sheet_for_input(variable))
    return tuple(sheets)


def _sheet_for_dimension(dim: str) -> Sheet:
    names = WORDS.get(dim, _untranslated(dim))[: len(LANGUAGES)]
    notes = tuple("" for _ in LANGUAGES)
    if dim in RECORDS:
        return Sheet(names, notes, records=dim)
    return Sheet(names, notes, keys=(dim,), lists=dim)


def _sheet_for_input(variable: Input) -> Sheet:
    """Its last dimension runs across."""
    headings = (variable.name.capitalize(), variable.portuguese)
    names = tuple(text.replace("_", " ")[:_LONGEST_SHEET_NAME] for text in headings)
    notes = tuple(variable.meaning_in(language) for language in LANGUAGES)
    keys = variable.dims[:-1] or (ITEM,)
    return Sheet(names, notes, keys, across=variable.dims[-1], only=variable.name)


def _is_for_first_plan(sheet: Sheet) -> bool:
    return (
        sheet in (SETTINGS, PERIODS, PARAMETERS, PRIMARIES, PRODUCTS)
        or sheet.only in ("stock_grade", "production", "production_grade", "demand")
        or sheet.fits(INPUTS["target"])
    )


CASE_SHEETS = _completed(list(_DECLARED))
"""Those that hold labels and inputs."""
SHEETS = (SETTINGS, *CASE_SHEETS, OWN_DATA, DETAILS)
FIRST_SHEETS = tuple(filter(_is_for_first_plan, SHEETS))
"""Those that a first plan needs, in the order of filling in. A template hides the others."""

_OTHER_SHEET_NAMES = {
    "Primaries": _spellings("sheet", "Primaries"),
    "Products": _spellings("sheet", "Products"),
    "Penalties": _spellings("sheet", "Penalty"),
    "Processes": _spellings("sheet", "Process"),
}


def sheet_of(variable: Input) -> Sheet:
    """The sheet that is for this variable alone, or else the first that it fits."""
    for sheet in CASE_SHEETS:
        if sheet.only == variable.name:
            return sheet
    return next(sheet for sheet in (SETTINGS, *CASE_SHEETS) if sheet.fits(variable))


@lru_cache(maxsize=65_536)
def plain(text: str) -> str:
    """A heading as it is compared: with no letter case, accents or punctuation."""
    words = re.sub(r"[.\-:*]", " ", fold(text)).split()
    return " ".join(words)


@lru_cache(maxsize=1024)
def sheet_named(name: str) -> Sheet | None:
    """The sheet that a name means, in any language: "Demand", "03 demands" or "Demand (kt)"."""
    sheets = _sheets_by_stem()
    if _stem(name) in sheets:
        return sheets[_stem(name)]
    without_unit, unit = split_unit(name)
    return sheets.get(_stem(without_unit)) if is_unit(unit) else None


@cache
def _sheets_by_stem() -> dict[str, Sheet]:
    sheets = {}
    for sheet in SHEETS:
        for name in (*sheet.names, *_OTHER_SHEET_NAMES.get(sheet.english, ())):
            sheets[_stem(name)] = sheet
    return sheets


def _stem(name: str) -> str:
    """A sheet's name without plural endings, and without any number that puts files in order."""
    words = plain(name).lstrip("0123456789 ").split()
    return " ".join(word.removesuffix("s") for word in words)


_WRITTEN_WORDS = WORDS | SETTING_WORDS | HELP_WORDS | _VALUE_WORDS


def word(key: str, language: str) -> str:
    """What tables in that language say for a key: `word("month", "en")` is "Month"."""
    return _WRITTEN_WORDS[key][LANGUAGES.index(language)]


@cache
def key_spellings(key: str) -> set[str]:
    """Every heading that is read as this key, in `plain` form."""
    keys = TIME_NAMES if key == TIME else (key,)
    return {plain(spelling) for name in keys for spelling in WORDS[name]}


def header_words(sheet: Sheet) -> list[set[str]]:
    """The words by which a sheet's header row is recognised, in groups, the surest first."""
    if not sheet.keys:
        return [set(headings_of(sheet))]
    first_key, *other_keys = sheet.keys
    groups = [key_spellings(first_key)]
    if sheet.across == TIME:
        groups.append(key_spellings(TIME) | DATE_WORDS)
    elif sheet.across:
        groups.append(key_spellings(sheet.across))
    if sheet.is_loose:
        groups += map(key_spellings, other_keys)
    return groups


def names_values(sheet: Sheet, text: str, has_items: bool) -> tuple[bool, str]:
    """Whether a heading stands over the values of a long table, and the unit that it states.

    `has_items` says that another column names each row's variable.
    """
    name, unit = ("", text) if is_unit(text) else split_unit(text)
    says_value = plain(name) in {"", *key_spellings(VALUE)}
    if has_items:
        return says_value, unit
    if not sheet.across or len(sheet.variables) > 1:
        return False, unit
    measure = sheet.variables[0].unit.partition(" ")[0]  # "money" of "money per mass"
    says_amount = plain(name) in map(plain, AMOUNT_WORDS.get(measure, ()))
    return says_value or says_amount or sheet_named(name) is sheet, unit


def spelling(kind: Kind, value: str, language: str) -> str:
    """A value of a closed list, as it is written. Priority codes are the same in any language."""
    is_translated = language == "pt" and kind is not Kind.PRIORITY
    return SPELLINGS[kind][value][0] if is_translated else value


def heading(variable: Input, language: str) -> str:
    """What heads a variable's column or row: `ship_cargo` is "Cargo" on the sheet of ships."""
    if language == "pt":
        return variable.portuguese
    if variable.name in _ENGLISH_HEADINGS:
        return _ENGLISH_HEADINGS[variable.name]
    name = variable.name
    if len(variable.dims) == 1:
        name = name.removeprefix(f"{variable.dims[0]}_")
    return name.replace("_", " ").capitalize()


@cache
def headings_of(sheet: Sheet) -> dict[str, Input]:
    """The variables that a sheet may hold, by each `plain` spelling that is read.

    A sheet with labels across may also hold those of other sheets with the same dimensions.
    """
    variables = sheet.fields
    if sheet.across:
        dims = set(sheet.dims) - {ITEM}
        same_shape = [variable for variable in INPUTS.values() if set(variable.dims) == dims]
        variables = same_shape + variables  # its own come last, and so win a shared spelling
    headings = {}
    for variable in variables:
        written = [heading(variable, language) for language in LANGUAGES]
        for text in (variable.name, *written, *OTHER_HEADINGS.get(variable.name, ())):
            headings[plain(text)] = variable
    return headings


def key_text(cell: object) -> str:
    r"""A cell as it is compared with the keys. The corner "Product \ Month" counts as "product"."""
    if not isinstance(cell, str):
        return ""
    first_part = re.split(r"\\| / ", cell)[0]
    return plain(first_part)


def key_name(key: str) -> str:
    """A key's heading, as a message in the current language quotes it."""
    return word("period" if key == TIME else key, current_language())


def key_noun(key: str) -> str:
    """The same within a sentence: in lower case, unless it is an abbreviation."""
    name = key_name(key)
    return name if name.isupper() else name.lower()


def holds_origins(variable: Input) -> bool:
    """Whether a text variable's values may be `stock`, or the name of an opening lot."""
    return variable.names == "origin" or variable.name == "opening_origin"


def label_kind(variable: Input) -> str:
    """What a text variable's values are labels of: a dimension, or a kind such as "family"."""
    noun = variable.names or variable.name.rsplit("_", 1)[-1]
    return TIME if noun in ("origin", "period") else noun
