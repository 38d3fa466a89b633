"""Checks the units that a case states, in headings, in cells or in `units` attributes.

Nothing is converted: a unit agrees with the case, or it is an error. Masses must be in the case's
mass unit, and rates per its period. Money, and each parameter, may be in any unit, as long as it
is the same everywhere. So `Units` remembers the first that it meets of each.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from linoplan.case.schema import DEFAULT_MASS_UNIT, Input
from linoplan.case.units import MoneyUnit, Unit, currency_named, parsed
from linoplan.errors import Finding
from linoplan.io.checks.unit_texts import period_counted
from linoplan.text.language import language, tr
from linoplan.text.wording import fold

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
    "periods": "períodos",
    "resource": "a do recurso",
    "resource per mass": "a do recurso, por massa",
    "cost per money": "custo por valor",
}
_WET = re.compile(r"\b(wmt|wet|umid[ao]s?|tbu|tmu)\b")
_PER_POINT = re.compile(r"(?: ?[/·.] ?| (?:per|por) )(?:1 ?)?(?:(%|p\.?p\.?)|point|ponto)$")
"""The end of a premium's unit, such as '/%' or 'per point'. Its group is a point of 1 %."""
_NO_PARTICULAR_CURRENCY = ("", "$")
_USUAL_MASSES = {1.0: "t", 1e3: "kt", 1e6: "Mt"}
"""By their size in tonnes."""


class StatedUnit(NamedTuple):
    """A unit as it was written, and where."""

    text: str
    place: str
    is_own: bool = True
    """False if it stands over several variables, and may be meant for only some of them."""


class FormatUnit(str):
    """The words or signs that a cell's format puts beside its number, such as R$ or kt."""

    __slots__ = ()


class Basis(NamedTuple):
    """Whether money is paid on dry mass, and the input that says so."""

    is_dry: bool
    source: str


class _Value(NamedTuple):
    """The value whose units are checked."""

    variable: Input
    parameter: str
    """The parameter that it is for, or ''."""
    place: str
    basis: Basis | None


class _Fault(NamedTuple):
    """What is wrong with a unit. The problem goes on from "the unit 'kt' ..."."""

    problem: str
    fix: str

    def of(self, stated: StatedUnit) -> Finding:
        problem = tr("the unit {unit!r} {problem}", unit=stated.text, problem=self.problem)
        return Finding("", problem, self.fix, place=stated.place)


class _Topic(NamedTuple):
    """What must be the same throughout a case: the currency, its scale, or a parameter's unit."""

    kind: str
    parameter: str = ""


_CURRENCY = _Topic("currency")
_SCALE = _Topic("scale")


def period_noun(kind: str, ending: str = "") -> str:
    """A kind of period in the language of the moment. An `ending` of 's' makes it plural."""
    if language() == "pt" and kind in _PERIODS_IN_PORTUGUESE:
        singular, plural = _PERIODS_IN_PORTUGUESE[kind]
        return plural if ending else singular
    return kind + ending


def not_in_percent(text: str, variable: Input, place: str = "") -> Finding:
    """The error for a unit other than %, on an input that is always in %."""
    problem = tr("the unit {unit!r} does not fit {variable}", unit=text, variable=variable.name)
    return Finding("", problem, tr("That is in %."), place=place)


@dataclass
class Units:
    """The case's own units, and those that its tables have stated so far."""

    mass: str = DEFAULT_MASS_UNIT
    period: str = "period"
    money: StatedUnit = StatedUnit("", "")  # noqa: RUF009
    """The setting Money unit."""
    _first: dict[_Topic, tuple[object, StatedUnit]] = field(default_factory=dict)
    """For each topic, what the first unit to be stated meant, and that unit."""
    _unstated: dict[_Topic, str] = field(default_factory=dict)
    """For each topic, the first place that gave no unit; '' where none has to give one."""

    def set_money(self, setting: StatedUnit) -> None:
        """Take the setting Money unit. It holds for the whole case, so no table need repeat it."""
        self.money = setting
        currency = self._money_unit.currency
        if not currency:
            return
        unit = parsed(currency) or Unit(currency=currency)
        self._first[_SCALE] = unit.scale, setting
        self._unstated[_SCALE] = ""
        if unit.currency not in _NO_PARTICULAR_CURRENCY:
            self._first[_CURRENCY] = unit.currency, setting

    def declare(self, parameter: str, stated: StatedUnit) -> None:
        """Take a parameter's unit. It holds for the whole case, so no table need repeat it."""
        grade_unit = _grade_unit(stated.text, parsed(stated.text))
        if grade_unit:
            topic = _Topic("grade", parameter)
            self._first[topic] = grade_unit, stated
            self._unstated[topic] = ""

    def check(
        self,
        stated: tuple[StatedUnit, ...],
        sign: str,
        variable: Input,
        parameter: str,
        place: str,
        basis: Basis | None,
    ) -> Iterator[Finding]:
        """The errors in the units of one value.

        Parameters
        ----------
        stated
            The units in the headings and titles over the value, the nearest first.
        sign
            What its cell has beside the number: a typed % or currency, a `FormatUnit`, or ''.
        variable, parameter
            The input that it is a value of, and the parameter that it is for, or ''.
        place
            Where the value is.
        basis
            For money, whether it is paid on dry mass.
        """
        value = _Value(variable, parameter, place, basis)
        if isinstance(sign, FormatUnit):
            yield from self._check_with_format(stated, str(sign), value)
        else:
            yield from self._check_stated(stated, value)
            yield from self._check_sign(sign, value)

    def doubts(self) -> Iterator[Finding]:
        """Warnings of an unusual unit, such as ppm or thousands, that only some tables state."""
        for topic, (meaning, first) in self._first.items():
            is_usual = meaning in ("%", 1.0)
            place = self._unstated.get(topic)
            if place and not is_usual:
                problem = tr(
                    "has no unit, and is taken to be in {unit!r} as at {place}",
                    unit=first.text,
                    place=first.place,
                )
                yield Finding("", problem, tr("State the unit here too."), place=place)

    @property
    def _mass_unit(self) -> Unit:
        return _parsed_or_blank(self.mass)

    @property
    def _money_unit(self) -> MoneyUnit:
        return MoneyUnit.of(self.money.text, self.mass)

    def _check_stated(self, units: tuple[StatedUnit, ...], value: _Value) -> Iterator[Finding]:
        """Check each unit that stands over a value, and note a grade or money that has none."""
        measures = _measures(value.variable)
        topic = _Topic("grade", value.parameter) if measures == "grade" else _SCALE
        has_unit = False
        for stated in units:
            unit, is_per_percent = self._meaning(stated.text, value.variable)
            fault = None
            if measures == "grade" and _may_be_of_a_grade(unit):
                # Any unit will do if it is the same in every table. Only the nearest counts.
                grade_unit = _grade_unit(stated.text, unit)
                if grade_unit and not has_unit:
                    has_unit = True
                    fault = self._differs_from_first(topic, grade_unit, stated)
            else:
                fault = self._fault(stated, unit, is_per_percent, value)
                if measures == "money" and unit is not None and unit.currency:
                    has_unit = True
            if fault:
                yield fault.of(stated)
        if not has_unit and measures in ("grade", "money"):
            self._unstated.setdefault(topic, value.place)

    def _check_sign(self, sign: str, value: _Value) -> Iterator[Finding]:
        """Check a % or a currency that is written in the cell. It says nothing of a scale."""
        if _measures(value.variable) == "%":
            if sign not in ("", "%"):
                yield not_in_percent(sign, value.variable, value.place)
        elif sign not in _NO_PARTICULAR_CURRENCY:
            stated = StatedUnit(sign, value.place)
            currency = currency_named(sign)
            topic = _CURRENCY if currency else _Topic("grade", value.parameter)
            fault = self._differs_from_first(topic, currency or sign, stated)
            if fault:
                yield fault.of(stated)

    def _check_with_format(
        self, units: tuple[StatedUnit, ...], shown: str, value: _Value
    ) -> Iterator[Finding]:
        """Check a value whose number format shows a unit. That counts as a typed one."""
        unit, _ = self._meaning(shown, value.variable)
        is_currency = unit is not None and unit == Unit(currency=unit.currency, measures="money")
        if is_currency and value.variable.unit.startswith("money"):
            # It is only a sign: R$ in a cell does not deny the 'R$ mil' of its heading.
            yield from self._check_stated(units, value)
            if currency_named(shown):
                yield from self._check_sign(shown, value)
            return
        if units:
            yield from self._check_stated(units, value)
        yield from self._check_stated((StatedUnit(shown, value.place), *units), value)

    def _meaning(self, text: str, variable: Input) -> tuple[Unit | None, bool]:
        """A unit without its 'per point', and whether that point is said to be 1 %."""
        text = fold(text)
        is_per_percent = False
        if variable.unit.startswith("money") and variable.unit.endswith("grade point"):
            text = re.sub(r"dmtu$", "dmt/%", text)
            per_point = _PER_POINT.search(text)
            if per_point:
                text = text[: per_point.start()]
                is_per_percent = bool(per_point[1])
        currency = fold(self._money_unit.currency)
        if currency and not parsed(currency):  # one that only the setting makes known
            text = text.replace(currency, "$")
        return parsed(text), is_per_percent

    def _fault(
        self, stated: StatedUnit, unit: Unit | None, is_per_percent: bool, value: _Value
    ) -> _Fault | None:
        """What is wrong with any unit but that of a parameter over its own grades."""
        measures = _measures(value.variable)
        if measures == "%":
            return _percent_fault(stated, unit, value.variable)
        if measures == "resource":
            return self._resource_fault(stated.text, value.variable)
        if measures == "periods":
            return self._periods_fault(stated, unit, value.variable)
        fault = self._amount_fault(stated, unit, value)
        if is_per_percent and not fault:
            return self._differs_from_first(_Topic("grade", value.parameter), "%", stated)
        return fault

    def _periods_fault(
        self, stated: StatedUnit, unit: Unit | None, variable: Input
    ) -> _Fault | None:
        """An age or a wait counts the case's periods, and not days or any other."""
        counted = period_counted(stated.text)
        is_meant_for_it = stated.is_own and unit != Unit()
        is_wrong = self._is_another_period(counted) if counted else is_meant_for_it
        if not is_wrong:
            return None
        fix = tr("That is in {unit}.", unit=period_noun(self.period, "s"))
        return _does_not_fit(variable, fix)

    def _resource_fault(self, text: str, variable: Input) -> _Fault | None:
        """A resource has any unit, but it is per the case's period, or per its unit of mass."""
        for per in re.split(r"/| per | por ", fold(text))[1:]:
            if variable.is_rate:
                period = _parsed_or_blank(f"t/{per.strip()}").period
                if self._is_another_period(period):
                    return self._not_per_period(tr("Give it for each period."))
            elif _parsed_or_blank(per.strip()).tonnes not in (None, self._mass_unit.tonnes):
                return self._not_per_mass(tr("Give what one {unit} of feed takes.", unit=self.mass))
        return None

    def _amount_fault(self, stated: StatedUnit, unit: Unit | None, value: _Value) -> _Fault | None:
        """The first thing that is wrong with a unit of mass or money, or with one out of place."""
        variable = value.variable
        measures = _measures(variable)
        if measures == "mass" and fold(stated.text) == fold(self.mass):
            return None
        if unit is None:
            return self._unknown_unit_fault(variable)
        if unit.measures == "money" and measures != "money" and not stated.is_own:
            return None  # it is for the prices among the variables that it stands over
        for fault in self._amount_checks(stated, unit, value):
            if fault:
                return fault
        return None

    def _amount_checks(
        self, stated: StatedUnit, unit: Unit, value: _Value
    ) -> Iterator[_Fault | None]:
        """The result of each check, one at a time, so that a faulty unit is never remembered."""
        yield _measure_fault(stated, unit, value.variable)
        yield self._quoted_mass_fault(stated, unit, value.variable)
        if value.basis and not self._mass_unit.dry and unit.measures != "mass":
            yield _basis_fault(stated, unit, value.basis)
            unit = unit._replace(dry=False)  # the basis accounts for it
        yield self._mass_fault(unit, value.variable)
        yield self._period_fault(stated, unit, value.variable)
        yield self._money_fault(stated, unit, value.variable)

    def _unknown_unit_fault(self, variable: Input) -> _Fault | None:
        """Words that are no known unit are refused where they could hide a scale."""
        if _measures(variable) not in ("mass", "money"):
            return None
        fix = tr(
            "Masses are in {mass} and money is per {per}. Write that, or nothing.",
            mass=self.mass,
            per=self._money_unit.per,
        )
        return _Fault(tr("is not understood"), fix)

    def _quoted_mass_fault(self, stated: StatedUnit, unit: Unit, variable: Input) -> _Fault | None:
        """A price or a cost is per the mass of the Money unit, as US$/t is per tonne."""
        if not _is_quote(unit, variable):
            return None
        quoted_mass = self._money_unit.per
        if unit.tonnes in (None, _parsed_or_blank(quoted_mass).tonnes):
            return None
        written = MoneyUnit.of(stated.text, self.mass)
        fix = tr(
            "Set Money unit to {currency}/{per} in the settings, or convert the values.",
            currency=written.currency,
            per=_USUAL_MASSES.get(unit.tonnes or 0, written.per),
        )
        if quoted_mass == self.mass:
            return self._not_per_mass(fix)
        return _Fault(tr("is not per the Money unit's mass, {unit}", unit=quoted_mass), fix)

    def _mass_fault(self, unit: Unit, variable: Input) -> _Fault | None:
        """Any other mass is the case's own: of the same size, as wet or dry, and with no scale."""
        own = self._mass_unit
        size_differs = unit.tonnes is not None and unit.tonnes != own.tonnes
        is_other_size = size_differs and not _is_quote(unit, variable)
        names_a_mass = unit.dry or bool(unit.tonnes)
        is_other_basis = names_a_mass and unit.dry != own.dry and "mass" in variable.unit
        is_scaled = _measures(variable) == "mass" and unit.scale != 1 and not unit.currency
        if not (is_other_size or is_other_basis or is_scaled):
            return None
        fix = tr("Convert the values, or change Mass unit in the settings.")
        if unit.dry:
            fix += " " + tr("Masses are wet.")
        if unit.measures == "money":
            return self._not_per_mass(fix)
        return _Fault(tr("is not in the case's mass unit, {unit}", unit=self.mass), fix)

    def _period_fault(self, stated: StatedUnit, unit: Unit, variable: Input) -> _Fault | None:
        """A rate is per the case's period, and what is no rate is per none."""
        is_per_period = "period" in variable.unit or variable.is_rate
        if is_per_period and self._is_another_period(unit.period):
            return self._not_per_period(tr("Give the amount for each period."))
        if not is_per_period and unit.period and unit.measures and stated.is_own:
            return _does_not_fit(variable, tr("That is not a rate."))
        return None

    def _money_fault(self, stated: StatedUnit, unit: Unit, variable: Input) -> _Fault | None:
        """All money is in one currency, and at one scale, such as thousands."""
        says_nothing = not unit.currency and unit.scale == 1
        if _measures(variable) != "money" or says_nothing:
            return None
        if unit.currency not in _NO_PARTICULAR_CURRENCY:
            fault = self._differs_from_first(_CURRENCY, unit.currency, stated)
            if fault:
                return fault
        return self._differs_from_first(_SCALE, unit.scale, stated)

    def _differs_from_first(
        self, topic: _Topic, meaning: object, stated: StatedUnit
    ) -> _Fault | None:
        """Compare a unit with the first that was stated on its topic, or remember it as that."""
        first_meaning, first = self._first.setdefault(topic, (meaning, stated))
        if first_meaning == meaning:
            return None
        if first is self.money:
            fix = tr("Convert the values, or change Money unit.")
        elif topic.parameter:
            fix = tr("Give {parameter} in one unit in every table.", parameter=topic.parameter)
        else:
            fix = tr("Give all money in one unit in every table.")
        problem = tr("differs from {unit!r} at {place}", unit=first.text, place=first.place)
        return _Fault(problem, fix)

    def _is_another_period(self, period: str) -> bool:
        return period not in ("", "period", self.period)

    def _not_per_period(self, fix: str) -> _Fault:
        problem = tr("is not per {period}, as the case is", period=period_noun(self.period))
        return _Fault(problem, fix)

    def _not_per_mass(self, fix: str) -> _Fault:
        return _Fault(tr("is not per the case's mass unit, {unit}", unit=self.mass), fix)


def _percent_fault(stated: StatedUnit, unit: Unit | None, variable: Input) -> _Fault | None:
    """An input in %, such as a share, takes no other unit."""
    if unit is None or not unit.measures or unit.grade == "%":
        return None
    # A confidence stands among grades, and their units are not its own.
    if "parameter" in variable.dims and (unit.measures == "grade" or not stated.is_own):
        return None
    return _does_not_fit(variable, tr("That is in %."))


def _measure_fault(stated: StatedUnit, unit: Unit, variable: Input) -> _Fault | None:
    """A unit measures what its variable does: kt is no unit for a price."""
    expected = _measures(variable).replace("cost", "money")
    if unit.measures in ("", expected) or not stated.is_own:
        return None
    if not variable.unit:
        return _does_not_fit(variable, tr("That is in no unit."))
    return _does_not_fit(variable, tr("That is in {unit}.", unit=_unit_noun(variable.unit)))


def _basis_fault(stated: StatedUnit, unit: Unit, basis: Basis) -> _Fault | None:
    """Money that is paid on dry mass is not quoted per wet tonne, nor the other way round."""
    if basis.is_dry and _WET.search(fold(stated.text)):
        problem = tr("is for wet mass, but {source} is dry", source=basis.source)
        return _Fault(problem, tr("Set that to wet, or convert the values."))
    if not basis.is_dry and unit.dry:
        problem = tr("is for dry mass, but {source} is wet", source=basis.source)
        return _Fault(problem, tr("Set that to dry, or convert the values."))
    return None


def _does_not_fit(variable: Input, fix: str) -> _Fault:
    return _Fault(tr("does not fit {variable}", variable=variable.name), fix)


def _measures(variable: Input) -> str:
    """The first word of an input's unit: 'money' for 'money per mass'."""
    return variable.unit.partition(" ")[0]


def _is_quote(unit: Unit, variable: Input) -> bool:
    """Whether a unit gives the mass that a price or a cost is quoted for."""
    return variable.unit.startswith("money per mass") and unit.measures != "mass"


def _may_be_of_a_grade(unit: Unit | None) -> bool:
    """A parameter may be in a unit that linoplan does not know, but not in a mass or in money."""
    return unit is None or unit.measures in ("", "grade")


def _grade_unit(text: str, unit: Unit | None) -> str:
    """A parameter's unit in a form to compare: 'g/t' is 'ppm', and an unknown one is its text."""
    if unit is not None and unit.scale == 1:
        return unit.grade
    return fold(text)


def _parsed_or_blank(text: str) -> Unit:
    return parsed(text) or Unit()


def _unit_noun(unit: str) -> str:
    return UNITS_IN_PORTUGUESE.get(unit, unit) if language() == "pt" else unit
