"""A terminal loads no more than its capacity (3.12). Road products do not pass through it.

Σ railed from there ≤ terminal_capacity      for each terminal and period
"""

from __future__ import annotations

from linoplan.model.declarations import AT_MOST, Limit, Result, Rule
from linoplan.model.rules.routes import route_load
from linoplan.schema import TIME, Input, Kind

# fmt: off
PRIMARY_TERMINAL = Input("primary_terminal", ("primary",), Kind.LABEL,
    "Where it is loaded for rail; none means no loading limit", names="terminal",
    pt=("Terminal de carga", "Onde é carregado nos trens; vazio se não há limite de carga"))
TERMINAL_CAPACITY = Input("terminal_capacity", ("terminal", TIME), Kind.MASS,
    "Most loaded for rail products in the period",
    pt=("Capacidade do terminal", "Máximo carregado para produtos ferroviários no período"))

CAPACITY = Limit(TERMINAL_CAPACITY, AT_MOST, lambda m: route_load(m).by("terminal", TIME),
    says="{what} can load only {amount}{when}",
    cause="terminal", blocks=("{what} is full", "{what} are full"))
# fmt: on

RULE = Rule(
    [PRIMARY_TERMINAL, TERMINAL_CAPACITY],
    [CAPACITY],
    [Result.of(CAPACITY, "terminal_load", "Mass loaded for rail products")],
)
