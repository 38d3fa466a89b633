"""What a number format adds to a cell: a percentage, a scale, a currency, a unit or other text."""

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

_TOKEN = re.compile(r'"[^"]*"?|\[[^]]*\]|[\\_*].|general|e[+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_PLACEHOLDERS = ("0", "#", "?", "@", "general")
_MEANINGFUL = re.compile(r"[^\W\d_]|[%‰$¢-¥₠-⃀]")
_PADDING = " \u00a0\u200e\u200f()+-−–*"


class _Section(NamedTuple):
    """A format has up to four, for positive numbers, negative ones, zero and text."""

    condition: tuple[str, float] | None
    before: str
    after: str
    digits: str
    """From its first placeholder to its last, with the commas that follow."""
    percents: int
    is_respelled: bool
    """Whether it writes digits or a decimal mark of its own, so that 125 may show as 12.5."""

    @property
    def divisor(self) -> int:
        commas = sum(map(len, re.findall(r",+(?=\.|$)", self.digits)))
        return 1000**commas

    @property
    def unit(self) -> str:
        parts = (part.strip(_PADDING) for part in (self.before, self.after))
        text = " ".join(filter(None, parts))
        return text if _MEANINGFUL.search(text) else ""

    @property
    def is_blank(self) -> bool:
        return not (self.digits or self.before.strip())


@lru_cache(maxsize=1024)
def is_plain(form: str) -> bool:
    """Whether every value shows as it is held, but for rounding."""
    return not any(
        s.unit or s.percents or s.divisor > 1 or s.is_respelled or s.is_blank or _pads(s)
        for s in _sections(form)
    )


def hides(form: str, value: object) -> bool:
    if isinstance(value, str):
        return any(section.is_blank for section in _sections(form)[3:])
    if isinstance(value, int | float) and value:
        return _section_for(form, value).is_blank
    return all(section.is_blank for section in _sections(form))


def text_shown(text: str, form: str) -> str:
    section = _sections(form)[-1]
    if section.digits != "@" or not section.unit:
        return text
    return f"{section.before}{text}{section.after}"


def number_shown(value: float, form: str) -> float | str | Percent | BadCell:
    section = _section_for(form, value)
    unit = section.unit
    if value and (section.is_respelled or section.percents > 1):
        return _rescaled(value, form)
    if value and section.divisor > 1:
        # 500,000 shown as 500k is still 500,000.
        is_said = bool(unit) and parsed(unit) == Unit(scale=section.divisor)
        return value if is_said else _rescaled(value, form)
    if section.percents:
        return Percent(float(f"{100 * value:.15g}"))
    if unit == "%":  # in quotes it is only a suffix, and does not scale the number
        return Percent(value)
    digits = as_label(value) if section.digits else ""
    if _pads(section) and digits.isdigit():
        digits = digits.zfill(len(section.digits))
        if not unit:
            return digits  # 7 shown as 007
    if not unit:
        return value
    number = Formatted(value)
    number.unit = FormatUnit(unit)
    number.label = f"{section.before}{digits}{section.after}".strip()
    return number


def _rescaled(value: float, form: str) -> BadCell:
    problem = tr(
        "holds {value}, but its format {form!r} shows it at another scale",
        value=localised(f"{value:.15g}"),
        form=form,
    )
    return BadCell(problem, tr("Format it as a plain number, and type the value that you mean."))


def _pads(section: _Section) -> bool:
    return bool(re.fullmatch("00+", section.digits))


def _section_for(form: str, value: float) -> _Section:
    sections = _sections(form)[:3]
    if len(sections) > 1 and sections[-1].digits == "@":
        sections = sections[:-1]
    by_sign = [(">=", 0.0)] if len(sections) == 2 else [(">", 0.0), ("<", 0.0)]
    for section, usual in zip(sections[:-1], by_sign, strict=False):
        comparison, bound = section.condition or usual
        if _COMPARISONS[comparison](value, bound):
            return section
    return sections[-1]


@lru_cache(maxsize=1024)
def _sections(form: str) -> tuple[_Section, ...]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(form[:1000] or "General"):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return tuple(map(_section, groups))


def _section(tokens: list[str]) -> _Section:
    conditions = filter(None, map(_CONDITION.fullmatch, tokens))
    condition = next(((found[1], float(found[2])) for found in conditions), None)
    places = [n for n, token in enumerate(tokens) if token.lower() in _PLACEHOLDERS]
    start = places[0] if places else len(tokens)
    end = places[-1] + 1 if places else len(tokens)
    while tokens[end : end + 1] in ([","], ["."]):
        end += 1
    before = "".join(map(_literal, tokens[:start]))
    after = "".join(map(_literal, tokens[end:]))
    inside = [_literal(token) for token in tokens[start:end] if token[0] in '"\\']
    adds_mark = any(text in (".", ",") for text in inside)
    adds_digits = bool(places and re.fullmatch(r"[ .,]?\d+", after.rstrip()))
    digits = "".join(tokens[start:end])
    return _Section(condition, before, after, digits, tokens.count("%"), adds_mark or adds_digits)


def _literal(token: str) -> str:
    """The text that a token shows."""
    if token.startswith("[$"):  # a currency and its locale, as in [$R$-416]
        return token[2:-1].partition("-")[0]
    if token[0] in "[_*" or token == "%":
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')
