"""Numbers as they are typed in Brazil and elsewhere. What could be read two ways is refused."""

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
from linoplan.io.checks.not_numbers import instead_of
from linoplan.text.language import tr
from linoplan.text.wording import fold, localised

YES = ("sim", "s", "yes", "y", "true", "verdadeiro")
NO = ("nao", "n", "no", "false", "falso")
_IN_PERCENT = ("grade", "%")
_LAST_MINUS = re.compile(r"([^+-]*[\d%]) ?-")
_OTHER = {".": ",", ",": "."}
_SIGN = re.compile(r"%|R\$|US\$|[€£]")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{_OTHER[mark]} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark in _OTHER
}


@dataclass
class Habits:
    """How some cells write the numbers that can be read only one way."""

    marks: set[str] = field(default_factory=set)
    groups: bool = False
    leaves_ungrouped: bool = False

    @classmethod
    def of(cls, cells: Iterable[Any]) -> Habits:
        habits = cls()
        for text in {_bare(cell) for cell in cells if isinstance(cell, str)}:
            marks = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
            if len(marks) == 1:
                habits.marks.add(marks[0])
                habits.groups |= _OTHER[marks[0]] in text
            habits.leaves_ungrouped |= bool(marks and re.match(r"[+-]?\d{4}", text))
        return habits


@dataclass
class NumberReader:
    """Reads the cells of one table."""

    own: Habits
    neighbours: set[str]
    """The decimal marks of the tables that were saved in the same way."""
    delimiter: str
    stated: str
    """The decimal mark given in the settings, if any."""
    mass_unit: str
    elsewhere: set[str] = field(default_factory=set)
    """The decimal marks of all the case's tables."""

    def read(self, cell: Any, variable: Input | None) -> float:
        is_flag = variable is not None and variable.kind is Kind.FLAG
        is_fraction = variable is not None and variable.name in FRACTIONS
        takes_percent = variable is None or variable.unit in _IN_PERCENT or is_fraction
        if isinstance(cell, BadCell):
            raise BadCell(cell.problem, cell.fix)
        if isinstance(cell, int | float) and (is_flag or not isinstance(cell, bool)):
            return float(cell)
        text = text_of(cell)
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            raise BadCell(
                tr("{text} is a date", text=text),
                tr("Format the cell as a number, and type it again."),
            )
        is_percent = text.rstrip(" -−–)").endswith("%")
        if is_percent and not takes_percent:
            problem = tr(
                "{text!r} is a percentage, which only a grade, share, yield or confidence can be",
                text=text,
            )
            raise BadCell(problem, tr("Give a number."))
        # Added water can take a yield above 100 %.
        if isinstance(cell, Percent) and abs(cell.shown) > (200 if is_fraction else 100):
            problem = tr(
                "{text} is ambiguous: the cell holds {value} as a percentage",
                text=text,
                value=localised(f"{cell.shown / 100:g}"),
            )
            raise BadCell(problem, tr("Format it as a plain number, or type it again."))
        if isinstance(cell, Percent):
            return as_fraction(cell.shown) if is_fraction else cell.shown
        if is_flag and fold(text) in YES + NO:
            return float(fold(text) in YES)
        if text in ("-", "–", "—"):
            if variable is not None and variable.default == 0:
                return math.nan
            problem = tr("{text!r} is ambiguous: zero, or not given", text=text)
            raise BadCell(problem, instead_of(text, variable) or tr("Type 0, or leave it empty."))
        number = self._typed(text, variable)
        if number is not None:
            return as_fraction(number) if is_fraction and is_percent else number
        if is_flag:
            fix = tr("Use 1 or 0, Sim or Não. An empty cell allows the pair.")
            raise BadCell(tr("{text!r} is neither yes nor no", text=text), fix)
        fix = instead_of(text, variable) or tr("Give a number, or leave it empty.")
        raise BadCell(tr("{text!r} is not a number", text=text), fix)

    def _typed(self, text: str, variable: Input | None) -> float | None:
        if variable is not None and variable.kind is Kind.MASS:
            text = text.removesuffix(self.mass_unit)
        bare = _bare(text)
        if re.fullmatch(r"[+-]?(inf|infinity|infinito|∞)", bare, re.IGNORECASE):
            return -math.inf if bare.startswith("-") else math.inf
        if two_ways := _TWO_WAYS.fullmatch(bare):
            return _number(bare, self._decimal_mark(bare, two_ways[1], variable))
        return next((_number(bare, m) for m, form in _FORMS.items() if form.fullmatch(bare)), None)

    def _decimal_mark(self, text: str, sign: str, variable: Input | None) -> str:
        """For a number like 1.037: the table's habit, else its neighbours', else its format's."""
        if self.stated and self.own.marks <= {self.stated}:
            return self.stated
        is_small = variable is not None and variable.unit in _IN_PERCENT
        fits_format = (self.delimiter, sign) in ((",", "."), (";", ","))
        # Someone who writes decimal commas in every other table may have saved this one otherwise.
        is_contradicted = self.elsewhere == {_OTHER[sign]} and not is_small
        by_format = {sign} if fits_format and not is_contradicted else set()
        marks = self.own.marks or self.neighbours or by_format
        groups_thousands = not is_small and (self.own.groups or not self.own.leaves_ungrouped)
        if marks == {sign} or (len(marks) == 1 and groups_thousands):
            return next(iter(marks))
        whole, decimal = text.replace(sign, ""), f"{text}0"
        raise BadCell(
            tr(
                "{text!r} is ambiguous: {sign!r} may mark thousands or decimals",
                text=text,
                sign=sign,
            ),
            tr(
                "Write {whole} or {decimal}, or give a Decimal mark in the settings.",
                whole=whole,
                decimal=decimal,
            ),
        )


def as_fraction(percent: float) -> float:
    """Exactly the number that would be typed for it."""
    return float(f"{percent / 100:.15g}")


def readings_of(cell: Any) -> tuple[str, ...]:
    """A text such as 1.050 spelled plainly as a decimal and as thousands; any other has none."""
    if not isinstance(cell, str) or ("." not in cell and "," not in cell):
        return ()
    found = _TWO_WAYS.fullmatch(_bare(cell))
    if not found:
        return ()
    decimal = found[0].removesuffix("0") if found[0].endswith("0") else f"{found[0]}0"
    return decimal, found[0].replace(found[1], "")


def rough_number(cell: Any, mark: str = ".") -> float | None:
    """What a cell may hold, with no complaint: enough to tell data from text, and totals."""
    if isinstance(cell, int | float):
        return float(cell)
    text = _bare(text_of(cell))
    mark = next((m for m in (mark, _OTHER[mark]) if _FORMS[m].fullmatch(text)), "")
    return _number(text, mark) if mark else None


def sign_of(cell: Any) -> str:
    """The percent or currency sign that a number is written with, or the unit in its format."""
    if isinstance(cell, Formatted):
        return cell.unit
    found = _SIGN.search(str(cell)) if isinstance(cell, str | Percent) else None
    return found[0] if found else ""


def _number(text: str, mark: str) -> float:
    return float(re.sub(rf"[{_OTHER[mark]} '’]", "", text).replace(",", "."))


def _bare(text: str) -> str:
    """Without a currency or percent sign, and with a plain minus."""
    text = " ".join(text.replace("−", "-").replace("–", "-").split())
    signed_last = _LAST_MINUS.fullmatch(text) if text.endswith("-") else None
    if signed_last:  # as SAP writes it
        text = f"-{signed_last[1]}"
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1].strip()}"
    return re.sub(r"^([+-]?) ?(?:R\$|US\$|\$|€|£)? ?", r"\1", text).removesuffix("%").strip()
