"""What an input variable is, and the names and constants that every layer shares."""

from __future__ import annotations

import math
import re
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from linoplan.errors import bad_input
from linoplan.language import language, marked, tr
from linoplan.wording import choose_from

VERSION = "0.1.0"
FORMAT_VERSION = 2
TIME = "time"
"""Stands for the case's own time dimension, which has one of `TIME_NAMES`."""
TIME_NAMES = ("quarter", "month", "week", "period")
CORE_DIMS = ("primary", "product", "parameter", "origin", TIME)
SPECIFIED = ("product", TIME, "parameter")
RECORDS = {
    "imposed": marked("{primary} of {origin} into {product} in {period}"),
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

    MASS = "a mass, 0 or more"
    WEIGHT = "a number, 0 or more"
    NUMBER = "any number"
    GRADE = "a grade"
    FLAG = "0 or 1"
    LABEL = "a label"
    PRIORITY = "a priority class"
    TRANSPORT = "rail or road"
    BASIS = "wet, dry or moisture"
    PRICE_BASIS = "wet or dry"
    FORMULA = "a formula"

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
    """Its heading and its meaning in Portuguese."""
    derived: str = ""
    """How the default follows from other inputs, where it does."""
    specifies: bool = False
    """Whether giving it makes a product control that grade."""
    below: str = ""
    """An input that it must not exceed."""
    follows: str = ""
    """The input whose monthly profile it takes, unless it has its own."""
    endless: bool = False
    """Whether it may be infinite."""
    level: bool = False
    """Whether it bounds a stock, which is not shared out when a period is split."""
    of_lot: bool = False
    """Whether its period is the one in which a lot is made, and not that of a delivery."""
    decides: bool = False
    """Whether giving it, even as 0, makes the plan decide what to make."""
    since: int = 1
    """The format that brought it. In a case marked with an earlier one, the name is the user's."""

    if TYPE_CHECKING:  # it takes more than it stores

        def __init__(
            self,
            name: str,
            dims: str | tuple[str, ...],
            kind: Kind | str,
            meaning: str = "",
            **fields: Any,
        ) -> None: ...

    def __post_init__(self) -> None:
        kinds = {kind.name.lower(): kind for kind in Kind}
        if not isinstance(kind := kinds.get(self.kind, self.kind), Kind):  # type: ignore[call-overload]
            raise bad_input(
                self.name, tr("{kind!r} is no kind", kind=kind), choose_from(str(kind), [*kinds])
            )
        dims = [self.dims] if isinstance(self.dims, str) else self.dims
        unit = self.unit or {Kind.MASS: "mass", Kind.GRADE: "grade"}.get(kind, "")
        vars(self).update(kind=kind, unit=unit, dims=tuple(map(_generic, dims)))
        vars(self).update(names=_generic(self.names))

    @property
    def portuguese(self) -> str:
        return self.pt[0] or self.name

    @property
    def heading(self) -> str:
        """What a workbook calls it, in a language in which its name does not tell."""
        return self.pt[0] if language() == "pt" else ""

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
