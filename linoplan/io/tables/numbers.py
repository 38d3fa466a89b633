"""Numbers as they are typed in Brazil and elsewhere. What could be read two ways is refused."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from linoplan.io.retelling import tr
from linoplan.io.tables.grid import BadCell, Percent, text_of
from linoplan.schema import Input, Kind
from linoplan.wording import fold, localised

YES = ("sim", "s", "yes", "y", "true", "verdadeiro")
NO = ("nao", "n", "no", "false", "falso")
_IN_PERCENT = ("grade", "%")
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

    def read(self, cell: Any, variable: Input | None) -> float:
        is_flag = variable is not None and variable.kind is Kind.FLAG
        takes_percent = variable is None or variable.unit in _IN_PERCENT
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
        if text.endswith("%") and not takes_percent:
            problem = tr(
                "{text!r} is a percentage, which only a grade, share or confidence can be",
                text=text,
            )
            raise BadCell(problem, tr("Give a number."))
        if isinstance(cell, Percent) and abs(cell.shown) > 100:
            problem = tr(
                "{text} is ambiguous: the cell holds {value} as a percentage",
                text=text,
                value=localised(f"{cell.shown / 100:g}"),
            )
            raise BadCell(problem, tr("Format it as a plain number, or type it again."))
        if isinstance(cell, Percent):
            return cell.shown
        if is_flag and fold(text) in YES + NO:
            return float(fold(text) in YES)
        if text in ("-", "–", "—"):
            if variable is not None and variable.default == 0:
                return math.nan
            problem = tr("{text!r} is ambiguous: zero, or not given", text=text)
            raise BadCell(problem, tr("Type 0, or leave it empty."))
        if (number := self._typed(text, variable)) is not None:
            return number
        if is_flag:
            fix = tr("Use 1 or 0, Sim or Não. An empty cell allows the pair.")
            raise BadCell(tr("{text!r} is neither yes nor no", text=text), fix)
        raise BadCell(
            tr("{text!r} is not a number", text=text), tr("Give a number, or leave it empty.")
        )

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
        by_format = {sign} if (self.delimiter, sign) in ((",", "."), (";", ",")) else set()
        marks = self.own.marks or self.neighbours or by_format
        is_small = variable is not None and variable.unit in _IN_PERCENT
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


def rough_number(cell: Any, mark: str = ".") -> float | None:
    """What a cell may hold, with no complaint: enough to tell data from text, and totals."""
    if isinstance(cell, int | float):
        return float(cell)
    text = _bare(text_of(cell))
    mark = next((m for m in (mark, _OTHER[mark]) if _FORMS[m].fullmatch(text)), "")
    return _number(text, mark) if mark else None


def sign_of(cell: Any) -> str:
    """The percent or currency sign that a number is written with."""
    found = _SIGN.search(str(cell)) if isinstance(cell, str | Percent) else None
    return found[0] if found else ""


def _number(text: str, mark: str) -> float:
    return float(re.sub(rf"[{_OTHER[mark]} '’]", "", text).replace(",", "."))


def _bare(text: str) -> str:
    """Without a currency or percent sign, and with a plain minus."""
    text = " ".join(text.replace("−", "-").replace("–", "-").split())
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1].strip()}"
    return re.sub(r"^([+-]?) ?(?:R\$|US\$|\$|€|£)? ?", r"\1", text).removesuffix("%").strip()
