"""Tells labels from totals, notes and (all), and escapes a label that looks like one of those.

A leading apostrophe says "this is a label, exactly as written", as it does in Excel. So a product
named Total is written `'Total`, and is not passed over as a row of totals.
"""

from __future__ import annotations

import re

from linoplan.io.cells.grid import ZERO_WIDTH, text_of
from linoplan.io.layout import ALL, WORDS, plain
from linoplan.text.wording import fold

# These are matched with `plain` text, which has no capitals or accents.
_TOTAL = re.compile(r"((grand|sub) ?)?total|totais|totals|total geral|soma|sum|media|average|mean")
_STARTS_WITH_TOTAL = re.compile(r"(sub ?)?total\b")
_MENTIONS_TOTAL = re.compile(r"\b(sub)?tota(l|is|ls)\b|^(sum|soma|acumulado|ytd)\b")
_NOTE_WORDS = r"notes?|notas?|obs|observac(ao|oes)|comments?|comentarios?|remarks?|source|fonte"
_NOTES_HEADING = re.compile(rf"{_NOTE_WORDS}|description|descricao")
_STARTS_WITH_NOTE = re.compile(rf"({_NOTE_WORDS})\b")

_WORDS_OF_A_SENTENCE = 4


def escaped(label: str) -> str:
    """With an apostrophe before it, and one after it if its end would otherwise be trimmed."""
    would_lose_end = label != label.rstrip().rstrip(ZERO_WIDTH) or label.endswith("'")
    return f"'{label}'" if would_lose_end else f"'{label}"


def protected(label: str) -> str:
    """Escaped only if the reader would trim the label, or take it for something else."""
    if not label:
        return label
    looks_special = is_all(label) or is_total(label) or starts_total(label) or is_note(label)
    would_change = label.startswith("'") or label.strip().strip(ZERO_WIDTH) != label
    return escaped(label) if looks_special or would_change else label


def literal(text: str) -> str | None:
    """The label that a trimmed, escaped text stands for; None if it is not escaped."""
    if not text.startswith("'"):
        return None
    return text[1:].removesuffix("'")


def unescaped(cell: object) -> str:
    """A cell's text, without the apostrophes if it is escaped."""
    text = text_of(cell)
    label = literal(text)
    return text if label is None else label


def is_all(text: str) -> bool:
    return fold(text) in WORDS[ALL]


def is_total(text: str) -> bool:
    """Whether the whole text is a word such as Total, Sum or Average."""
    return bool(_TOTAL.fullmatch(plain(text)))


def starts_total(text: str) -> bool:
    return bool(_STARTS_WITH_TOTAL.match(plain(text)))


def names_total(text: str, dim: str) -> bool:
    """Whether a text that is no listed label heads totals, as "Total 2027" and "Fines total" do.

    Among parameters such a text does not: "Fe total" is a grade.
    """
    if is_total(text):
        return True
    return dim != "parameter" and bool(_MENTIONS_TOTAL.search(plain(text)))


def is_notes_heading(text: str) -> bool:
    return bool(_NOTES_HEADING.fullmatch(plain(text)))


def is_marked_note(text: str) -> bool:
    """Whether a text says that it is a note, as "# draft", "* estimated" and "Source: lab" do."""
    is_only_signs = not re.search(r"\w", text)  # such as a line of dashes
    if is_only_signs or text.startswith(("#", "*")):
        return True
    return bool(_STARTS_WITH_NOTE.match(plain(text)))


def is_note(text: str) -> bool:
    """Whether a text that is alone in its row reads as a note, and not as a label."""
    is_sentence = len(text.split()) >= _WORDS_OF_A_SENTENCE
    has_colon = ": " in text or text.endswith(":")
    return is_sentence or has_colon or is_marked_note(text)
