"""A report's words. Tables are made in English, and these are translated when they are shown."""

from __future__ import annotations

from collections.abc import Mapping

from linoplan.case.case import Case
from linoplan.language import language, marked
from linoplan.schema import Input

GOALS = {
    "demand": marked("shortfall"),
    "limits": marked("grades off limit"),
    "targets": marked("grades off target"),
    "margin": marked("credit for margin"),
    "change": marked("changes of plan"),
}
PLAIN_NAMES = {
    "stock": "opening stock",
    "production": "production capacity",
    "min_production": "minimum production",
    "must_use": "mass that must be used",
    "min_use": "minimum use",
    "min_delivery": "minimum delivery",
    "hard_lower": "lower rejection limit",
    "hard_upper": "upper rejection limit",
    "lower": "lower limit",
    "upper": "upper limit",
    "min_stock": "minimum stock",
    "max_stock": "maximum stock",
    "rail_min": "rail contract minimum",
    "rail_max": "rail contract maximum",
    "min_share": "minimum share",
    "max_share": "maximum share",
    "max_ores": "limit on the number of ores",
    "min_ore_mass": "minimum mass for each ore",
    "allowed": "forbidden pair",
    "lower_weight": "weight of the lower limit",
    "upper_weight": "weight of the upper limit",
}
"""Of the inputs whose own names are not plain words."""


def plain_name(name: str, inputs: Mapping[str, Input]) -> str:
    """An input as a planner calls it, within a sentence."""
    if language() == "pt" and name in inputs and (heading := inputs[name].pt[0]):
        return heading[0].lower() + heading[1:]
    is_ours = name in inputs and inputs[name].pt[0]
    return PLAIN_NAMES[name] if is_ours and name in PLAIN_NAMES else name.replace("_", " ")


def own_words(case: Case) -> dict[str, str]:
    """The user's labels, which no language changes."""
    labels = [label for dim, axis in case.axes.items() if dim != "origin" for label in axis]
    for name in ("primary_family", "primary_unit", "market"):
        labels += case[name].tolist()
    return {label: label for label in labels}


# fmt: off
HEADINGS = (
    marked("Product"), marked("Period"), marked("Parameter"), marked("Primary"), marked("Origin"),
    marked("Unit"), marked("Plant"), marked("Family"), marked("Market"), marked("Ship"),
    marked("Yard"), marked("Terminal"), marked("Demand"), marked("Delivered"), marked("Shortfall"),
    marked("Grade"), marked("Lower"), marked("Upper"), marked("Off by"), marked("Mass"),
    marked("Share"), marked("Full in"), marked("Load"), marked("Capacity"), marked("Supply"),
    marked("Used"), marked("Left"), marked("Capacity not used"), marked("Cause"), marked("Reason"),
    marked("Limit"), marked("Lowest"), marked("Highest"), marked("Subject"), marked("Change"),
    marked("Per"), marked("Window"), marked("Loaded in"), marked("Cargo"), marked("Off limit"),
    marked("Result"), marked("Labels"), marked("Value"), marked("Name"), marked("Item"),
    marked("Opening"), marked("Made"), marked("Fed"), marked("Shipped"), marked("Closing"),
    marked("Port opening"), marked("Railed"), marked("Port closing"), marked("Kind"),
    marked("Stock"), marked("Least"), marked("Most"), marked("State"), marked("Step"),
    marked("Amount"), marked("Net"), marked("Transport"), marked("At"), marked("Std dev"),
    marked("Chance"), marked("Asked"), marked("Unit margin"), marked("Margin"), marked("Revenue"),
)
TITLES = (
    marked("Shortfalls"), marked("Full terminals"), marked("Grades off limit, worst first"),
    marked("Composition"), marked("Families"), marked("Production plan"), marked("Processes"),
    marked("Mass balance"), marked("Stock against its limits"), marked("From base price to margin"),
    marked("Value in use"), marked("Deviations from target"),
    marked("Chance of falling outside a limit"), marked("Loading schedule"),
    marked("Ore railed for each ship"), marked("Added results"), marked("Markets"),
    marked("Deliveries"), marked("Blends"), marked("Balance"), marked("Stock limits"),
    marked("Cargoes"), marked("Deviations"), marked("Prices"), marked("Risk"), marked("Added"),
    marked("Goals"), marked("Needs attention"), marked("Sales"), marked("Compliance"),
    marked("Ore flow"), marked("Terminals"), marked("Tables"), marked("Show"), marked("None."),
)
CELLS = (
    marked("Total"), marked("All periods"), marked("All products"), marked("All ores"),
    marked("All lots"), marked("No market"), marked("Not by product"), marked("Blend"),
    marked("Demand, target"), marked("Lower limit"), marked("Upper limit"), marked("Pinned"),
    marked("Hard lower"), marked("Hard upper"), marked("stock"), marked("run-of-mine"),
    marked("Feed"), marked("Yield"), marked("Mass gained"), marked("Use"), marked("Port"),
    marked("Ore"), marked("Rail"), marked("Road"), marked("no terminal"), marked("Contract, least"),
    marked("Contract, most"), marked("Whole margin"), marked("Base price"), marked("Moisture"),
    marked("Realised price"), marked("Yard cost"), marked("Value of the stock left"),
    marked("Demurrage"), marked("Premiums"), marked("Freight"), marked("Production cost"),
    marked("Holding cost"), marked("Routes"), marked("Penalties"), marked("Processing"),
    marked("Ore fed or kept"), marked("raise"), marked("allow"), marked("grade point"),
    marked("% point"), marked("unit"), marked("target"), marked("pin"), marked("hard limit"),
    marked("weighted"), marked("strict"), marked("balanced"), marked("demand"), marked("limits"),
    marked("targets"), marked("margin"), marked("trains"), marked("ships"),
    marked("any that you added"), marked("grade"),
)
CAUSES = (
    marked("ore"), marked("ore taken"), marked("hard grade"), marked("demand weight"),
    marked("out of reach"), marked("trade-off"), marked("ranking"), marked("stopped early"),
    marked("added rule"), marked("replan"), marked("rolled up"), marked("shipped"),
    marked("imposed"), marked("least mass"), marked("most ores"), marked("must make"),
    marked("must use"), marked("plant"), marked("port stock"), marked("port"), marked("process"),
    marked("rail contract"), marked("resource"), marked("stock limit"), marked("terminal"),
    marked("whole trains"), marked("yard"), marked("share"),
)
# fmt: on
