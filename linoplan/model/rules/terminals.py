"""A terminal loads no more than its capacity (3.12). Road products do not pass through it.

Σ railed from there ≤ terminal_capacity      for each terminal and period
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from linoplan.model.declarations import (
    AT_MOST,
    Limit,
    Quantity,
    Result,
    Rule,
)
from linoplan.model.inputs import Inputs
from linoplan.model.mine import Mine, Sum
from linoplan.schema import TIME, Input, Kind

if TYPE_CHECKING:
    from linoplan.model.builder import Builder

# fmt: off
PRIMARY_TERMINAL = Input("primary_terminal", ("primary",), Kind.LABEL,
    "Where it is loaded for rail; none means no loading limit", names="terminal",
    pt=("Terminal de carga", "Onde é carregado nos trens; vazio se não há limite de carga"))
TERMINAL_CAPACITY = Input("terminal_capacity", ("terminal", TIME), Kind.MASS,
    "Most loaded for rail products in the period",
    pt=("Capacidade do terminal", "Máximo carregado para produtos ferroviários no período"))

# fmt: on

CAPACITY = Limit(
    TERMINAL_CAPACITY,
    AT_MOST,
    "terminal_load",
    says="{what} can load only {amount}{when}",
    cause="terminal",
    blocks=("{what} is full", "{what} are full"),
)


def terminal_load(mine: Mine, case: Inputs) -> Sum:
    return mine.total("terminal", TIME, transport="rail")


def add_rules(problem: Builder, case: Inputs) -> None:
    if case.gives("terminal_capacity"):
        load = problem["terminal_load"]
        problem.add_rule("terminal_capacity", load, at_most=case.terminal_capacity)


RULE = Rule(
    inputs=[PRIMARY_TERMINAL, TERMINAL_CAPACITY],
    quantities=[Quantity.of(terminal_load)],
    limits=[CAPACITY],
    results=[Result("terminal_load", ("terminal", TIME), "mass", "Mass loaded for rail products")],
    hard=add_rules,
)
