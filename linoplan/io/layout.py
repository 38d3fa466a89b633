"""Which variable goes on which sheet, and the words that head sheets and columns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

from linoplan.case.schema import CORE_DIMS, RECORDS, SPELLINGS, TIME, TIME_NAMES, Input, Kind
from linoplan.io.checks.units import is_unit, split_unit
from linoplan.io.released_names import first_format
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.text.language import language as spoken
from linoplan.text.wording import fold

LANGUAGES = ("en", "pt")
ITEM, VALUE, UNIT, ALL = "item", "value", "unit", "all"

WORDS: dict[str, tuple[str, ...]] = {
    **{dim: (dim.capitalize(),) * 2 for dim in LABELLED_DIMS},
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
    "process": ("Process", "Processo"),
    "resource": ("Resource", "Recurso"),
    "yard": ("Yard", "Pátio", "Stockyard"),
    ITEM: ("Item", "Item", "Variable", "Variável", "Setting"),
    VALUE: ("Value", "Valor"),
    UNIT: ("Unit", "Unidade", "Units", "Unidades", "UoM", "Unid.", "Un", "Currency", "Moeda"),
    ALL: ("(all)", "(todos)", "(todas)"),
}
"""English, Portuguese, then other spellings that are read."""

DATE_WORDS = {"date", "data", "time"}
"""These head the periods of a long or transposed table that has no other word for them."""

AMOUNT_WORDS = {
    "mass": "mass massa quantity qty quantidade qtde volume capacity capacidade",
    "grade": "grade teor",
    "money": "cost custo",
    "resource": "capacity capacidade use uso consumo",
}
"""Besides Value, what may head the values of a long table, by what its one variable measures."""

PORT_STOCK_WORDS = ("Port stock", "Estoque no porto")
"""These are read as the port's capacity for stock, but may be meant as ore that lies there."""

OTHER_HEADINGS = {
    **{v.name: WORDS[v.names] for v in INPUTS.values() if v.names in LABELLED_DIMS},
    "primary_unit": ("Unidade", "Unid. oper.", "Unidade oper.", "UO"),
    "stock": ("Opening stock", "Estoque", "Quantidade", "Qtde"),
    "market": ("Merc.",),
    "transport": ("Modal", "Meio de transporte"),
    "imposed_origin": ("Trim. origem",),
    "imposed_period": tuple(word for name in TIME_NAMES for word in WORDS[name]),
    "imposed_mass": ("Massa", "Qtde"),
    "grade_priority": ("Priority", "Prioridade"),
    "demand_priority": ("Priority", "Prioridade"),
    "std_dev": ("Standard deviation",),
    "parameter_basis": ("Base de medida",),
    "price_basis": ("Base de preço",),
    "base_grade": ("Teor base",),
    "penalty_above": ("Acima",),
    "penalty_below": ("Abaixo",),
    "penalty_rate": ("Penalty", "Penalidade", "Taxa"),
    "delivery_cost": ("Freight", "Frete"),
    "process_yield": ("Yield", "Mass recovery", "Recuperação mássica"),
    "process_capacity": ("Capacity", "Capacidade"),
    "process_cost": ("Cost", "Custo"),
    "min_production": ("Minimum production",),
    "min_stock": ("Minimum stock", "Safety stock", "Estoque de segurança"),
    "max_stock": ("Maximum stock",),
    "route_cost": ("Freight", "Frete"),
    "min_share": ("Minimum share", "Participação mín."),
    "max_share": ("Maximum share", "Participação máx."),
    "confidence": ("Confidence level", "Nível de confiança"),
    "port_stock_capacity": PORT_STOCK_WORDS,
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
    notes: tuple[str, ...] = ("", "")
    """What a workbook says above the table, in each language."""

    def name(self, language: str) -> str:
        return self.portuguese if language == "pt" else self.english

    @cached_property
    def dims(self) -> tuple[str, ...]:
        return (*self.keys, self.across) if self.across else self.keys

    @cached_property
    def variables(self) -> list[Input]:
        return [v for v in INPUTS.values() if sheet_of(v) is self]

    @cached_property
    def since(self) -> int:
        """The format that brought it."""
        is_core = self.lists in CORE_DIMS
        return 1 if is_core else min((first_format(v) for v in self.variables), default=1)

    @cached_property
    def is_loose(self) -> bool:
        """Whether a table may leave out any of the dimensions, and so hold for all their labels."""
        return bool(self.across) and not self.lists and self.since > 1

    def fits(self, variable: Input) -> bool:
        if self.only:
            return variable.name == self.only
        dims = {*self.keys, self.across, self.records} - {ITEM, ""}
        return set(variable.dims) in (dims, dims - {TIME} if TIME in self.keys else dims)


SETTINGS = Sheet(
    "Settings", "Configurações", (ITEM,), notes=("For the whole case.", "Valem para todo o caso.")
)
PERIODS = Sheet(
    "Periods",
    "Períodos",
    (TIME,),
    only="-",
    lists=TIME,
    notes=("One in each row, in order of time.", "Um por linha, em ordem cronológica."),
)
PARAMETERS = Sheet(
    "Parameters",
    "Parâmetros",
    ("parameter",),
    lists="parameter",
    notes=("The grades, one in each row.", "Os teores controlados, um por linha."),
)
PRIMARIES = Sheet(
    "Primaries",
    "Primários",
    ("primary",),
    lists="primary",
    notes=(
        "One row for each ore. Masses are in the case's mass unit.",
        "Uma linha por minério. Massas na unidade de massa do caso.",
    ),
)
PRODUCTS = Sheet(
    "Products",
    "Produtos finais",
    ("product",),
    lists="product",
    notes=("One row for each product that is sold.", "Uma linha por produto vendido."),
)
OWN_DATA = Sheet(
    "Own data",
    "Dados próprios",
    (ITEM,),
    notes=("Variables for your own constraints.", "Variáveis para as suas próprias restrições."),
)
DETAILS = Sheet(
    "Details",
    "Detalhes",
    (ITEM,),
    notes=(
        "Kept for conversion back to NetCDF; it changes no value.",
        "Guardado para a conversão de volta a NetCDF; não altera nenhum valor.",
    ),
)
_DECLARED = (
    PERIODS,
    PARAMETERS,
    PRIMARIES,
    Sheet(
        "Stock grades",
        "Teores do estoque",
        ("primary",),
        "parameter",
        "stock_grade",
        notes=(
            "Grades of the opening stock, usually in %.",
            "Teores do estoque inicial, em geral em %.",
        ),
    ),
    Sheet(
        "Production",
        "Produção",
        ("primary",),
        TIME,
        "production",
        notes=(
            "Most that can be made, in the case's mass unit.",
            "Máximo que se pode produzir, na unidade de massa do caso.",
        ),
    ),
    Sheet(
        "Production grades",
        "Teores da produção",
        ("primary", TIME),
        "parameter",
        "production_grade",
        notes=(
            "Grades of each period's production, usually in %.",
            "Teores da produção de cada período, em geral em %.",
        ),
    ),
    Sheet(
        "Rail shifts",
        "Manuseio mina-trem",
        ("primary",),
        "parameter",
        "rail_shift",
        notes=(
            "Grade points added to an ore when it goes by rail.",
            "Pontos de teor somados ao minério no transporte ferroviário.",
        ),
    ),
    Sheet(
        "Assay uncertainty",
        "Incerteza das análises",
        ("primary",),
        "parameter",
        "assay_std_dev",
        notes=(
            "Standard deviation of each lot's grades, for risks and for a confidence.",
            "Desvio padrão dos teores de cada lote, para os riscos e a confiança.",
        ),
    ),
    Sheet(
        "Production costs",
        "Custos de produção",
        ("primary",),
        TIME,
        "production_cost",
        notes=("Money per unit of mass made.", "Custo por unidade de massa produzida."),
    ),
    Sheet(
        "Production and stock",
        "Produção e estoque",
        ("primary", ITEM),
        TIME,
        notes=(
            "One row for each ore and item. Stock is counted at the end of the period.",
            "Uma linha por minério e item. O estoque é contado no fim do período.",
        ),
    ),
    Sheet(
        "Yards",
        "Pátios",
        ("yard",),
        TIME,
        "yard_capacity",
        lists="yard",
        notes=(
            "Most mass kept at the end of a period; empty for no limit.",
            "Massa máxima estocada no fim do período; vazio se não há limite.",
        ),
    ),
    Sheet(
        "Processes",
        "Processos",
        ("process",),
        lists="process",
        notes=(
            "One row for each process. Its feed is a primary, or empty for run-of-mine.",
            "Uma linha por processo. A alimentação é um produto primário, ou vazia para ROM.",
        ),
    ),
    Sheet(
        "Yields",
        "Rendimentos",
        ("process",),
        "primary",
        "process_yield",
        notes=(
            "Primaries across. The share of the feed that becomes each, as in 0.6.",
            "Produtos primários nas colunas. Fração da alimentação que vira cada um: 0,6.",
        ),
    ),
    Sheet(
        "Process terms",
        "Condições dos processos",
        ("process", ITEM),
        TIME,
        notes=(
            "One row for each process and item. Capacity and cost count the feed.",
            "Uma linha por processo e item. Capacidade e custo contam a alimentação.",
        ),
    ),
    Sheet(
        "Resources",
        "Recursos",
        ("resource",),
        TIME,
        "resource_capacity",
        lists="resource",
        notes=(
            "What processes share, each in a unit of its own; empty for no limit.",
            "O que os processos dividem, cada um na sua unidade; vazio se não há limite.",
        ),
    ),
    Sheet(
        "Resource use",
        "Consumo de recursos",
        ("process",),
        "resource",
        "process_use",
        notes=(
            "Resources across. What a unit of feed takes of each.",
            "Recursos nas colunas. Quanto uma unidade alimentada consome de cada um.",
        ),
    ),
    PRODUCTS,
    Sheet(
        "Demand",
        "Demanda",
        ("product",),
        TIME,
        "demand",
        notes=(
            "Mass wanted, in the case's mass unit.",
            "Massa demandada, na unidade de massa do caso.",
        ),
    ),
    Sheet(
        "Sales terms",
        "Condições de venda",
        ("product", ITEM),
        TIME,
        notes=(
            "One row for each product and item. Prices are per unit of mass.",
            "Uma linha por produto e item. Preços por unidade de massa.",
        ),
    ),
    Sheet(
        "Specifications",
        "Especificações",
        ("product", ITEM, TIME),
        "parameter",
        notes=(
            "One row for each product and item. Grades are usually in %, a confidence always.",
            "Uma linha por produto e item. Teores em geral em %; a confiança, sempre.",
        ),
    ),
    Sheet(
        "Penalties",
        "Penalidades",
        (),
        records="penalty",
        notes=(
            "Each row charges its rate for each point above or below a grade. Rows add up.",
            "Cada linha cobra por ponto acima ou abaixo de um teor. As linhas se somam.",
        ),
    ),
    Sheet(
        "Delivery costs",
        "Custos de entrega",
        ("primary", TIME),
        "product",
        "delivery_cost",
        notes=(
            "Products across. Haulage and freight, on wet mass.",
            "Produtos finais nas colunas. Transporte e frete, sobre a massa úmida.",
        ),
    ),
    Sheet(
        "Blend matrix",
        "Matriz de blendagem",
        ("primary",),
        "product",
        "allowed",
        notes=(
            "Products across. 0 or No forbids the pair; an empty cell allows it.",
            "Produtos finais nas colunas. 0 ou Não proíbe o par; célula vazia permite.",
        ),
    ),
    Sheet(
        "Blend shares",
        "Participações na blendagem",
        ("primary", ITEM),
        "product",
        notes=(
            "Products across. Min share and Max share, in % of wet mass: 40 or 40%, not 0.4.",
            "Produtos finais nas colunas. Participação mínima e máxima: 40 ou 40%, não 0,4.",
        ),
    ),
    Sheet(
        "Terminals",
        "Terminais",
        ("terminal",),
        TIME,
        "terminal_capacity",
        lists="terminal",
        notes=(
            "Most mass loaded for rail in a period; empty for no limit.",
            "Massa máxima carregada em trens no período; vazio se não há limite.",
        ),
    ),
    Sheet(
        "Routes",
        "Rotas",
        ("primary",),
        "terminal",
        "route_cost",
        notes=(
            "Terminals across. A cost, even 0, opens the route. An ore's own is always open.",
            "Terminais nas colunas. Um custo, mesmo 0, abre a rota. A própria fica aberta.",
        ),
    ),
    Sheet(
        "Plants",
        "ITMs",
        ("plant",),
        TIME,
        "plant_capacity",
        lists="plant",
        notes=(
            "Most mass made in a period; empty for no limit.",
            "Massa máxima produzida no período; vazio se não há limite.",
        ),
    ),
    Sheet(
        "Logistics",
        "Logística",
        (ITEM,),
        TIME,
        notes=(
            "The rail contract and the port's capacity, in the case's mass unit.",
            "Contrato ferroviário e capacidade do porto, na unidade de massa do caso.",
        ),
    ),
    Sheet(
        "Ships",
        "Navios",
        ("ship",),
        lists="ship",
        notes=(
            "Each ship is loaded whole in one period, on top of the demand.",
            "Cada navio é carregado por inteiro em um só período, além da demanda.",
        ),
    ),
    Sheet(
        "Imposed blends",
        "Blendagens impostas",
        (),
        records="imposed",
        notes=(
            "Each row fixes one flow. Its origin is stock or a period.",
            "Cada linha fixa um fluxo. A origem é Estoque ou um período.",
        ),
    ),
)


def _completed(sheets: list[Sheet]) -> tuple[Sheet, ...]:
    """With a sheet for each dimension and input that has no place, and without the unused."""
    free = [v for v in INPUTS.values() if all(sheet.only != v.name for sheet in sheets)]
    sheets = [s for s in sheets if s.lists or s.only or any(map(s.fits, free))]
    for dim in (*LABELLED_DIMS, *RECORDS):
        if not any(dim in (sheet.lists, sheet.records) for sheet in sheets):
            en, pt, *_ = WORDS.get(dim, (dim.capitalize(),) * 2)
            listed = Sheet(en, pt, (dim,), lists=dim)
            sheets.append(Sheet(en, pt, (), records=dim) if dim in RECORDS else listed)
    for v in INPUTS.values():
        if not any(sheet.fits(v) for sheet in (SETTINGS, *sheets)):
            # Excel takes 31 characters for a sheet's name.
            en, pt = (name.replace("_", " ")[:31] for name in (v.name.capitalize(), v.portuguese))
            keys, notes = v.dims[:-1] or (ITEM,), (v.meaning, v.meaning_in("pt"))
            sheets.append(Sheet(en, pt, keys, v.dims[-1], v.name, notes=notes))
    return tuple(sheets)


CASE_SHEETS = _completed(list(_DECLARED))
SHEETS = (SETTINGS, *CASE_SHEETS, OWN_DATA, DETAILS)
FIRST_SHEETS = tuple(
    sheet
    for sheet in SHEETS
    if sheet in (SETTINGS, PERIODS, PARAMETERS, PRIMARIES, PRODUCTS)
    or sheet.only in ("stock_grade", "production", "production_grade", "demand")
    or sheet.fits(INPUTS["target"])
)
"""Those that a first plan needs, in the order of filling in. A template hides the others."""
HELP_WORDS = {"instructions": ("Instructions", "Instruções"), "lists": ("Lists", "Listas")}
SETTING_WORDS = {
    "title": ("Title", "Título"),
    "mass_unit": ("Mass unit", "Unidade de massa"),
    "money_unit": ("Money unit", "Unidade monetária", "Currency", "Moeda"),
    "language": ("Language", "Idioma", "Língua"),
    "decimal_mark": ("Decimal mark", "Separador decimal"),
}


def sheet_of(variable: Input) -> Sheet:
    named = next((sheet for sheet in CASE_SHEETS if sheet.only == variable.name), None)
    return named or next(sheet for sheet in (SETTINGS, *CASE_SHEETS) if sheet.fits(variable))


@lru_cache(maxsize=65_536)
def plain(text: str) -> str:
    """A heading as it is compared: no case, accents or punctuation."""
    return " ".join(re.sub(r"[.\-:*]", " ", fold(text)).split())


@lru_cache(maxsize=1024)
def sheet_named(name: str) -> Sheet | None:
    """By either name, singular or plural, after any number that orders files and before a unit."""

    def stem(text: str) -> str:
        return " ".join(w.removesuffix("s") for w in plain(text).lstrip("0123456789 ").split())

    names = {stem(sheet.name(language)): sheet for sheet in SHEETS for language in LANGUAGES}
    names |= {"produto primario": PRIMARIES, "produto": PRODUCTS, "penalty": names["penaltie"]}
    names["proces"] = names["processe"]
    bare, unit = split_unit(name)
    return names.get(stem(name)) or (names.get(stem(bare)) if is_unit(unit) else None)


def word(key: str, language: str) -> str:
    return (WORDS | SETTING_WORDS | HELP_WORDS)[key][LANGUAGES.index(language)]


@cache
def key_spellings(key: str) -> set[str]:
    keys = TIME_NAMES if key == TIME else (key,)
    return {plain(spelling) for name in keys for spelling in WORDS[name]}


def header_words(sheet: Sheet) -> list[set[str]]:
    """One of these marks the header row: the first key, or else the dimension across."""
    if not sheet.across:
        return [key_spellings(sheet.keys[0]) if sheet.keys else set(headings_of(sheet))]
    dates = DATE_WORDS if sheet.across == TIME else set()
    others = map(key_spellings, sheet.keys[1:] if sheet.is_loose else ())
    return [key_spellings(sheet.keys[0]), key_spellings(sheet.across) | dates, *others]


def names_values(sheet: Sheet, text: str, has_items: bool) -> tuple[bool, str]:
    """Whether a heading stands over the values of a long table, and the unit that it states."""
    name, unit = ("", text) if is_unit(text) else split_unit(text)
    words = {"", *key_spellings(VALUE)}
    if has_items or not sheet.across or len(sheet.variables) > 1:
        return has_items and plain(name) in words, unit
    words |= set(AMOUNT_WORDS.get(sheet.variables[0].unit.partition(" ")[0], "").split())
    return plain(name) in words or sheet_named(name) is sheet, unit


def spelling(kind: Kind, value: str, language: str) -> str:
    """A value of a closed list, as it is written. Priority codes are the same in any language."""
    is_translated = language == "pt" and kind is not Kind.PRIORITY
    return SPELLINGS[kind][value][0] if is_translated else value


def heading(variable: Input, language: str) -> str:
    if language == "pt":
        return variable.portuguese
    short = variable.name.removeprefix(f"{variable.dims[0]}_") if len(variable.dims) == 1 else ""
    return (short or variable.name).replace("_", " ").capitalize()


@cache
def headings_of(sheet: Sheet) -> dict[str, Input]:
    """Each accepted spelling of the sheet's variables, and of others with the same dimensions."""
    dims = set(sheet.dims) - {ITEM}
    guests = [v for v in INPUTS.values() if sheet.across and set(v.dims) == dims]
    return {
        plain(spelling): v
        for v in (*guests, *sheet.variables)
        for spelling in (v.name, heading(v, "en"), v.portuguese, *OTHER_HEADINGS.get(v.name, ()))
    }


def key_text(cell: object) -> str:
    """A corner such as 'Product \\ Month' counts as its first word."""
    return plain(re.split(r"\\| / ", cell)[0]) if isinstance(cell, str) else ""


def key_name(key: str) -> str:
    """As a message names a column."""
    return word("period" if key == TIME else key, spoken())


def key_noun(key: str) -> str:
    name = key_name(key)
    return name if name.isupper() else name.lower()


def label_kind(variable: Input) -> str:
    """What a text variable names: a dimension, or a kind such as 'family'."""
    noun = variable.names or variable.name.rsplit("_", 1)[-1]
    return TIME if noun in ("origin", "period") else noun
