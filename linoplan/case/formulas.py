"""Reads a formula of grades, such as `CaO / (2.8 SiO2 + 1.2 Al2O3)`. It is never run as code.

A formula is a sum, or one sum over another. Only those keep the model linear.

    formula = sum, or sum / sum
    sum     = terms joined by + or −, in round brackets or not
    term    = number, parameter, number parameter, number * parameter, or parameter * number
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from linoplan.text.language import tr, translatable
from linoplan.text.wording import choose_from, fixed

LONGEST = 500
"""The most characters in a formula."""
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
    """top ÷ bottom, or just top where there is no bottom."""

    top: Sum
    bottom: Sum | None

    @property
    def terms(self) -> list[int]:
        """The positions of the parameters that it uses."""
        return sorted({*self.top, *(self.bottom or ())} - {CONSTANT})


class BadFormula(ValueError):
    """Its arguments are the problem and the fix."""


def parse(text: str, parameters: Sequence[str]) -> Formula:
    """The formula in a text, on these parameters. It raises `BadFormula` if there is none."""
    if len(text) > LONGEST:
        problem = tr("has {length} characters", length=fixed(len(text)))
        raise BadFormula(problem, tr("A formula takes up to {longest}.", longest=LONGEST))

    reader = _Reader(text, parameters)
    top, top_is_bare = reader.side()
    bottom = None
    if reader.accept("/"):
        bottom, bottom_is_bare = reader.side()
        if top_is_bare or bottom_is_bare:
            problem = tr("{text!r} does not say which terms are divided", text=text)
            fix = tr("Put each sum in round brackets, as in (A + B) / (C + D).")
            raise BadFormula(problem, fix)
    if reader.kind != "end":
        raise reader.unexpected()

    formula = Formula(top, bottom)
    if not formula.terms:
        raise BadFormula(tr("{text!r} names no parameter", text=text), tr(_FORM))
    if bottom is not None and not any(bottom.values()):
        raise BadFormula(tr("{text!r} divides by 0", text=text), tr("Correct its denominator."))
    return formula


class _Reader:
    """Goes through a formula from left to right.

    `word` is the token at hand, from `start` to `end`. `kind` is its group in `TOKEN`, or 'end'.
    """

    def __init__(self, text: str, parameters: Sequence[str]) -> None:
        self.text = text
        self.parameters = list(parameters)
        self.end = 0
        self.advance()

    def advance(self) -> None:
        """Move on to the next token."""
        found = TOKEN.match(self.text, self.end)
        if found:
            self.kind = str(found.lastgroup)
            self.word = found[self.kind]
            self.start = found.start(self.kind)
            self.end = found.end()
        else:
            self.kind = "end"
            self.word = ""
            self.start = len(self.text)

    def accept(self, sign: str) -> bool:
        """Move past this sign if it is at hand, and say whether it was."""
        is_at_hand = self.kind == "sign" and _TYPESET.get(self.word, self.word) == sign
        if is_at_hand:
            self.advance()
        return is_at_hand

    def sign(self) -> int | None:
        """Read a + as 1 or a − as −1, if one is at hand."""
        if self.accept("+"):
            return 1
        if self.accept("-"):
            return -1
        return None

    def side(self) -> tuple[Sum, bool]:
        """Read a sum. Also say whether it is bare: several terms with no brackets around them."""
        is_bracketed = self.accept("(")
        total = Sum()
        terms = 0
        sign: int | None = self.sign() or 1  # the first term needs none
        while sign:
            position, factor = self.term()
            total[position] = total.get(position, 0.0) + sign * factor
            terms += 1
            sign = self.sign()

        if is_bracketed and not self.accept(")"):
            fix = tr(_FORM)
            if self.kind == "end":
                fix = tr("Close the round bracket. ") + fix
            raise self.unexpected(fix)
        return total, terms > 1 and not is_bracketed

    def term(self) -> tuple[int, float]:
        """Read a term, and give its parameter's position, or CONSTANT, and its factor."""
        if self.kind != "number":
            position = self.parameter()
            factor = self.number() if self.accept("*") else 1.0
            return position, factor
        factor = self.number()
        if self.accept("*") or self.kind in ("name", "label"):
            return self.parameter(), factor
        return CONSTANT, factor

    def number(self) -> float:
        """Read a number, with a decimal point or a decimal comma."""
        if self.kind != "number":
            raise self.unexpected()
        if re.fullmatch(r"[1-9][0-9]{0,2},000", self.word):
            problem = tr("the comma of {word} is unclear", word=self.word)
            raise self.fault(problem, tr("Write it with no comma."))
        value = float(self.word.replace(",", "."))
        if value and not 1e-12 <= value <= 1e12:
            problem = tr("{word} is out of range", word=self.word)
            raise self.fault(problem, tr("Give a factor from 1e-12 to 1e12."))
        self.advance()
        return value

    def parameter(self) -> int:
        """Read a parameter's name, and give its position."""
        if self.kind not in ("name", "label"):
            raise self.unexpected()
        if self.word not in self.parameters:
            raise self.unknown_parameter()
        position = self.parameters.index(self.word)
        self.advance()
        return position

    def unknown_parameter(self) -> BadFormula:
        """The word at hand may be part of a label, such as '+6.3 mm', that lacks its brackets."""
        labels = [name for name in self.parameters if name in self.text and not name.isidentifier()]
        if labels and self.word in labels[0]:
            fix = tr("Write [{label}]. {brackets}", label=labels[0], brackets=tr(_BRACKETS))
        else:
            fix = choose_from(self.word, self.parameters)
        return self.fault(tr("unknown parameter {word!r}", word=self.word), fix)

    def unexpected(self, fix: str = "") -> BadFormula:
        if self.kind == "end":
            problem = tr("unexpected end")
        else:
            problem = tr("unexpected {word!r}", word=self.word)
        return self.fault(problem, fix or " ".join([tr(_FORM), tr(_BRACKETS)]))

    def fault(self, problem: str, fix: str) -> BadFormula:
        """The error for a problem at the token at hand."""
        placed = tr(
            "{problem}, at character {start} of {text!r}",
            problem=problem,
            start=self.start + 1,
            text=self.text,
        )
        return BadFormula(placed, fix)
