"""Which variable goes on which sheet, and the words that head sheets and columns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from linoplan.schema import TIME, TIME_NAMES, VARIABLES, Variable
from linoplan.wording import fold

LANGUAGES = ("en", "pt")
ITEM, VALUE, ALL = "item", "value", "all"

WORDS = {
    "primary": ("Primary", "Produto primário", "Primário", "Ore", "Minério"),
    "product": ("Product", "Produto final", "Produto"),
    "parameter": ("Parameter", "Parâmetro", "Parâmetro de controle"),
    "terminal": ("Terminal", "Terminal de carga", "Ter. de carga"),
    "plant": ("Plant", "ITM", "Usina", "Planta"),
    "quarter": ("Quarter", "Trimestre", "Trim."),
    "month": ("Month", "Mês"),
    "week": ("Week", "Semana"),
    "period": ("Period", "Período"),
    "ship": ("Ship", "Navio"),
    ITEM: ("Item", "Item", "Variable", "Variável", "Setting"),
    VALUE: ("Value", "Valor"),
    ALL: ("(all)", "(todos)", "(todas)"),
}
"""English, Portuguese, then other spellings that are read."""

OTHER_HEADINGS = {
    "primary_unit": ("Unidade", "Unid. oper.", "Unidade oper.", "UO"),
    "primary_plant": WORDS["plant"],
    "primary_terminal": WORDS["terminal"],
    "stock": ("Opening stock", "Estoque", "Quantidade", "Qtde"),
    "market": ("Merc.",),
    "transport": ("Modal", "Meio de transporte"),
    "imposed_primary": WORDS["primary"],
    "imposed_product": WORDS["product"],
    "ship_product": WORDS["product"],
    "imposed_origin": ("Trim. origem",),
    "imposed_period": tuple(word for name in TIME_NAMES for word in WORDS[name]),
    "imposed_mass": ("Massa", "Qtde"),
    "grade_priority": ("Priority", "Prioridade"),
    "demand_priority": ("Priority", "Prioridade"),
    "std_dev": ("Standard deviation",),
}


@dataclass(frozen=True)
class Sheet:
    """A row for each label of `keys`, with the labels of `across` or else variables as columns."""

    english: str
    portuguese: str
    keys: tuple[str, ...]
    across: str = ""
    only: str = ""
    """Its one variable. Without one, it takes those that fit and have no earlier sheet."""
    lists: str = ""
    """The dimension whose labels its rows define."""
    records: str = ""
    """The dimension of which each row is one record."""

    def name(self, language: str) -> str:
        return self.portuguese if language == "pt" else self.english

    @cached_property
    def variables(self) -> list[Variable]:
        return [v for v in VARIABLES.values() if sheet_of(v) is self]

    def fits(self, variable: Variable) -> bool:
        if self.only:
            return variable.name == self.only
        dims = {*self.keys, self.across, self.records} - {ITEM, ""}
        return set(variable.dims) in (dims, dims - {TIME} if TIME in self.keys else dims)


SETTINGS = Sheet("Settings", "Configurações", (ITEM,))
PERIODS = Sheet("Periods", "Períodos", (TIME,), only="-", lists=TIME)
PARAMETERS = Sheet("Parameters", "Parâmetros", ("parameter",), only="-", lists="parameter")
PRIMARIES = Sheet("Primaries", "Primários", ("primary",), lists="primary")
PRODUCTS = Sheet("Products", "Produtos finais", ("product",), lists="product")
CASE_SHEETS = (
    PERIODS,
    PARAMETERS,
    PRIMARIES,
    Sheet("Stock grades", "Teores do estoque", ("primary",), "parameter", "stock_grade"),
    Sheet("Production", "Produção", ("primary",), TIME, "production"),
    Sheet("Production grades", "Teores da produção", ("primary", TIME), "parameter"),
    Sheet("Rail shifts", "Manuseio mina-trem", ("primary",), "parameter", "rail_shift"),
    Sheet(
        "Assay uncertainty", "Incerteza das análises", ("primary",), "parameter", "assay_std_dev"
    ),
    Sheet("Production costs", "Custos de produção", ("primary",), TIME, "production_cost"),
    PRODUCTS,
    Sheet("Demand", "Demanda", ("product",), TIME, "demand"),
    Sheet("Sales terms", "Condições de venda", ("product", ITEM), TIME),
    Sheet("Specifications", "Especificações", ("product", ITEM, TIME), "parameter"),
    Sheet("Blend matrix", "Matriz de blendagem", ("primary",), "product", "allowed"),
    Sheet("Terminals", "Terminais", ("terminal",), TIME, lists="terminal"),
    Sheet("Plants", "ITMs", ("plant",), TIME, lists="plant"),
    Sheet("Logistics", "Logística", (ITEM,), TIME),
    Sheet("Ships", "Navios", ("ship",), lists="ship"),
    Sheet("Imposed blends", "Blendagens impostas", (), records="imposed"),
)
OWN_DATA = Sheet("Own data", "Dados próprios", (ITEM,))
DETAILS = Sheet("Details", "Detalhes", (ITEM,))
SHEETS = (SETTINGS, *CASE_SHEETS, OWN_DATA, DETAILS)
HELP_SHEETS = {"instructions": ("Instructions", "Instruções"), "lists": ("Lists", "Listas")}

SETTING_WORDS = {
    "title": ("Title", "Título"),
    "mass_unit": ("Mass unit", "Unidade de massa"),
    "decimal_mark": ("Decimal mark", "Separador decimal"),
}


def sheet_of(variable: Variable) -> Sheet:
    named = next((sheet for sheet in CASE_SHEETS if sheet.only == variable.name), None)
    return named or next(sheet for sheet in (SETTINGS, *CASE_SHEETS) if sheet.fits(variable))


def plain(text: str) -> str:
    """A heading as it is compared: no case, accents or punctuation."""
    return " ".join(re.sub(r"[.\-:*]", " ", fold(text)).split())


def sheet_named(name: str) -> Sheet | None:
    """By either name, singular or plural, and after any number that orders the files."""

    def stem(text: str) -> list[str]:
        return [word.removesuffix("s") for word in plain(text).lstrip("0123456789 ").split()]

    others = {"produto primario": PRIMARIES, "produto": PRODUCTS}
    for sheet in SHEETS:
        if stem(name) in (stem(sheet.english), stem(sheet.portuguese)):
            return sheet
    return others.get(" ".join(stem(name)))


def word(key: str, language: str) -> str:
    return (WORDS | SETTING_WORDS)[key][LANGUAGES.index(language)]


def key_spellings(key: str) -> set[str]:
    keys = TIME_NAMES if key == TIME else (key,)
    return {plain(spelling) for name in keys for spelling in WORDS[name]}


def heading(variable: Variable, language: str) -> str:
    if language == "pt":
        return variable.portuguese
    short = variable.name.removeprefix(f"{variable.dims[0]}_") if len(variable.dims) == 1 else ""
    return (short or variable.name).replace("_", " ").capitalize()


def headings_of(sheet: Sheet) -> dict[str, Variable]:
    """Each accepted spelling of the sheet's variables."""
    return {
        plain(spelling): v
        for v in sheet.variables
        for spelling in (v.name, heading(v, "en"), v.portuguese, *OTHER_HEADINGS.get(v.name, ()))
    }
