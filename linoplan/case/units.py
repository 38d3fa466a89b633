"""What a written unit means, in English or Portuguese: 'kt', 'mil t/mês', 'US$/dmt' or 'ppm'.

Each table below gives, for a meaning, the pattern of its spellings.
"""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import NamedTuple, TypeVar

from linoplan.text.wording import fold

_Key = TypeVar("_Key")
_SCALES = {
    1e3: r"k|mil|milhar(?:es)?|thousands?|['’]?000['’]?s?|1[., ]?000|10\^?3|1e\+?0?3",
    1e6: r"m|mm|mn|mi|mio|millions?|milh(?:ao|oes)|10\^?6|1e\+?0?6",
}
_TONNES = {
    1.0: r"t|tons?|tonnes?|toneladas?|[wd]mt|tb[us]|tm[us]|megagrams?",
    1e-3: r"kg|quilos?|kilograms?",
    1e3: r"[kq]u?ilo(?:metric )?ton(?:s|nes?|eladas?)?|gg|gigagrams?",
    1e6: r"mega(?:metric )?ton(?:s|nes?|eladas?)?|tg|teragrams?",
    0.907: r"short tons?",
    1.016: r"long tons?",
    math.nan: r"lbs?|oz|m3|dmtu",  # never the same as another
}
_CURRENCIES = {
    "US$": r"us ?\$|u\$s?|usd|(?:us )?dollars?|dolar(?:es)?",
    "R$": r"r\$|brl|reais",
    "A$": r"au?\$|aud",
    "C$": r"ca?\$|cad",
    "$": r"\$",
    "€": r"€|eur|euros?",
    "£": r"£|gbp",
    "¥": r"¥|cny|rmb",
}
_PERIODS = {
    "year": r"a|y|yr|year|annum|ano|ann?ual|yearly",
    "quarter": r"q|qtr|quarter|tri|trim|trimestr(?:e|al)|quarterly",
    "month": r"m|mo|mth|month|mes|monthly|mensal",
    "week": r"w|wk|week|sem|semanal?|weekly",
    "day": r"d|day|dia",
    "hour": r"h|hr|hour|hora",
    "period": r"period|periodo",
}
_GRADES = {
    "%": r"(?:wt ?)?%|pct|percent|pp|p\.p",
    "ppm": r"ppm|g/t|gram/ton|gpt|mg/kg",
    "ppb": r"ppb",
}
_SCALE = rf"(?:[x×] ?)?({'|'.join(_SCALES.values())})?"
_MASS = "|".join(_TONNES.values())
_CURRENCY = "|".join(_CURRENCIES.values())
_AMOUNT = re.compile(rf"{_SCALE} ?(?:({_MASS})|({_CURRENCY}))? ?{_SCALE}")
"""A mass or a currency, with a scale before or after it. All four groups are optional."""
_PER = re.compile(r" ?/ ?| ?\b(?:per|por|ao) |(?<=t)p(?=[ayqmwdh]$)| (?=\w+(?:ly|al)$)")
"""What divides the parts of a unit: as in 't/yr', 't per year', 'tpa' and 't monthly'."""
_INVERSE = re.compile(r"[ .]([a-z]+)(?:\^|\*\*)?[-−]1\b")
"""CF writes t/yr as t yr-1."""
_DRY = r"\b(?:dry|sec[ao]s?)\b"
_FILLER = re.compile(
    rf"{_DRY}|\b(?:in|em|of|de|wet|umid[ao]s?|base|basis|metric|metricas?|m[ai][xn]|forecast|plan"
    r"|actual|budget|previsto|realizado|orcado|fob|cfr|cif|(?:\d\d?/)*20\d\d|\d\d?/\d\d)\b"
    r"|^-$|,(?= )"
)
"""Words of a heading that say nothing of the size of its unit."""


class Unit(NamedTuple):
    """A written unit, taken apart. What it does not state keeps its default."""

    tonnes: float | None = None
    """The tonnes in the mass that it counts, or that it is per: 1,000 for 'kt' and for 'US$/kt'."""
    dry: bool = False
    currency: str = ""
    scale: float = 1.0
    """Of the money, or of a bare number: 1,000 for 'k$'."""
    period: str = ""
    grade: str = ""
    measures: str = ""
    """'mass', 'money' or 'grade', where it says so."""


@lru_cache(maxsize=4096)
def parsed(text: str) -> Unit | None:
    """The unit in a text, or None if any part of it is not understood."""
    is_dry = bool(re.search(rf"{_DRY}|dmt|tbs|tms", fold(text)))
    text = _plain(text)
    if grade := _meaning(_GRADES, text):
        return Unit(grade=grade, measures="grade")

    counted, *divisors = _PER.split(text)
    unit = _amount(counted)
    for divisor in divisors:
        if unit is not None:
            unit = _divided(unit, divisor)
    return None if unit is None else unit._replace(dry=is_dry)


def _plain(text: str) -> str:
    """In lower case, without filler words, and with a bare / for each division."""
    words = _FILLER.sub(" ", fold(text)).split()
    text = " ".join(words).rstrip(".")
    return _INVERSE.sub(r"/\1", text).replace(" / ", "/")


def _amount(text: str) -> Unit | None:
    """A mass such as 'kt', money such as 'us$ mil', or a bare scale."""
    found = _AMOUNT.fullmatch(text)
    if not found:
        return None
    scale_before, mass, currency, scale_after = found.groups("")
    scale = (_meaning(_SCALES, scale_before) or 1.0) * (_meaning(_SCALES, scale_after) or 1.0)
    if mass:
        return Unit(tonnes=scale * (_meaning(_TONNES, mass) or 1.0), measures="mass")
    if currency:
        return Unit(currency=_meaning(_CURRENCIES, currency) or "", scale=scale, measures="money")
    return Unit(scale=scale)


def _divided(unit: Unit, divisor: str) -> Unit | None:
    """A unit per period, or per mass. Only money can be per mass, and only once."""
    if period := _meaning(_PERIODS, divisor):
        return unit._replace(period=period)
    per = _amount(divisor)
    if per is None or per.tonnes is None or unit.tonnes is not None:
        return None
    return unit._replace(tonnes=per.tonnes, measures="money")


def without_period(text: str) -> str:
    """'kt/quarter' is 'kt'. A text that cannot be cut so stays as it is."""
    unit = parsed(text)
    if unit is None or not unit.period:
        return text
    wanted = unit._replace(period="")
    for end in range(len(text) - 1, 0, -1):
        shorter = text[:end].rstrip()
        if parsed(shorter) == wanted:
            return shorter
    return text


class MoneyUnit(NamedTuple):
    """The unit of a case's prices and costs, such as US$ per t."""

    currency: str = ""
    per: str = ""
    """The mass that prices and costs are quoted for."""
    factor: float = 1.0
    """How many of that make the case's unit of mass. NaN if that cannot be told."""

    @classmethod
    def of(cls, text: str, mass_unit: str) -> MoneyUnit:
        """From a text such as 'US$' or 'US$/t'."""
        currency, *rest = re.split(r"\s*(?:/|\b(?:per|por)\b)\s*", text.strip(), maxsplit=1)
        per = rest[0] if rest else mass_unit
        if per == mass_unit:
            return cls(currency, mass_unit)

        of_case = parsed(mass_unit) or Unit()
        quoted = parsed(per) or Unit()
        is_plain_mass = quoted == Unit(quoted.tonnes, measures="mass")
        if is_plain_mass and of_case.tonnes and quoted.tonnes:
            return cls(currency, per, factor=of_case.tonnes / quoted.tonnes)
        return cls(currency, per, factor=math.nan)


def currency_named(text: str) -> str | None:
    """The usual symbol of a currency: 'US$' for 'usd'. None if it is unknown."""
    return _meaning(_CURRENCIES, fold(text))


def _meaning(patterns: dict[_Key, str], text: str) -> _Key | None:
    """The key of the first pattern that the whole text matches."""
    return next((key for key, pattern in patterns.items() if re.fullmatch(pattern, text)), None)
