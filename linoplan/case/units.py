"""What a written unit means, in English or Portuguese."""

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
_AMOUNT = re.compile(
    rf"{_SCALE} ?(?:({'|'.join(_TONNES.values())})|({'|'.join(_CURRENCIES.values())}))? ?{_SCALE}"
)
_PER = re.compile(r" ?/ ?| ?\b(?:per|por|ao) |(?<=t)p(?=[ayqmwdh]$)| (?=\w+(?:ly|al)$)")
_INVERSE = re.compile(r"[ .]([a-z]+)(?:\^|\*\*)?[-−]1\b")
"""CF writes t/yr as t yr-1."""
_DRY = r"\b(?:dry|sec[ao]s?)\b"
_NO_UNIT = re.compile(
    rf"{_DRY}|\b(?:in|em|of|de|wet|umid[ao]s?|base|basis|metric|metricas?|m[ai][xn]|forecast|plan"
    r"|actual|budget|previsto|realizado|orcado|fob|cfr|cif|(?:\d\d?/)*20\d\d|\d\d?/\d\d)\b"
    r"|^-$|,(?= )"
)


class Unit(NamedTuple):
    tonnes: float | None = None
    """The size of the mass that it counts, or that it is per."""
    dry: bool = False
    currency: str = ""
    scale: float = 1.0
    period: str = ""
    grade: str = ""
    measures: str = ""
    """'mass', 'money' or 'grade', where it says so."""


@lru_cache(maxsize=4096)
def parsed(text: str) -> Unit | None:
    """None if any part of the text is not understood."""
    dry = bool(re.search(rf"{_DRY}|dmt|tbs|tms", fold(text)))
    text = " ".join(_NO_UNIT.sub(" ", fold(text)).split()).rstrip(".")
    text = _INVERSE.sub(r"/\1", text).replace(" / ", "/")
    if grade := _key(_GRADES, text):
        return Unit(grade=grade, measures="grade")
    first, *per = _PER.split(text)
    unit = Unit(dry=dry)
    for position, part in enumerate([first, *per]):
        if position and (period := _key(_PERIODS, part)):
            unit = unit._replace(period=period)
            continue
        if not (found := _AMOUNT.fullmatch(part)) or (position and not found[2]):
            return None
        scale = math.prod(_key(_SCALES, found[i] or "") or 1.0 for i in (1, 4))
        if found[2] and unit.tonnes is not None:
            return None
        if found[2]:
            tonnes = scale * (_key(_TONNES, found[2]) or 1.0)
            unit = unit._replace(tonnes=tonnes, measures="money" if position else "mass")
        else:
            currency = _key(_CURRENCIES, found[3] or "") or ""
            unit = unit._replace(currency=currency, scale=scale, measures="money" * bool(currency))
    return unit


def without_period(text: str) -> str:
    """'kt/quarter' is 'kt'. A text that cannot be cut so stays as it is."""
    unit = parsed(text)
    if unit is None or not unit.period:
        return text
    cuts = (text[:end].rstrip() for end in range(len(text) - 1, 0, -1))
    return next((cut for cut in cuts if parsed(cut) == unit._replace(period="")), text)


class MoneyUnit(NamedTuple):
    currency: str = ""
    per: str = ""
    """The mass that prices and costs are quoted for."""
    factor: float = 1.0
    """How many of that make the case's unit of mass. NaN if that cannot be told."""

    @classmethod
    def of(cls, text: str, mass_unit: str) -> MoneyUnit:
        """From a text such as 'US$' or 'US$/t'."""
        currency, *per = re.split(r"\s*(?:/|\b(?:per|por)\b)\s*", text.strip(), maxsplit=1)
        if per in ([], [mass_unit]):
            return cls(currency, mass_unit)
        ours, theirs = (parsed(unit) or Unit() for unit in (mass_unit, per[0]))
        is_plain = theirs == Unit(theirs.tonnes, measures="mass")
        known = is_plain and ours.tonnes and theirs.tonnes
        return cls(
            currency, per[0], (ours.tonnes or 0) / (theirs.tonnes or 1) if known else math.nan
        )


def currency_named(text: str) -> str | None:
    return _key(_CURRENCIES, fold(text))


def _key(patterns: dict[_Key, str], text: str) -> _Key | None:
    return next((key for key, pattern in patterns.items() if re.fullmatch(pattern, text)), None)
