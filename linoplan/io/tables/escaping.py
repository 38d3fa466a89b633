"""A leading apostrophe says 'this is a label, exactly as written', as it does in Excel."""

from __future__ import annotations

import re

from linoplan.io.cells.grid import text_of
from linoplan.io.layout import ALL, WORDS, plain
from linoplan.text.wording import fold

_TOTALS = r"((grand|sub) ?)?total|totais|totals|total geral|soma|sum|media|average|mean"
_NOTES = r"notes?|notas?|obs|observac(ao|oes)|comments?|comentarios?|remarks?|source|fonte"


def literal(text: str) -> str | None:
    """The label that a trimmed, escaped text stands for; None if it is not escaped."""
    if not text.startswith("'"):
        return None
    return text[1:-1] if len(text) > 1 and text.endswith("'") else text[1:]


def escaped(label: str) -> str:
    needs_closing = label != label.rstrip().rstrip("\u200b\ufeff") or label.endswith("'")
    return f"'{label}'" if needs_closing else f"'{label}"


def protected(label: str) -> str:
    """Escaped only if the reader would trim the label, or take it for something else."""
    is_special = is_all(label) or is_total(label) or starts_total(label) or is_note(label)
    is_trimmed = label.strip().strip("\u200b\ufeff") != label
    return escaped(label) if label and (is_special or is_trimmed or label[0] == "'") else label


def unescaped(cell: object) -> str:
    text = text_of(cell)
    return text if (exact := literal(text)) is None else exact


def is_all(text: str) -> bool:
    return fold(text) in WORDS[ALL]


def is_total(text: str) -> bool:
    return bool(re.fullmatch(_TOTALS, plain(text)))


def starts_total(text: str) -> bool:
    return bool(re.match(r"(sub ?)?total\b", plain(text)))


def names_total(text: str, dim: str) -> bool:
    """For a text that is not listed: also 'Total 2027' and 'Fines total', but not 'Fe total'."""
    words = r"\b(sub)?tota(l|is|ls)\b|^(sum|soma|acumulado|ytd)\b"
    return is_total(text) or (dim != "parameter" and bool(re.search(words, plain(text))))


def is_notes_heading(text: str) -> bool:
    return bool(re.fullmatch(rf"{_NOTES}|description|descricao", plain(text)))


def is_marked_note(text: str) -> bool:
    is_rule = not re.search(r"\w", text)  # such as a line of dashes
    return is_rule or text.startswith(("#", "*")) or bool(re.match(rf"({_NOTES})\b", plain(text)))


def is_note(text: str) -> bool:
    """For a text alone in its row."""
    return is_marked_note(text) or len(text.split()) >= 4 or ": " in text or text.endswith(":")
