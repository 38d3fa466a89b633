"""Units that tables state. Nothing is converted: a unit agrees with the case or is an error."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from linoplan.case.schema import DEFAULT_MASS_UNIT, Input
from linoplan.case.units import MoneyUnit, Unit, currency_named, parsed
from linoplan.errors import Finding
from linoplan.text.language import language, tr, translatable
from linoplan.text.wording import fold

_Fault = tuple[str, str]  # a problem and its fix
_IS_PERCENT = translatable("That is in %.")
_PERIODS_IN_PORTUGUESE = {
    "period": ("período", "períodos"),
    "year": ("ano", "anos"),
    "quarter": ("trimestre", "trimestres"),
    "month": ("mês", "meses"),
    "week": ("semana", "semanas"),
}
UNITS_IN_PORTUGUESE = {
    "mass": "massa",
    "grade": "teor",
    "cost per mass": "custo por massa",
    "standard deviations": "desvios padrão",
    "cost per mass and grade point": "custo por massa e ponto de teor",
    "money per mass": "valor por massa",
    "money per mass and period": "valor por massa e período",
    "money per mass and grade point": "valor por massa e ponto de teor",
    "money per period": "valor por período",
    "resource": "a do recurso",
    "resource per mass": "a do recurso, por massa",
    "cost per money": "custo por valor",
}
_WET = re.compile(r"\b(wmt|wet|umid[ao]s?|tbu|tmu)\b")
_PER_POINT = re.compile(r"(?: ?[/·.] ?| (?:per|por) )(?:1 ?)?(?:(%|p\.?p\.?)|point|ponto)$")


class Stated(NamedTuple):
    """A unit as it was written, and where."""

    text: str
    place: str
    is_own: bool = True
    """False if it stands over several variables, and may be meant for only some of them."""


class FormatUnit(str):
    """The words or signs that a cell's format puts beside its number, such as R$ or kt."""

    __slots__ = ()


class Basis(NamedTuple):
    """Whether money is paid on dry mass, and what says so."""

    is_dry: bool
    source: str


def period_noun(kind: str, ending: str = "") -> str:
    words = _PERIODS_IN_PORTUGUESE.get(kind) if language() == "pt" else None
    return words[bool(ending)] if words else kind + ending


def _unit_noun(unit: str) -> str:
    return UNITS_IN_PORTUGUESE.get(unit, unit) if language() == "pt" else unit


def is_unit(text: str) -> bool:
    unit = parsed(text) if len(text) < 60 else None
    return unit is not None and unit != Unit() and bool(unit.measures or len(text) > 2)


@lru_cache(maxsize=4096)
def split_unit(heading: str, *, bracketed: bool = False) -> tuple[str, str]:
    """'Stock (kt)' is 'Stock' and 'kt'; so are 'Stock, kt' and 'stock_kt', unless `bracketed`."""
    if found := re.fullmatch(r"(.+?)\s*(?:\((.*)\)|\[(.*)\]|(%))", heading[:300], re.DOTALL):
        return found[1], (found[2] or found[3] or found[4] or "").strip()
    for gap in () if bracketed else re.finditer(r"[\s,_-]+", heading[:100]):
        if is_unit(rest := heading[gap.end() :]):
            return heading[: gap.start()], rest
    return heading, ""


def units_in(text: str, *, is_title: bool) -> Iterator[str]:
    """Those in running text. In a note, only one in brackets or after 'in' speaks of the table."""
    words = re.findall(r"[(\[]|[^\s()\[\];:]+", text[:500])
    start = 0
    while start < len(words):
        before = fold(words[start - 1]) if start else ""
        announced = bool(re.fullmatch(r"[(\[]|in|em|units?|unidades?", before))
        is_amount = re.match(r"(?!20\d\d\b)\d", before)  # as in '13 kt trains'
        for end in range(min(len(words), start + 6), start, -1):
            phrase = " ".join(words[start:end]).strip(",.")
            says = announced or fold(words[start]) in ("in", "em") or len(words) == end - start
            if is_unit(phrase) and (says or (is_title and not is_amount and phrase != "T")):
                yield phrase
                start = end - 1
                break
        start += 1


def _not_percent(one: Stated, unit: Unit | None, variable: Input) -> _Fault | None:
    """A confidence stands among grades, and their units are not its own."""
    if unit is None or not unit.measures or unit.grade == "%":
        return None
    if "parameter" in variable.dims and (unit.measures == "grade" or not one.is_own):
        return None
    return tr("does not fit {variable}", variable=variable.name), tr(_IS_PERCENT)


@dataclass
class Units:
    """The case's own units, and those that its tables have stated so far."""

    mass: str = DEFAULT_MASS_UNIT
    period: str = "period"
    money: Stated = Stated("", "")  # noqa: RUF009
    """The setting."""
    _first: dict[tuple[str, str], tuple[object, Stated]] = field(default_factory=dict)
    _unstated: dict[tuple[str, str], str] = field(default_factory=dict)

    def set_money(self, setting: Stated) -> None:
        """Its currency and scale hold for the whole case, and no table need repeat them."""
        self.money = setting
        if text := MoneyUnit.of(setting.text, self.mass).currency:
            unit = parsed(text) or Unit(currency=text)
            self._first["scale", ""], self._unstated["scale", ""] = (unit.scale, setting), ""
            if unit.currency not in ("", "$"):
                self._first["currency", ""] = unit.currency, setting

    def check(
        self,
        stated: tuple[Stated, ...],
        sign: str,
        variable: Input,
        parameter: str,
        place: str,
        basis: Basis | None,
    ) -> Iterator[Finding]:
        """The errors in the units given for the value at `place`, the nearest of them first."""
        if isinstance(sign, FormatUnit):
            yield from self._check_format(stated, str(sign), variable, parameter, place, basis)
            return
        measures = variable.unit.partition(" ")[0]
        topic = ("grade", parameter) if measures == "grade" else ("scale", "")
        said = False
        for one in stated:
            unit, per_percent = self._meaning(one.text, variable)
            if measures == "grade" and (unit is None or unit.measures in ("", "grade")):
                # Any unit will do for a parameter, if it is the same in every table.
                grade = unit.grade if unit and unit.scale == 1 else fold(one.text)
                wrong = None if said or not grade else self._differs(topic, grade, one)
                said |= bool(grade)
            elif measures == "%":
                wrong = _not_percent(one, unit, variable)
            elif measures == "resource":
                wrong = self._per_another(one.text, variable)
            else:
                wrong = self._disagrees(one, unit, variable, basis)
                if per_percent and not wrong:
                    wrong = self._differs(("grade", parameter), "%", one)
                said |= measures == "money" and unit is not None and bool(unit.currency)
            if wrong:
                yield Finding(
                    "",
                    tr("the unit {unit!r} {problem}", unit=one.text, problem=wrong[0]),
                    wrong[1],
                    place=one.place,
                )
        if not said and measures in ("grade", "money"):
            self._unstated.setdefault(topic, place)
        # The % or the currency written in the cell says nothing of a scale.
        if measures == "%" and sign not in ("", "%"):
            yield Finding(
                "",
                tr("the unit {unit!r} does not fit {variable}", unit=sign, variable=variable.name),
                tr(_IS_PERCENT),
                place=place,
            )
        elif measures != "%" and sign not in ("", "$"):
            currency = currency_named(sign)
            topic = ("currency", "") if currency else ("grade", parameter)
            if wrong := self._differs(topic, currency or sign, Stated(sign, place)):
                yield Finding(
                    "",
                    tr("the unit {unit!r} {problem}", unit=sign, problem=wrong[0]),
                    wrong[1],
                    place=place,
                )

    def _check_format(
        self,
        stated: tuple[Stated, ...],
        shown: str,
        variable: Input,
        parameter: str,
        place: str,
        basis: Basis | None,
    ) -> Iterator[Finding]:
        """A unit in a cell's number format is judged as one that is typed."""
        unit, _ = self._meaning(shown, variable)
        is_currency = unit is not None and unit == Unit(currency=unit.currency, measures="money")
        if is_currency and variable.unit.startswith("money"):
            # As a sign, since R$ in a cell does not deny the 'R$ mil' of its heading.
            sign = shown if currency_named(shown) else ""
            yield from self.check(stated, sign, variable, parameter, place, basis)
            return
        if stated:
            yield from self.check(stated, "", variable, parameter, place, basis)
        yield from self.check(
            (Stated(shown, place), *stated), "", variable, parameter, place, basis
        )

    def declare(self, parameter: str, stated: Stated) -> None:
        """A parameter's unit for the whole case, which no table need repeat."""
        unit = parsed(stated.text)
        if grade := unit.grade if unit and unit.scale == 1 else fold(stated.text):
            self._first["grade", parameter] = grade, stated
            self._unstated["grade", parameter] = ""

    def doubts(self) -> Iterator[Finding]:
        """An unusual unit, such as ppm or thousands, that only some of the tables state."""
        for topic, (value, first) in self._first.items():
            if value not in ("%", 1.0) and (place := self._unstated.get(topic)):
                problem = tr(
                    "has no unit, and is taken to be in {unit!r} as at {place}",
                    unit=first.text,
                    place=first.place,
                )
                yield Finding("", problem, tr("State the unit here too."), place=place)

    def _meaning(self, text: str, variable: Input) -> tuple[Unit | None, bool]:
        """The unit without its 'per point', and whether that point is said to be 1 %."""
        text, per_percent = fold(text), False
        if variable.unit.startswith("money") and variable.unit.endswith("grade point"):
            text = re.sub(r"dmtu$", "dmt/%", text)
            if found := _PER_POINT.search(text):
                text, per_percent = text[: found.start()], bool(found[1])
        currency = fold(MoneyUnit.of(self.money.text, self.mass).currency)
        if currency and not parsed(currency):  # one that only the setting makes known
            text = text.replace(currency, "$")
        return parsed(text), per_percent

    def _per_another(self, text: str, variable: Input) -> _Fault | None:
        """A resource has any unit, but it is per the case's period, or per its unit of mass."""
        for per in re.split(r"/| per | por ", fold(text))[1:]:
            period = (parsed(f"t/{per.strip()}") or Unit()).period
            if variable.is_rate and period and period not in ("period", self.period):
                return (
                    tr("is not per {period}, as the case is", period=period_noun(self.period)),
                    tr("Give it for each period."),
                )
            tonnes = (parsed(per.strip()) or Unit()).tonnes
            if not variable.is_rate and tonnes not in (None, (parsed(self.mass) or Unit()).tonnes):
                fix = tr("Give what one {unit} of feed takes.", unit=self.mass)
                return tr("is not per the case's mass unit, {unit}", unit=self.mass), fix
        return None

    def _disagrees(
        self, one: Stated, unit: Unit | None, variable: Input, basis: Basis | None
    ) -> _Fault | None:
        measures, money = variable.unit.partition(" ")[0], MoneyUnit.of(self.money.text, self.mass)
        if fold(one.text) == fold(self.mass) and measures == "mass":
            return None
        if unit is None:
            fix = tr(
                "Masses are in {mass} and money is per {per}. Write that, or nothing.",
                mass=self.mass,
                per=money.per,
            )
            return (tr("is not understood"), fix) if measures in ("mass", "money") else None
        if unit.measures not in ("", measures.replace("cost", "money")) and one.is_own:
            fix = (
                tr("That is in {unit}.", unit=_unit_noun(variable.unit))
                if variable.unit
                else tr("That is in no unit.")
            )
            return tr("does not fit {variable}", variable=variable.name), fix
        if unit.measures == "money" and measures != "money" and not one.is_own:
            return None  # it is for the prices among the variables that it stands over
        own = parsed(self.mass) or Unit()
        is_quote = variable.unit.startswith("money per mass") and unit.measures != "mass"
        if is_quote and unit.tonnes not in (None, (parsed(money.per) or Unit()).tonnes):
            said = MoneyUnit.of(one.text, self.mass)
            per = {1.0: "t", 1e3: "kt", 1e6: "Mt"}.get(unit.tonnes or 0, said.per)
            fix = tr(
                "Set Money unit to {currency}/{per} in the settings, or convert the values.",
                currency=said.currency,
                per=per,
            )
            if money.per == self.mass:
                return tr("is not per the case's mass unit, {unit}", unit=self.mass), fix
            return tr("is not per the Money unit's mass, {unit}", unit=money.per), fix
        if basis and not own.dry and unit.measures != "mass":
            if _WET.search(fold(one.text)) if basis.is_dry else unit.dry:
                if basis.is_dry:
                    problem = tr("is for wet mass, but {source} is dry", source=basis.source)
                    return problem, tr("Set that to wet, or convert the values.")
                problem = tr("is for dry mass, but {source} is wet", source=basis.source)
                return problem, tr("Set that to dry, or convert the values.")
            unit = unit._replace(dry=False)
        if (
            (unit.tonnes is not None and unit.tonnes != own.tonnes and not is_quote)
            or ((unit.dry or unit.tonnes) and unit.dry != own.dry and "mass" in variable.unit)
            or (measures == "mass" and unit.scale != 1 and not unit.currency)
        ):
            fix = tr("Convert the values, or change Mass unit in the settings.")
            fix += (" " + tr("Masses are wet.")) * unit.dry
            if unit.measures == "money":
                return tr("is not per the case's mass unit, {unit}", unit=self.mass), fix
            return tr("is not in the case's mass unit, {unit}", unit=self.mass), fix
        by_period = "period" in variable.unit or variable.is_rate
        if unit.period and by_period and unit.period not in ("period", self.period):
            return (
                tr("is not per {period}, as the case is", period=period_noun(self.period)),
                tr("Give the amount for each period."),
            )
        if unit.period and not by_period and one.is_own and unit.measures:
            return tr("does not fit {variable}", variable=variable.name), tr("That is not a rate.")
        if measures != "money" or not (unit.currency or unit.scale != 1):
            return None
        named = unit.currency not in ("", "$")
        wrong = self._differs(("currency", ""), unit.currency, one) if named else None
        return wrong or self._differs(("scale", ""), unit.scale, one)

    def _differs(self, topic: tuple[str, str], value: object, one: Stated) -> _Fault | None:
        known, first = self._first.setdefault(topic, (value, one))
        if known == value:
            return None
        fix = tr("Give all money in one unit in every table.")
        fix = (
            tr("Give {parameter} in one unit in every table.", parameter=topic[1])
            if topic[1]
            else fix
        )
        fix = tr("Convert the values, or change Money unit.") if first is self.money else fix
        return tr("differs from {unit!r} at {place}", unit=first.text, place=first.place), fix
