"""A plant's primaries share its capacity. Opening stock does not count.

Σ made ≤ plant_capacity      for each plant and period
"""

from __future__ import annotations

from linoplan.model.declarations import AT_MOST, Limit, Result, Rule
from linoplan.schema import TIME, Input, Kind

# fmt: off
PRIMARY_PLANT = Input("primary_plant", ("primary",), Kind.LABEL, "Treatment plant that makes it",
    names="plant",
    pt=("ITM", "Instalação de tratamento que o produz"))
PLANT_CAPACITY = Input("plant_capacity", ("plant", TIME), Kind.MASS,
    "Most drawn from that period's production of all the plant's primaries",
    pt=("Capacidade da ITM", "Máximo retirado da produção do período, somando os produtos da ITM"))

CAPACITY = Limit(PLANT_CAPACITY, AT_MOST, lambda m: m.made.by("plant", TIME),
    says="{what} can make only {amount}{when}",
    cause="plant", blocks=("{what} is full{when}", "{what} are full{when}"))
# fmt: on

RULE = Rule(
    [PRIMARY_PLANT, PLANT_CAPACITY],
    [CAPACITY],
    [Result.of(CAPACITY, "plant_load", "Mass drawn from that period's production")],
)
