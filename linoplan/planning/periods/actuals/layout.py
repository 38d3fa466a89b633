"""The words that head the sheets and columns of actuals, for their reader and their template."""

from __future__ import annotations

from functools import cached_property

from linoplan.case.schema import TIME, Input, Kind
from linoplan.io.layout import Sheet, key_spellings, plain
from linoplan.text.language import LANGUAGES, language

SUBJECTS = ("primary", "product", "ship")
"""The keys that say what a row's figures are of."""

KEY_WORDS = {text for key in (*SUBJECTS, TIME, "parameter") for text in key_spellings(key)}
"""All that heads a key, in `plain` form."""

HEADINGS = {
    "delivered": "Delivered; Entregue; Shipped; Expedido; Embarcado; Deliveries; Entregas",
    "made": "Made; Produzido; Production; Produção",
    "fed": "Fed; Alimentado; Feed; Alimentação",
    "stock": "Stock; Estoque; Measured stock; Estoque medido; Closing stock; Estoque final; "
    "Total stock; Estoque total",
    "at_port": "At the port; No porto; At port; Stock at the port; Estoque no porto; Port stock; "
    "Closing at the port; Final no porto; Port closing",
    "sailed": "Sailed; Partiu; Zarpou",
    "at_mine": "At the mine; Na mina; At mine; Stock at the mine; Estoque na mina; Mine stock; "
    "Closing at the mine; Final na mina; Closing; Final",
    "left_mine": "Left the mine; Saída da mina",
}
"""What heads a column of figures: the word in each of `LANGUAGES`, and then others."""

SHEET_NAMES = {
    "deliveries": "Deliveries; Entregas",
    "making": "Making and feed; Produção e alimentação",
    "stock": "Stock; Estoque",
    "assays": "Assays of deliveries; Teores das entregas",
    "ships": "Ships; Navios",
}
"""Those of the template, in each of `LANGUAGES`."""

ONLY_SHEET = {"actuals", "realizado"}
"""If a workbook has a sheet of this name, no other is read."""

PLANNED_WORDS = {
    *("plan", "planned", "budget", "difference", "variance"),
    *("plano", "planejado", "planejada", "previsto", "prevista", "orcado", "diferenca", "desvio"),
}
"""A heading with one of these is of the plan, or of the difference from it, and is passed over."""

ACTUAL_WORDS = {"actual", "real", "realizado", "realizada"}
"""These add nothing to a heading: Actual stock is Stock."""

KEY_SYNONYMS = {"primary product": "Ore", "final product": "Product", "produto final": "Product"}
"""Headings that actuals have for a key, besides those of a case."""


def spellings(words: str) -> list[str]:
    return words.split("; ")


def written(words: str) -> str:
    """Of an entry in `HEADINGS` or `SHEET_NAMES`, the spelling in the current language."""
    return spellings(words)[LANGUAGES.index(language())]


TITLES = tuple(name for words in SHEET_NAMES.values() for name in spellings(words))
"""The template's sheets in every language. Each has its name above its table."""

FIGURE_HEADED = {
    plain(text): figure for figure, words in HEADINGS.items() for text in spellings(words)
}


class _SheetOfActuals(Sheet):
    """It may leave out any of its keys, and its headings name no input of a case."""

    @cached_property
    def is_loose(self) -> bool:
        return True

    @cached_property
    def variables(self) -> list[Input]:
        return [Input(text, (), Kind.MASS) for text in FIGURE_HEADED]


SHEET = _SheetOfActuals(
    names=("Actuals", "Realizado"), notes=TITLES, keys=(*SUBJECTS, TIME), across="parameter"
)
"""Every table of actuals, as the cases' table finder needs to know it."""
