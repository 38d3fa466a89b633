"""What an input variable is, and the names and constants that every layer shares."""

from __future__ import annotations

import math
import re
from dataclasses import KW_ONLY, InitVar, dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from linoplan.errors import bad_input
from linoplan.text.language import language, tr, translatable, translated_heading, translation
from linoplan.text.wording import choose_from

FORMAT_VERSION = 2
TIME = "time"
"""Stands for the case's own time dimension, which has one of `TIME_NAMES`."""
TIME_NAMES = ("quarter", "month", "week", "period")
CORE_DIMS = ("primary", "product", "parameter", "origin", TIME)
SPECIFIED = ("product", TIME, "parameter")
RECORDS = {
    "imposed": translatable("{primary} of {origin} into {product} in {period}"),
    "penalty": "{product} {parameter}",
}
"""The dimensions that are lists of records, each with how one record is named by its fields."""
STOCK = "stock"
"""The origin of opening stock."""
OWN_VARIABLE = "variable_"
"""In front of the name under which a plan stores a variable of the user's."""
DEFAULT_MASS_UNIT = "kt"
MAX_FLOWS = 5_000_000
REPORT_TABLES = (
    "markets",
    "deliveries",
    "shortfalls",
    "off_limit",
    "blends",
    "production",
    "processes",
    "balance",
    "stock_limits",
    "families",
    "composition",
    "transport",
    "trains",
    "ships",
    "cargoes",
    "deviations",
    "margin",
    "prices",
    "value_in_use",
    "risk",
    "added",
    "bottlenecks",
    "goals",
)
PLAIN_NAME = re.compile(r"\w([\w ]{0,120}\w)?")
"""What NetCDF can hold as a name, in any alphabet."""
METHODS = ("auto", "tuned", "plain")
RANKINGS = ("weighted", "strict", "balanced")


class Kind(Enum):
    """What a variable holds, which sets the values it may take."""

    MASS = translatable("a mass, 0 or more")
    WEIGHT = translatable("a number, 0 or more")
    NUMBER = translatable("any number")
    GRADE = translatable("a grade")
    FLAG = translatable("0 or 1")
    LABEL = translatable("a label")
    PRIORITY = translatable("a priority class")
    TRANSPORT = translatable("rail or road")
    BASIS = translatable("wet, dry or moisture")
    PRICE_BASIS = translatable("wet or dry")
    FORMULA = translatable("a formula")

    @property
    def is_text(self) -> bool:
        return self in (Kind.LABEL, Kind.FORMULA, *SPELLINGS)


@dataclass(frozen=True)
class Priority:
    code: str
    english: str
    portuguese: str
    value: float


PRIORITIES = (
    Priority("IR", "irrelevant", "Irrelevante", 0.1),
    Priority("PI", "slightly important", "Pouco Importante", 1),
    Priority("IM", "important", "Importante", 3),
    Priority("MI", "very important", "Muito Importante", 10),
    Priority("CR", "critical", "Crítico", 30),
    Priority("MC", "very critical", "Muito Crítico", 100),
)

_BASES = {
    "wet": (
        *("Úmida", "Úmido", "Base úmida", "Natural", "Base natural", "Wet basis"),
        *("wmt", "TMU", "TBU", "TMN", "Tonelada úmida", "Tonelada métrica úmida"),
    ),
    "dry": (
        *("Seca", "Seco", "Base seca", "Dry basis"),
        *("dmt", "TMS", "TBS", "Tonelada seca", "Tonelada métrica seca"),
    ),
}
SPELLINGS: dict[Kind, dict[str, tuple[str, ...]]] = {
    Kind.PRIORITY: {
        p.code: (p.english, p.portuguese, p.portuguese.replace("ítico", "ítica"))
        for p in PRIORITIES
    },
    Kind.TRANSPORT: {
        "rail": ("Ferroviário", "Ferroviária", "Ferrovia", "Trem"),
        "road": ("Rodoviário", "Rodoviária", "Rodovia", "Caminhão"),
    },
    Kind.BASIS: _BASES | {"moisture": ("Umidade",)},
    Kind.PRICE_BASIS: {**_BASES},
}
"""The values of each closed list, with their other accepted spellings."""


@dataclass(frozen=True)
class Input:
    """An input variable: `Input("quota", ("customer", "time"), "mass", "Most sold to each")`.

    dims: what it may vary over; "time" is the case's own time dimension.
    kind: "mass", "weight" (0 or more), "number", "grade", "flag" or "label".
    default: the value where none is given. With none it is NaN, or "" for a label.
    names: for a label, the dimension whose labels it holds. Flows can be summed by that one.
    required: whether every value must be given.

    The other fields are for linoplan's own rules.
    """

    name: str
    dims: tuple[str, ...]
    kind: Kind
    meaning: str = ""
    _: KW_ONLY
    default: float | str | None = None
    names: str = ""
    required: bool = False
    unit: str = ""
    pt: tuple[str, str] = ("", "")
    """A heading and a meaning in Portuguese, for an input that the catalogue does not have."""
    derived: str = ""
    """How the default follows from other inputs, where it does."""
    specifies: bool = False
    """Whether giving it makes a product control that grade."""
    below: str = ""
    """An input that it must not exceed."""
    follows: str = ""
    """The input whose monthly profile it takes, unless it has its own."""
    may_be_infinite: bool = False
    level: bool = False
    """Whether it bounds a stock, which is not shared out when a period is split."""
    of_lot: bool = False
    """Whether its period is the one in which a lot is made, and not that of a delivery."""
    decides: bool = False
    """Whether giving it, even as 0, makes the plan decide what to make."""
    endless: InitVar[bool] = False
    """The earlier name of `may_be_infinite`."""
    since: InitVar[int] = 1
    """Taken for the sake of earlier programs. `io/formats.py` knows each name's format."""

    if TYPE_CHECKING:  # it takes more than it stores

        def __init__(
            self,
            name: str,
            dims: str | tuple[str, ...],
            kind: Kind | str,
            meaning: str = "",
            **fields: Any,
        ) -> None: ...

    def __post_init__(self, endless: bool, since: int) -> None:
        kinds = {kind.name.lower(): kind for kind in Kind}
        if not isinstance(kind := kinds.get(self.kind, self.kind), Kind):  # type: ignore[call-overload]
            raise bad_input(
                self.name, tr("{kind!r} is no kind", kind=kind), choose_from(str(kind), [*kinds])
            )
        dims = [self.dims] if isinstance(self.dims, str) else self.dims
        unit = self.unit or {Kind.MASS: "mass", Kind.GRADE: "grade"}.get(kind, "")
        vars(self).update(kind=kind, unit=unit, dims=tuple(map(_generic, dims)))
        vars(self).update(names=_generic(self.names))
        vars(self).update(may_be_infinite=self.may_be_infinite or endless)

    def heading_in(self, code: str) -> str:
        """What a workbook calls it in a language in which its name does not tell; else empty."""
        if code == "pt" and self.pt[0]:
            return self.pt[0]
        # A user's input may have one of our names, but not our meaning with it.
        is_ours = translation(self.meaning, code, context=self.name) is not None
        return translated_heading(self.name, code) if is_ours else ""

    def meaning_in(self, code: str) -> str:
        if code == "pt" and self.pt[1]:
            return self.pt[1]
        return translation(self.meaning, code, context=self.name) or self.meaning

    @property
    def portuguese(self) -> str:
        return self.heading_in("pt") or self.name

    @property
    def heading(self) -> str:
        """In the language of the moment."""
        return self.heading_in(language())

    @property
    def cited(self) -> str:
        """As a conflict or an input error names it."""
        return f"{self.name} ({self.heading})" if self.heading else self.name

    @property
    def is_rate(self) -> bool:
        """Whether it adds up over periods."""
        return TIME in self.dims and self.unit in ("mass", "resource") and not self.level

    @property
    def blank(self) -> float | str:
        """The value that means 'not given'."""
        return "" if self.kind.is_text else math.nan


def _generic(dim: str) -> str:
    return TIME if dim in TIME_NAMES else dim
