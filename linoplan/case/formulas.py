"""A formula of grades: a sum, or one sum over another. It is parsed, and never run as code."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from linoplan.text.language import tr, translatable
from linoplan.text.wording import choose_from, fixed

LONGEST = 500
CONSTANT = -1

Sum = dict[int, float]
"""By a parameter's position, or CONSTANT: its factor."""

TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+(?!\w))?)"
    r"|(?P<name>[^\W\d]\w*)|\[(?P<label>[^\]]*)\]|(?P<sign>\S))"
)
_TYPESET = {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/"}
_FORM = translatable("Write a sum, or one sum over another, as in CaO / (2.8 SiO2 + 1.2 Al2O3).")
_BRACKETS = translatable("A label that is no plain word goes in square brackets.")


@dataclass(frozen=True)
class Formula:
    top: Sum
    bottom: Sum | None

    @property
    def terms(self) -> list[int]:
        return sorted({*self.top, *(self.bottom or ())} - {CONSTANT})


class BadFormula(ValueError):
    """Its arguments are the problem and the fix."""


def parse(text: str, parameters: Sequence[str]) -> Formula:
    if len(text) > LONGEST:
        raise BadFormula(
            tr("has {length} characters", length=fixed(len(text))),
            tr("A formula takes up to {longest}.", longest=LONGEST),
        )
    reader = _Reader(text, parameters)
    top, is_loose = reader.side()
    bottom = None
    if reader.skips("/"):
        bottom, is_loose_too = reader.side()
        if is_loose or is_loose_too:
            problem = tr("{text!r} does not say which terms are divided", text=text)
            raise BadFormula(
                problem, tr("Put each sum in round brackets, as in (A + B) / (C + D).")
            )
    if reader.kind != "end":
        raise reader.unexpected()
    if not (formula := Formula(top, bottom)).terms:
        raise BadFormula(tr("{text!r} names no parameter", text=text), tr(_FORM))
    if bottom is not None and not any(bottom.values()):
        raise BadFormula(tr("{text!r} divides by 0", text=text), tr("Correct its denominator."))
    return formula


class _Reader:
    def __init__(self, text: str, parameters: Sequence[str]) -> None:
        self.text, self.parameters, self.end = text, list(parameters), 0
        self.advance()

    def advance(self) -> None:
        self.kind, self.word, self.start = "end", "", len(self.text)
        if found := TOKEN.match(self.text, self.end):
            self.kind = str(found.lastgroup)
            self.word, self.start, self.end = found[self.kind], found.start(self.kind), found.end()

    def skips(self, sign: str) -> bool:
        if found := self.kind == "sign" and _TYPESET.get(self.word, self.word) == sign:
            self.advance()
        return found

    def side(self) -> tuple[Sum, bool]:
        """A sum, and whether it has several terms with no brackets around them."""
        bracketed, total, count = self.skips("("), Sum(), 0
        while (sign := self.skips("+") or -self.skips("-")) or not count:
            position, factor = self.term()
            total[position], count = total.get(position, 0.0) + (sign or 1) * factor, count + 1
        if bracketed and not self.skips(")"):
            raise self.unexpected(
                tr("Close the round bracket. ") * (self.kind == "end") + tr(_FORM)
            )
        return total, count > 1 and not bracketed

    def term(self) -> tuple[int, float]:
        if self.kind != "number":
            return self.parameter(), self.number() if self.skips("*") else 1.0
        factor = self.number()
        is_factor = self.skips("*") or self.kind in ("name", "label")
        return self.parameter() if is_factor else CONSTANT, factor

    def number(self) -> float:
        if self.kind != "number":
            raise self.unexpected()
        value = float(self.word.replace(",", "."))
        if re.fullmatch(r"[1-9][0-9]{0,2},000", self.word):
            raise self.fault(
                tr("the comma of {word} is unclear", word=self.word), tr("Write it with no comma.")
            )
        if value and not 1e-12 <= value <= 1e12:
            raise self.fault(
                tr("{word} is out of range", word=self.word),
                tr("Give a factor from 1e-12 to 1e12."),
            )
        self.advance()
        return value

    def parameter(self) -> int:
        if self.kind not in ("name", "label"):
            raise self.unexpected()
        if self.word not in self.parameters:
            odd = [k for k in self.parameters if k in self.text and not k.isidentifier()]
            fix = choose_from(self.word, self.parameters)
            fix = (
                tr("Write [{label}]. {brackets}", label=odd[0], brackets=tr(_BRACKETS))
                if odd and self.word in odd[0]
                else fix
            )
            raise self.fault(tr("unknown parameter {word!r}", word=self.word), fix)
        position = self.parameters.index(self.word)
        self.advance()
        return position

    def unexpected(self, fix: str = "") -> BadFormula:
        problem = (
            tr("unexpected end")
            if self.kind == "end"
            else tr("unexpected {word!r}", word=self.word)
        )
        return self.fault(problem, fix or f"{tr(_FORM)} {tr(_BRACKETS)}")

    def fault(self, problem: str, fix: str) -> BadFormula:
        return BadFormula(
            tr(
                "{problem}, at character {start} of {text!r}",
                problem=problem,
                start=self.start + 1,
                text=self.text,
            ),
            fix,
        )
