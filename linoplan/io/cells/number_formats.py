"""What a number format adds to a cell: a percentage, a scale, a currency, a unit or other text.

A format is a code of Excel's, such as `#,##0.0 "kt";-#,##0.0 "kt"`. Semicolons part it into up
to four sections: for positive numbers, for negative ones, for zero and for text.
"""

from __future__ import annotations

import operator
import re
from functools import lru_cache
from typing import NamedTuple

from linoplan.case.labels import as_label
from linoplan.case.units import Unit, parsed
from linoplan.io.cells.grid import BadCell, Formatted, Percent
from linoplan.io.checks.units import FormatUnit
from linoplan.text.language import tr
from linoplan.text.wording import localised

BUILT_IN = {9: "0%", 10: "0.00%"}
"""Of the formats that Excel knows by number, the others add nothing, or the viewer's currency."""

_TOKEN = re.compile(
    r"""
    "[^"]*"?      # quoted text
    | \[[^]]*\]   # a colour, a condition or a currency
    | [\\_*].     # an escaped character, a space as wide as one, or a fill
    | general
    | e[+-]       # an exponent
    | .
    """,
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_TEXT_PLACEHOLDER = "@"
_PLACEHOLDERS = ("0", "#", "?", _TEXT_PLACEHOLDER, "general")
_SCALING_COMMAS = re.compile(r",+(?=\.|$)")
_LETTER_OR_UNIT_SIGN = re.compile(r"[^\W\d_]|[%‰$¢-¥₠-⃀]")
_PADDING = " \u00a0\u200e\u200f()+-−–*"


class _Section(NamedTuple):
    condition: tuple[str, float] | None
    """The comparison and bound of a section that says when it applies, as `[>=1000]` does."""
    before: str
    """The text that it shows before the value."""
    after: str
    digits: str
    """From its first placeholder to its last, with the commas that follow."""
    percent_signs: int
    """Each one multiplies what is shown by 100."""
    alters_digits: bool
    """Whether it writes digits or a decimal mark of its own, so that 125 may show as 12.5."""

    @property
    def divisor(self) -> int:
        """Each comma after the digits divides what is shown by 1,000."""
        commas = sum(map(len, _SCALING_COMMAS.findall(self.digits)))
        return 1000**commas

    @property
    def unit(self) -> str:
        """The text around the value, unless it is only signs and brackets."""
        parts = (part.strip(_PADDING) for part in (self.before, self.after))
        text = " ".join(filter(None, parts))
        return text if _LETTER_OR_UNIT_SIGN.search(text) else ""

    @property
    def is_blank(self) -> bool:
        return not (self.digits or self.before.strip())

    @property
    def pads_with_zeros(self) -> bool:
        """As 000 does, which shows 7 as 007."""
        return bool(re.fullmatch("00+", self.digits))

    @property
    def is_plain(self) -> bool:
        rescales = self.percent_signs or self.divisor > 1 or self.alters_digits
        return not (rescales or self.unit or self.is_blank or self.pads_with_zeros)


@lru_cache(maxsize=1024)
def is_plain(number_format: str) -> bool:
    """Whether every value is shown as it is stored, but for rounding."""
    return all(section.is_plain for section in _sections(number_format))


def hides(number_format: str, value: object) -> bool:
    """Whether the cell looks empty. A format that hides only zeros does not count."""
    if isinstance(value, str):
        text_sections = _sections(number_format)[3:]
        return any(section.is_blank for section in text_sections)
    if isinstance(value, int | float) and value:
        return _section_for(number_format, value).is_blank
    return all(section.is_blank for section in _sections(number_format))


def text_shown(text: str, number_format: str) -> str:
    """A text with any words that its format adds: `"Pit "@` shows A as Pit A."""
    section = _sections(number_format)[-1]
    if section.digits != _TEXT_PLACEHOLDER or not section.unit:
        return text
    return f"{section.before}{text}{section.after}"


def number_shown(value: float, number_format: str) -> float | str | Percent | BadCell:
    """What a number means to one who sees it. One that is shown at another scale is refused."""
    section = _section_for(number_format, value)
    unit = section.unit
    if value and (section.alters_digits or section.percent_signs > 1):
        return _refuse_rescaled(value, number_format)
    if value and section.divisor > 1:
        # 500,000 shown as 500k is still 500,000.
        states_scale = bool(unit) and parsed(unit) == Unit(scale=section.divisor)
        return value if states_scale else _refuse_rescaled(value, number_format)
    if section.percent_signs:
        return Percent(float(f"{100 * value:.15g}"))  # 100 * 0.07 is not quite 7
    if unit == "%":  # in quotes it is only a suffix, and does not scale the number
        return Percent(value)
    return _with_zeros_and_unit(value, section, unit)


def _with_zeros_and_unit(value: float, section: _Section, unit: str) -> float | str:
    digits = as_label(value) if section.digits else ""
    is_padded = section.pads_with_zeros and digits.isdigit()
    if is_padded:
        digits = digits.zfill(len(section.digits))
    if not unit:
        return digits if is_padded else value
    number = Formatted(value)
    number.unit = FormatUnit(unit)
    number.label = f"{section.before}{digits}{section.after}".strip()
    return number


def _refuse_rescaled(value: float, number_format: str) -> BadCell:
    problem = tr(
        "holds {value}, but its format {form!r} shows it at another scale",
        value=localised(f"{value:.15g}"),
        form=number_format,
    )
    return BadCell(problem, tr("Format it as a plain number, and type the value that you mean."))


def _section_for(number_format: str, value: float) -> _Section:
    """The first section whose condition the number meets, or else the last one for numbers."""
    sections = _sections(number_format)[:3]
    if len(sections) > 1 and sections[-1].digits == _TEXT_PLACEHOLDER:
        sections = sections[:-1]
    usual_conditions = [(">=", 0.0)] if len(sections) == 2 else [(">", 0.0), ("<", 0.0)]
    for section, usual in zip(sections[:-1], usual_conditions, strict=False):
        comparison, bound = section.condition or usual
        if _COMPARISONS[comparison](value, bound):
            return section
    return sections[-1]


@lru_cache(maxsize=1024)
def _sections(number_format: str) -> tuple[_Section, ...]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format[:1000] or "General"):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return tuple(map(_section, groups))


def _section(tokens: list[str]) -> _Section:
    start, end = _span_of_digits(tokens)
    digits = tokens[start:end]
    after = "".join(map(_text_of_token, tokens[end:]))
    quoted_among_digits = [_text_of_token(token) for token in digits if token[0] in '"\\']
    adds_decimal_mark = any(text in (".", ",") for text in quoted_among_digits)
    adds_digits = bool(digits and re.fullmatch(r"[ .,]?\d+", after.rstrip()))
    return _Section(
        condition=_condition_in(tokens),
        before="".join(map(_text_of_token, tokens[:start])),
        after=after,
        digits="".join(digits),
        percent_signs=tokens.count("%"),
        alters_digits=adds_decimal_mark or adds_digits,
    )


def _span_of_digits(tokens: list[str]) -> tuple[int, int]:
    """Where `_Section.digits` starts and ends. With no placeholder, that is past all the tokens."""
    placeholders = [index for index, token in enumerate(tokens) if token.lower() in _PLACEHOLDERS]
    if not placeholders:
        return len(tokens), len(tokens)
    end = placeholders[-1] + 1
    while end < len(tokens) and tokens[end] in (",", "."):
        end += 1
    return placeholders[0], end


def _condition_in(tokens: list[str]) -> tuple[str, float] | None:
    for token in tokens:
        found = _CONDITION.fullmatch(token)
        if found:
            return found[1], float(found[2])
    return None


def _text_of_token(token: str) -> str:
    if token.startswith("[$"):  # a currency and its locale, as in [$R$-416]
        return token[2:-1].partition("-")[0]
    if token[0] in "[_*" or token == "%":
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')
