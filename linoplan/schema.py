"""The table of input variables. Defaults, checks, workbooks and the reference page follow it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

FORMAT_VERSION = 2
TIME = "time"
"""Stands for the case's own time dimension, which has one of `TIME_NAMES`."""
TIME_NAMES = ("quarter", "month", "week", "period")
LABELLED_DIMS = ("primary", "product", "parameter", "terminal", "plant", "ship")
STOCK = "stock"
"""The origin of opening stock."""
DEFAULT_MASS_UNIT = "kt"
MAX_FLOWS = 5_000_000
REPORT_TABLES = (
    "goals",
    "shortfalls",
    "off_limit",
    "families",
    "composition",
    "transport",
    "trains",
    "ships",
    "cargoes",
    "deviations",
    "margin",
    "risk",
    "added",
    "bottlenecks",
)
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

    @property
    def is_text(self) -> bool:
        return self in (Kind.LABEL, Kind.PRIORITY, Kind.TRANSPORT)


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

SPELLINGS: dict[Kind, dict[str, tuple[str, ...]]] = {
    Kind.PRIORITY: {
        p.code: (p.english, p.portuguese, p.portuguese.replace("ítico", "ítica"))
        for p in PRIORITIES
    },
    Kind.TRANSPORT: {
        "rail": ("Ferroviário", "Ferroviária", "Ferrovia", "Trem"),
        "road": ("Rodoviário", "Rodoviária", "Rodovia", "Caminhão"),
    },
}
"""The values of each closed list, with their other accepted spellings."""


@dataclass(frozen=True)
class Variable:
    """One input variable."""

    name: str
    dims: tuple[str, ...]
    kind: Kind
    unit: str
    portuguese: str
    meaning: str
    default: float | str | None = None
    derived: str = ""
    """How the default follows from other variables, where it does."""

    @property
    def blank(self) -> float | str:
        """The value that means 'not given'."""
        return "" if self.kind.is_text else math.nan


_PRIMARY, _PRODUCT, _IMPOSED = ("primary",), ("product",), ("imposed",)
_SHIP = ("ship",)
_MADE, _SOLD = ("primary", TIME), ("product", TIME)
_SPEC = ("product", TIME, "parameter")
_PENALTY = "cost per mass and grade point"

# fmt: off
_TABLE = (
    Variable("primary_family", _PRIMARY, Kind.LABEL, "", "Família",
             "Ore family; families never mix", derived="one family"),
    Variable("primary_unit", _PRIMARY, Kind.LABEL, "", "Unidade operacional",
             "Site where it is made"),
    Variable("primary_plant", _PRIMARY, Kind.LABEL, "", "ITM",
             "Treatment plant that makes it"),
    Variable("primary_terminal", _PRIMARY, Kind.LABEL, "", "Terminal de carga",
             "Where it is loaded for rail; none means no loading limit"),
    Variable("stock", _PRIMARY, Kind.MASS, "mass", "Estoque inicial",
             "Opening stock", 0.0),
    Variable("stock_grade", ("primary", "parameter"), Kind.GRADE, "grade", "Teor do estoque",
             "Grades of the opening stock"),
    Variable("production", _MADE, Kind.MASS, "mass", "Produção",
             "Most that can be made in the period", 0.0),
    Variable("production_grade", (*_MADE, "parameter"), Kind.GRADE, "grade", "Teor da produção",
             "Grades of that period's production"),
    Variable("rail_shift", ("primary", "parameter"), Kind.GRADE, "grade", "Manuseio mina-trem",
             "Mine-to-train handling factor, added to a lot's grade in a rail product", 0.0),
    Variable("must_use", _PRIMARY, Kind.MASS, "mass", "Uso obrigatório",
             "Exact total to use over the horizon"),
    Variable("product_family", _PRODUCT, Kind.LABEL, "", "Família",
             "Ore family; families never mix", derived="one family"),
    Variable("market", _PRODUCT, Kind.LABEL, "", "Mercado",
             "Market, for reports and selections"),
    Variable("transport", _PRODUCT, Kind.TRANSPORT, "", "Transporte",
             "How it leaves the mine", "rail"),
    Variable("demand", _SOLD, Kind.MASS, "mass", "Demanda",
             "Mass wanted; never exceeded, and the rest is shortfall. `inf` is no cap", 0.0),
    Variable("demand_priority", _SOLD, Kind.PRIORITY, "", "Prioridade da demanda",
             "Priority class of the demand", "MC"),
    Variable("demand_weight", _SOLD, Kind.WEIGHT, "cost per mass", "Peso da demanda",
             "Cost of a unit of shortfall", derived="from `demand_priority`"),
    Variable("target", _SPEC, Kind.GRADE, "grade", "Meta",
             "Typical grade to aim for"),
    Variable("std_dev", _SPEC, Kind.WEIGHT, "grade", "Desvio padrão",
             "Standard deviation of the specification"),
    Variable("tolerance", _SPEC, Kind.WEIGHT, "standard deviations", "Número de desvios",
             "Distance from the target to the default limits", 2.0),
    Variable("lower", _SPEC, Kind.GRADE, "grade", "Limite inferior",
             "Soft lower limit", derived="`target` − `tolerance` × `std_dev`"),
    Variable("upper", _SPEC, Kind.GRADE, "grade", "Limite superior",
             "Soft upper limit", derived="`target` + `tolerance` × `std_dev`"),
    Variable("grade_priority", _SPEC, Kind.PRIORITY, "", "Prioridade do teor",
             "Priority class of the grade", "IM"),
    Variable("grade_weight", _SPEC, Kind.WEIGHT, _PENALTY, "Peso do teor",
             "Cost of a unit of mass one grade point off", derived="from `grade_priority`"),
    Variable("port_shift", ("product", "parameter"), Kind.GRADE, "grade", "Manuseio trem-porto",
             "Train-to-port handling factor, added to the blend before it is judged", 0.0),
    Variable("pinned_grade", _SPEC, Kind.GRADE, "grade", "Teor fixado",
             "Hard grade in the period; it replaces the target, and soft limits still count"),
    Variable("pinned_mean_grade", ("product", "parameter"), Kind.GRADE, "grade",
             "Teor médio fixado", "Hard mass-weighted grade over the horizon"),
    Variable("allowed", ("primary", "product"), Kind.FLAG, "", "Possibilidade de blendagem",
             "0 forbids the pair; a pair also needs one family", 1.0),
    Variable("terminal_capacity", ("terminal", TIME), Kind.MASS, "mass", "Capacidade do terminal",
             "Most loaded for rail products in the period"),
    Variable("lower_weight", _SPEC, Kind.WEIGHT, _PENALTY, "Peso do limite inferior",
             "Further cost below the soft lower limit", derived="`grade_weight`"),
    Variable("upper_weight", _SPEC, Kind.WEIGHT, _PENALTY, "Peso do limite superior",
             "Further cost above the soft upper limit", derived="`grade_weight`"),
    Variable("hard_lower", _SPEC, Kind.GRADE, "grade", "Rejeição inferior",
             "Rejection limit: the grade is never below it"),
    Variable("hard_upper", _SPEC, Kind.GRADE, "grade", "Rejeição superior",
             "Rejection limit: the grade is never above it"),
    Variable("min_delivery", _SOLD, Kind.MASS, "mass", "Entrega mínima",
             "Committed part of the demand", 0.0),
    Variable("min_use", _PRIMARY, Kind.MASS, "mass", "Uso mínimo",
             "Least total to use over the horizon", 0.0),
    Variable("plant_capacity", ("plant", TIME), Kind.MASS, "mass", "Capacidade da ITM",
             "Most drawn from that period's production of all the plant's primaries"),
    Variable("price", _SOLD, Kind.NUMBER, "money per mass", "Preço",
             "Revenue from a unit delivered", 0.0),
    Variable("production_cost", _MADE, Kind.NUMBER, "money per mass", "Custo de produção",
             "Cost of mass drawn from that period's production; opening stock is free", 0.0),
    Variable("holding_cost", _PRIMARY, Kind.NUMBER, "money per mass and period",
             "Custo de estocagem",
             "Cost between origin and delivery; opening stock counts as made in the first period",
             0.0),
    Variable("money_weight", (), Kind.WEIGHT, "cost per money", "Peso da margem",
             "Weight of margin against the penalties", 1.0),
    Variable("train_size", _PRIMARY, Kind.MASS, "mass", "Tamanho do trem",
             "What it sends by rail in a period is a whole number of these"),
    Variable("rail_min", (TIME,), Kind.MASS, "mass", "Mínimo ferroviário",
             "Least total railed in the period, by contract"),
    Variable("rail_max", (TIME,), Kind.MASS, "mass", "Máximo ferroviário",
             "Most total railed in the period, by contract"),
    Variable("port_capacity", (TIME,), Kind.MASS, "mass", "Capacidade do porto",
             "Most loaded on ships in the period"),
    Variable("ship_product", _SHIP, Kind.LABEL, "", "Produto final",
             "The rail product that the ship loads, whose specification and price apply"),
    Variable("ship_cargo", _SHIP, Kind.MASS, "mass", "Carga",
             "Loaded whole in one period, on top of the product's demand"),
    Variable("ship_first_period", _SHIP, Kind.LABEL, "", "Primeiro período",
             "Start of the ship's window", derived="the first period"),
    Variable("ship_last_period", _SHIP, Kind.LABEL, "", "Último período",
             "End of the ship's window", derived="the last period"),
    Variable("ship_demurrage", _SHIP, Kind.WEIGHT, "money per period", "Sobre-estadia",
             "Paid for each period that the ship waits after the first of its window", 0.0),
    Variable("assay_std_dev", ("primary", "parameter"), Kind.WEIGHT, "grade",
             "Desvio padrão da análise",
             "Uncertainty of each lot's grade; it gives the risks and does not change the plan",
             0.0),
    Variable("imposed_primary", _IMPOSED, Kind.LABEL, "", "Produto primário",
             "Imposed blend: the ore"),
    Variable("imposed_origin", _IMPOSED, Kind.LABEL, "", "Origem",
             "Imposed blend: `stock`, or the period in which the ore is made"),
    Variable("imposed_product", _IMPOSED, Kind.LABEL, "", "Produto final",
             "Imposed blend: the product, even where `allowed` is 0"),
    Variable("imposed_period", _IMPOSED, Kind.LABEL, "", "Período",
             "Imposed blend: the period of delivery"),
    Variable("imposed_mass", _IMPOSED, Kind.MASS, "mass", "Quantidade",
             "Imposed blend: the exact mass of that flow"),
)
# fmt: on

VARIABLES = {variable.name: variable for variable in _TABLE}


def variables_on(dim: str) -> list[Variable]:
    """The variables that may vary over `dim`."""
    return [variable for variable in _TABLE if dim in variable.dims]
