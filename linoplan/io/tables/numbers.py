"""Numbers as they are typed in Brazil and elsewhere. What could be read two ways is refused.

2.500,5 and 2,500.5 can each be read only one way. 1.050 can be read in two, and is settled by how
the other numbers of its table are written, which `Habits` records.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from linoplan.case.schema import Input, Kind
from linoplan.io.cells.grid import BadCell, Formatted, Percent, text_of
from linoplan.io.checks.conventions import FRACTIONS
from linoplan.io.checks.not_numbers import advice_for
from linoplan.text.language import tr
from linoplan.text.wording import fold, localised

YES = ("sim", "s", "yes", "y", "true", "verdadeiro")
NO = ("nao", "n", "no", "false", "falso")

_DASHES = ("-", "–", "—")
_UNITS_IN_PERCENT = ("grade", "%")
_OTHER_MARK = {".": ",", ",": "."}
_USUAL_MARK = {",": ".", ";": ","}
"""The decimal mark that goes with each delimiter of a CSV file."""

_INFINITY = re.compile(r"[+-]?(inf|infinity|infinito|∞)", re.IGNORECASE)
_MINUS_AT_END = re.compile(r"([^+-]*[\d%]) ?-")
_CURRENCY_AT_START = re.compile(r"^([+-]?) ?(?:R\$|US\$|\$|€|£)? ?")
_SIGN = re.compile(r"%|R\$|US\$|[€£]")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
"""A number such as 1.050, whose one separator may mark thousands or decimals."""


def _number_pattern(decimal_mark: str) -> re.Pattern[str]:
    in_thousands = rf"[1-9]\d{{0,2}}([{_OTHER_MARK[decimal_mark]} '’]\d{{3}})+"
    whole_part_first = rf"(\d+|{in_thousands})([{decimal_mark}]\d*)?"
    decimals_only = rf"[{decimal_mark}]\d+"
    exponent = r"[eE][+-]?\d+"
    return re.compile(rf"[+-]?({whole_part_first}|{decimals_only})({exponent})?", re.ASCII)


_PATTERNS = {mark: _number_pattern(mark) for mark in ".,"}
"""By decimal mark."""


@dataclass
class Habits:
    """How some cells write the numbers that can be read only one way."""

    marks: set[str] = field(default_factory=set)
    """The decimal marks that they use."""
    groups_thousands: bool = False
    """Whether any is written like 2,500.5."""
    leaves_thousands_ungrouped: bool = False
    """Whether any is written like 2500."""

    @classmethod
    def of(cls, cells: Iterable[Any]) -> Habits:
        habits = cls()
        for text in {_bare(cell) for cell in cells if isinstance(cell, str)}:
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                habits.marks.add(marks[0])
                if _OTHER_MARK[marks[0]] in text:
                    habits.groups_thousands = True
            if marks and re.match(r"[+-]?\d{4}", text):
                habits.leaves_thousands_ungrouped = True
        return habits


@dataclass
class NumberReader:
    """Reads the cells of one table as numbers."""

    own: Habits
    """The table's own habits."""
    neighbours: set[str]
    """The decimal marks of the tables that were saved with the same delimiter."""
    delimiter: str
    stated: str
    """The decimal mark given in the settings, if any."""
    mass_unit: str
    """The case's, which may follow a mass in its cell."""
    elsewhere: set[str] = field(default_factory=set)
    """The decimal marks of all the case's tables."""

    def read(self, cell: Any, variable: Input | None) -> float:
        """The cell's number, or NaN for "not given". Raises `BadCell` if it has neither.

        `variable` says what else a cell may hold: 12% for a grade, or Yes for a flag.
        """
        if isinstance(cell, BadCell):
            raise BadCell(cell.problem, cell.fix)
        is_flag = variable is not None and variable.kind is Kind.FLAG
        if isinstance(cell, int | float) and (is_flag or not isinstance(cell, bool)):
            return float(cell)
        text = text_of(cell)
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            fix = tr("Format the cell as a number, and type it again.")
            raise BadCell(tr("{text} is a date", text=text), fix)
        if text.rstrip(" -−–)").endswith("%"):
            return self._read_percentage(cell, text, variable)
        if is_flag and fold(text) in YES + NO:
            return float(fold(text) in YES)
        if text in _DASHES:
            return _read_dash(text, variable)
        return self._read_digits(text, variable)

    def _read_percentage(self, cell: Any, text: str, variable: Input | None) -> float:
        """58% is 58 for a grade or a share, and 0.58 for a fraction such as a yield."""
        is_fraction = variable is not None and variable.name in FRACTIONS
        if not (variable is None or is_fraction or variable.unit in _UNITS_IN_PERCENT):
            problem = tr(
                "{text!r} is a percentage, which only a grade, share, yield or confidence can be",
                text=text,
            )
            raise BadCell(problem, tr("Give a number."))
        if isinstance(cell, Percent):
            _check_percent_format(cell, text, is_fraction)
            percent = cell.shown
        else:
            percent = self._read_digits(text, variable)
        return as_fraction(percent) if is_fraction else percent

    def _read_digits(self, text: str, variable: Input | None) -> float:
        """A number that was typed as text, perhaps with a sign of currency or the mass unit."""
        is_mass = variable is not None and variable.kind is Kind.MASS
        bare = _bare(text.removesuffix(self.mass_unit) if is_mass else text)
        if _INFINITY.fullmatch(bare):
            return -math.inf if bare.startswith("-") else math.inf
        ambiguous = _AMBIGUOUS.fullmatch(bare)
        if ambiguous:
            return _number(bare, self._decimal_mark(bare, ambiguous[1], variable))
        for mark, pattern in _PATTERNS.items():
            if pattern.fullmatch(bare):
                return _number(bare, mark)
        raise _not_a_number(text, variable)

    def _decimal_mark(self, text: str, separator: str, variable: Input | None) -> str:
        """The decimal mark with which to read a number like 1.037, whose `separator` is "."."""
        if self.stated and self.own.marks <= {self.stated}:
            return self.stated
        is_small = variable is not None and variable.unit in _UNITS_IN_PERCENT
        marks = self.own.marks or self.neighbours
        if not marks and self._is_decimal_by_delimiter(separator, is_small):
            return separator
        if marks == {separator}:
            return separator
        # The separator marks thousands, if this value can be so large and this table groups them.
        may_group = self.own.groups_thousands or not self.own.leaves_thousands_ungrouped
        if marks == {_OTHER_MARK[separator]} and may_group and not is_small:
            return _OTHER_MARK[separator]
        problem = tr(
            "{text!r} is ambiguous: {sign!r} may mark thousands or decimals",
            text=text,
            sign=separator,
        )
        raise BadCell(problem, ambiguity_advice(text.replace(separator, ""), f"{text}0"))

    def _is_decimal_by_delimiter(self, separator: str, is_small: bool) -> bool:
        """Whether the file's delimiter is enough to take the separator for a decimal mark."""
        if _USUAL_MARK.get(self.delimiter) != separator:
            return False
        # Someone who writes decimal commas in every other table may have saved this one otherwise.
        return is_small or self.elsewhere != {_OTHER_MARK[separator]}


def _check_percent_format(cell: Percent, text: str, is_fraction: bool) -> None:
    """Refuse a cell that shows 6628%, because 66.28 was typed before it got that format."""
    most = 200 if is_fraction else 100  # added water can take a yield above 100 %
    if abs(cell.shown) > most:
        problem = tr(
            "{text} is ambiguous: the cell holds {value} as a percentage",
            text=text,
            value=localised(f"{cell.shown / 100:g}"),
        )
        raise BadCell(problem, tr("Format it as a plain number, or type it again."))


def _read_dash(text: str, variable: Input | None) -> float:
    """A dash may mean zero or "not given", so it is read only where the two are the same."""
    if variable is not None and variable.default == 0:
        return math.nan
    problem = tr("{text!r} is ambiguous: zero, or not given", text=text)
    raise BadCell(problem, advice_for(text, variable) or tr("Type 0, or leave it empty."))


def _not_a_number(text: str, variable: Input | None) -> BadCell:
    if variable is not None and variable.kind is Kind.FLAG:
        fix = tr("Use 1 or 0, Sim or Não. An empty cell allows the pair.")
        return BadCell(tr("{text!r} is neither yes nor no", text=text), fix)
    fix = advice_for(text, variable) or tr("Give a number, or leave it empty.")
    return BadCell(tr("{text!r} is not a number", text=text), fix)


def ambiguity_advice(whole: str, decimal: str) -> str:
    """The fix for a number like 1.050, given a clear spelling of each of its readings."""
    return tr(
        "Write {whole} or {decimal}, or give a Decimal mark in the settings.",
        whole=whole,
        decimal=decimal,
    )


def as_fraction(percent: float) -> float:
    """Exactly the number that would be typed for it, with no rounding error from dividing."""
    return float(f"{percent / 100:.15g}")


def readings_of(cell: Any) -> tuple[str, ...]:
    """Clear spellings of an ambiguous text, as "1.05" and "1050" for 1.050. Others have none."""
    if not isinstance(cell, str) or ("." not in cell and "," not in cell):
        return ()
    ambiguous = _AMBIGUOUS.fullmatch(_bare(cell))
    if not ambiguous:
        return ()
    text, separator = ambiguous.group(0, 1)
    # With two decimals or with four, it cannot be taken for thousands.
    decimal = text.removesuffix("0") if text.endswith("0") else f"{text}0"
    return decimal, text.replace(separator, "")


def rough_number(cell: Any, mark: str = ".") -> float | None:
    """The number that a cell may hold, or None: enough to tell data from text, and to add up.

    It refuses nothing. An ambiguous number is read with `mark` as its decimal mark.
    """
    if isinstance(cell, int | float):
        return float(cell)
    text = _bare(text_of(cell))
    for decimal_mark in (mark, _OTHER_MARK[mark]):
        if _PATTERNS[decimal_mark].fullmatch(text):
            return _number(text, decimal_mark)
    return None


def sign_of(cell: Any) -> str:
    """The percent or currency sign that a number is written with, or the unit in its format."""
    if isinstance(cell, Formatted):
        return cell.unit
    if not isinstance(cell, str | Percent):
        return ""
    sign = _SIGN.search(str(cell))
    return sign[0] if sign else ""


def _number(text: str, decimal_mark: str) -> float:
    ungrouped = re.sub(rf"[{_OTHER_MARK[decimal_mark]} '’]", "", text)
    return float(ungrouped.replace(",", "."))


def _bare(text: str) -> str:
    """Without a currency or percent sign, and with a plain minus first: (R$ 5) becomes -5."""
    text = text.replace("−", "-").replace("–", "-")
    text = " ".join(text.split())
    if text.endswith("-"):  # as SAP writes a negative number
        negative = _MINUS_AT_END.fullmatch(text)
        if negative:
            text = f"-{negative[1]}"
    if text.startswith("(") and text.endswith(")"):  # as accountants do
        text = f"-{text[1:-1].strip()}"
    text = _CURRENCY_AT_START.sub(r"\1", text)
    return text.removesuffix("%").strip()
