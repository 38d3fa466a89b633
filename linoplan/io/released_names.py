"""The names that each released format gave a meaning to.

A user may give a variable of their own any name that is free. If a later format takes that name
for an input, the user's file must still mean what it did. So a file is marked with its format,
and this table says which names were taken by then. `formats.py` applies it.

To add a format, raise `FORMAT_VERSION` and add one entry to `RELEASES`. An input that no entry
lists belongs to the current format. An entry is never changed once it is released.
"""

from __future__ import annotations

from typing import NamedTuple

from linoplan.case.schema import FORMAT_VERSION, Input
from linoplan.model.rules import INPUTS


class Release(NamedTuple):
    """The names that one format added, separated by spaces."""

    inputs: str
    settings: str = ""
    """The attributes of a case that linoplan reads."""


RELEASES = {
    1: Release(
        inputs="""
            primary_family primary_unit product_family market transport allowed primary_plant
            plant_capacity primary_terminal terminal_capacity stock stock_grade production
            production_grade must_use min_use demand demand_priority demand_weight min_delivery
            rail_shift target std_dev tolerance lower upper grade_priority grade_weight
            port_shift lower_weight upper_weight pinned_grade pinned_mean_grade hard_lower
            hard_upper price production_cost holding_cost money_weight train_size rail_min
            rail_max port_capacity ship_product ship_cargo ship_first_period ship_last_period
            ship_demurrage assay_std_dev imposed_primary imposed_origin imposed_product
            imposed_period imposed_mass
        """,
        settings="title mass_unit",
    ),
    2: Release(
        inputs="""
            parameter_basis parameter_formula min_production price_basis delivery_cost
            base_grade premium penalty_product penalty_parameter penalty_above penalty_below
            penalty_rate process_feed process_yield process_capacity process_cost process_use
            resource_capacity primary_yard yard_capacity min_stock max_stock yard_cost
            stock_value route_cost port_stock_capacity confidence min_share max_share max_ores
            min_ore_mass
        """,
        settings="money_unit language",
    ),
    3: Release(
        inputs="""
            opening_primary opening_origin opening_mass opening_port_mass opening_age opening_cost
            opening_grade ship_waited
        """,
    ),
}

FIRST_FORMAT_WITH_RULES = 2
"""From this format on, a user's rules could declare inputs, under any name that was still free."""

_RESULTS_OF_FORMAT_1 = """
    flow_primary flow_origin flow_product flow_period flow_ship flow_grade flow_mass plant_load
    terminal_load used closing_stock delivered shortfall grade mean_relative_deviation trains
    railed port_load ship_period ship_grade ship_demurrage_paid grade_std_dev risk_lower
    risk_upper risk_hard_lower risk_hard_upper ship_grade_std_dev ship_risk_lower
    ship_risk_upper ship_risk_hard_lower ship_risk_hard_upper revenue cost_of_production
    cost_of_holding cost_of_demurrage margin objective_by_goal marginal_plant_capacity
    marginal_terminal_capacity marginal_stock marginal_production marginal_must_use
    marginal_min_use marginal_demand marginal_min_delivery marginal_pinned_grade
    marginal_pinned_mean_grade marginal_hard_lower marginal_hard_upper marginal_rail_min
    marginal_rail_max marginal_port_capacity marginal_imposed_mass marginal_allowed
"""

FIRST_INPUTS = frozenset(RELEASES[1].inputs.split())
FIRST_RESULTS = frozenset(_RESULTS_OF_FORMAT_1.split())
"""These were always linoplan's. A user's rule or result may still take any later name."""

SETTINGS = {
    name: version for version, release in RELEASES.items() for name in release.settings.split()
}
"""The attributes that linoplan reads, each with the format that brought it."""

_FORMAT_OF_INPUT = {
    name: version for version, release in RELEASES.items() for name in release.inputs.split()
}


def first_format(variable: Input) -> int:
    """The format that brought an input. One that a user declares counts as always there."""
    built_in = INPUTS.get(variable.name)
    # Identity first, because comparing every field is slow.
    is_built_in = built_in is variable or built_in == variable
    if not is_built_in:
        return 1
    return _FORMAT_OF_INPUT.get(variable.name, FORMAT_VERSION)


def may_be_declared(variable: Input) -> bool:
    """Whether a user's rules may have declared an input of this name before linoplan took it."""
    return first_format(variable) > FIRST_FORMAT_WITH_RULES


def was_added_later(variable: Input) -> bool:
    """Whether an input came after the first format, so that a user may have taken its name."""
    return first_format(variable) > 1
