"""What to type in place of a text that is no number."""

from __future__ import annotations

import re

from linoplan.case.schema import Input
from linoplan.text.language import tr

_ASSAYS = ("stock_grade", "opening_grade", "production_grade")
_BOUND = re.compile(r"(?:[<>]=?|[≤≥~≈]) ?([.,]?\d[\d., ]*%?)")


def advice_for(text: str, variable: Input | None) -> str:
    """Advice for a text such as '<0.01' or 'n.d.', or '' if the cell may just be left empty."""
    bound = _BOUND.fullmatch(text)
    if bound:
        return tr("Type the number that the plan should use, such as {number}.", number=bound[1])
    if variable is not None and variable.name in _ASSAYS:
        return tr("Type 0 if none was detected, or an estimate if it was not assayed.")
    if variable is not None and variable.required:
        return tr("Give a number.")
    return ""
