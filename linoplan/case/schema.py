"""What an input is, and the names and constants that all parts of linoplan share.

The inputs themselves are declared beside the rules that use them, in `model/rules/`.
"""

from __future__ import annotations

import math
import re
from dataclasses import KW_ONLY, InitVar, dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from linoplan.errors import bad_input
from linoplan.text.language import language, tr, translatable, translated_heading, translation
from linoplan.text.wording import choose_from

FORMAT_VERSION = 3
TIME = "time"
"""Stands for the case's own time dimension, which has one of `TIME_NAMES`."""
TIME_NAMES = ("quarter", "month", "week", "period")
CORE_DIMS = ("primary", "product", "parameter", "origin", TIME)
SPECIFIED = ("product", TIME, "parameter")
"""The dimensions of a product's specification."""
RECORDS = {
    "imposed": translatable("{primary} of {origin} into {product} in {period}"),
    "penalty": "{product} {parameter}",
    "opening": "{primary} {origin}",
}
"""The dimensions that are lists of records, each with how one record is named by its fields."""
STOCK = "stock"
"""The origin of an opening stock that is not given lot by lot."""
OWN_VARIABLE = "variable_"
"""In front of the name under which a plan stores a variable of the user's."""
DEFAULT_MASS_UNIT = "kt"
MAX_FLOWS = 5_000_000
REPORT_TABLES = (
    "markets",
    "deliveries",
    "shortfalls",
    "off_limit",
    "lots_apart",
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
    """A priority class: its code, its names, and the value from which its weights follow."""

    code: str
    english: str
    portuguese: str
    value: float


PRIORITIES = (
    Priority("IR", english="irrelevant", portuguese="Irrelevante", value=0.1),
    Priority("PI", english="slightly important", portuguese="Pouco Importante", value=1),
    Priority("IM", english="important", portuguese="Importante", value=3),
    Priority("MI", english="very important", portuguese="Muito Importante", value=10),
    Priority("CR", english="critical", portuguese="Crítico", value=30),
    Priority("MC", english="very critical", portuguese="Muito Crítico", value=100),
)

_BASES = {
    "wet": (
        "Úmida",
        "Úmido",
        "Base úmida",
        "Natural",
        "Base natural",
        "Wet basis",
        "wmt",
        "TMU",
        "TBU",
        "TMN",
        "Tonelada úmida",
        "Tonelada métrica úmida",
    ),
    "dry": (
        "Seca",
        "Seco",
        "Base seca",
        "Dry basis",
        "dmt",
        "TMS",
        "TBS",
        "Tonelada seca",
        "Tonelada métrica seca",
    ),
}
SPELLINGS: dict[Kind, dict[str, tuple[str, ...]]] = {
    Kind.PRIORITY: {
        priority.code: (
            priority.english,
            priority.portuguese,
            priority.portuguese.replace("ítico", "ítica"),
        )
        for priority in PRIORITIES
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
    """The declaration of an input: a variable that a case may give.

    List those of your own rules as `INPUTS`, beside `add_rules`. They are then checked, given a
    place in workbooks, and edited by scenarios, just as linoplan's own are.

    Parameters
    ----------
    name : str
        The name of the variable in a case.
    dims : str or tuple of str
        What it may vary over. `"time"` is the case's own time dimension.
    kind : str
        What it holds: `"mass"`, `"weight"` (a number, 0 or more), `"number"`, `"grade"`, `"flag"`
        (0 or 1) or `"label"`.
    meaning : str, optional
        What it is, in a line.
    default : float or str, optional
        The value where none is given. With no default that is NaN, or `""` for a label.
    names : str, optional
        For a label: the dimension whose labels it holds. Flows can then be summed by that one.
    required : bool, default False
        Whether every value must be given.

    Other Parameters
    ----------------
    unit, pt, derived, specifies, below, follows, may_be_infinite, level, of_lot, decides
        For linoplan's own rules. Each is described beside its field in the source.
    endless, since
        Accepted for the sake of earlier programs. `endless` is now `may_be_infinite`.

    Raises
    ------
    InputError
        If `kind` is unknown.

    Examples
    --------
    >>> from linoplan import Input
    >>> quota = Input("quota", ("customer", "time"), "mass", "Most sold to each customer")
    >>> quota.unit
    'mass'

    This one tells who buys each product, so that `problem.total("customer")` has a meaning:

    >>> buyer = Input("product_customer", "product", "label", "Who buys it", names="customer")
    >>> buyer.dims
    ('product',)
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
    """Such as 'mass' or 'money per mass'. A mass and a grade need not state it."""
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
    """Accepted from earlier programs, and not used. `io/formats.py` knows each name's format."""

    if TYPE_CHECKING:  # `dims` and `kind` may be given as text, and are stored otherwise

        def __init__(
            self,
            name: str,
            dims: str | tuple[str, ...],
            kind: Kind | str,
            meaning: str = "",
            **fields: Any,
        ) -> None: ...

    def __post_init__(self, endless: bool, since: int) -> None:
        kind = _kind_named(self.kind, self.name)
        dims = [self.dims] if isinstance(self.dims, str) else self.dims
        unit_of_kind = {Kind.MASS: "mass", Kind.GRADE: "grade"}.get(kind, "")
        # The class is frozen, so its fields cannot be assigned.
        vars(self).update(
            kind=kind,
            dims=tuple(_in_schema(dim) for dim in dims),
            names=_in_schema(self.names),
            unit=self.unit or unit_of_kind,
            may_be_infinite=self.may_be_infinite or endless,
        )

    def heading_in(self, code: str) -> str:
        """What a workbook calls it in a language.

        Parameters
        ----------
        code : str
            The language: `"en"` or `"pt"`.

        Returns
        -------
        str
            The heading, or `""` where its name serves as that.
        """
        if code == "pt" and self.pt[0]:
            return self.pt[0]
        # A user's input may have one of our names, but not our meaning with it.
        is_ours = translation(self.meaning, code, context=self.name) is not None
        return translated_heading(self.name, code) if is_ours else ""

    def meaning_in(self, code: str) -> str:
        """Its meaning in a language.

        Parameters
        ----------
        code : str
            The language: `"en"` or `"pt"`.

        Returns
        -------
        str
            The translation, or the meaning as it was declared if there is none.
        """
        if code == "pt" and self.pt[1]:
            return self.pt[1]
        return translation(self.meaning, code, context=self.name) or self.meaning

    @property
    def portuguese(self) -> str:
        """Its heading in Portuguese, or else its name."""
        return self.heading_in("pt") or self.name

    @property
    def heading(self) -> str:
        """Its heading in the language in use, or `""` if it has none."""
        return self.heading_in(language())

    @property
    def cited(self) -> str:
        """Its name as a message gives it, with its heading in brackets if it has one."""
        return f"{self.name} ({self.heading})" if self.heading else self.name

    @property
    def is_rate(self) -> bool:
        """Whether it adds up over periods, as a demand does and a stock limit does not."""
        return TIME in self.dims and self.unit in ("mass", "resource") and not self.level

    @property
    def blank(self) -> float | str:
        """The value that means 'not given'."""
        return "" if self.kind.is_text else math.nan


def _kind_named(kind: Kind | str, input_name: str) -> Kind:
    if isinstance(kind, Kind):
        return kind
    kinds = {known.name.lower(): known for known in Kind}
    if kind not in kinds:
        problem = tr("{kind!r} is no kind", kind=kind)
        raise bad_input(input_name, problem, choose_from(str(kind), list(kinds)))
    return kinds[kind]


def _in_schema(dim: str) -> str:
    """'month' and the other names of periods are all 'time' in a declaration."""
    return TIME if dim in TIME_NAMES else dim
