"""The names that each released format took. Any other built-in name is of today's format.

A user's variable keeps its name in a file that is marked with a format from before that name.
These lists are never changed. A release that raises the format adds one.
"""

from __future__ import annotations

from linoplan.case.schema import FORMAT_VERSION, Input
from linoplan.model.rules import INPUTS

_INPUTS_OF_FORMAT_1 = """
    primary_family primary_unit product_family market transport allowed primary_plant
    plant_capacity primary_terminal terminal_capacity stock stock_grade production
    production_grade must_use min_use demand demand_priority demand_weight min_delivery
    rail_shift target std_dev tolerance lower upper grade_priority grade_weight port_shift
    lower_weight upper_weight pinned_grade pinned_mean_grade hard_lower hard_upper price
    production_cost holding_cost money_weight train_size rail_min rail_max port_capacity
    ship_product ship_cargo ship_first_period ship_last_period ship_demurrage assay_std_dev
    imposed_primary imposed_origin imposed_product imposed_period imposed_mass
"""
_INPUTS_OF_FORMAT_2 = """
    parameter_basis parameter_formula min_production price_basis delivery_cost base_grade
    premium penalty_product penalty_parameter penalty_above penalty_below penalty_rate
    process_feed process_yield process_capacity process_cost process_use resource_capacity
    primary_yard yard_capacity min_stock max_stock yard_cost stock_value route_cost
    port_stock_capacity confidence min_share max_share max_ores min_ore_mass
"""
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

FIRST_INPUTS = frozenset(_INPUTS_OF_FORMAT_1.split())
FIRST_RESULTS = frozenset(_RESULTS_OF_FORMAT_1.split())
"""No user can have taken these. A user's rule or result may still take a later name."""

_FORMAT_OF_INPUT = dict.fromkeys(FIRST_INPUTS, 1) | dict.fromkeys(_INPUTS_OF_FORMAT_2.split(), 2)


def first_format(given: Input) -> int:
    """The format that brought an input. One that a user declares counts as always there."""
    built_in = INPUTS.get(given.name)
    if built_in is not given and built_in != given:
        return 1
    return _FORMAT_OF_INPUT.get(given.name, FORMAT_VERSION)
