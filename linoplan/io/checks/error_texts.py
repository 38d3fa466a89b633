"""Tells a spreadsheet's error, such as #N/A, from a label."""

from __future__ import annotations

import re

from linoplan.text.wording import fold

# As Excel, LibreOffice and Google Sheets write them, in the languages of western Europe.
_NAMES = (
    "ref|rif|bezug|verw|value|valor|valore|valeur|wert|waarde|div/0|deel/0|name|nome|nombre|nom"
    "|naam|num|numero|zahl|getal|null|nulo|nul|nullo|leeg|spill|despejar|desbordamiento|calc"
    "|field|campo|blocked|bloqueado|connect|conexao|busy|ocupado|unknown|desconhecido|external"
    "|externo|python|timeout|error|erro|getting data|obtendo dados"
)
_ERROR = re.compile(
    rf"#[¡¿]?(?:{_NAMES}) ?[!?]|#(?:ref|value|valor|div/0|getting data|obtendo dados)"
    r"|#n/?[adv]!?|#n/b|#n/a .+|erro?: ?\d{3}"
)


def is_error_text(text: str) -> bool:
    """Whether a text is a spreadsheet's error, such as #N/A, #VALOR! or Err:502."""
    if "#" not in text and ":" not in text:
        return False
    return bool(_ERROR.fullmatch(fold(text[:100])))
