"""A new dimension, `port`, with a decision of its own, for the synthetic case in inputs/two_ports.

    linoplan convert inputs/two_ports case.xlsx
    linoplan solve case.xlsx --rules models/two_ports.py -o plan.nc --report report.html
    linoplan replan plan.nc case.xlsx --shipped Q1 --rules models/two_ports.py -o new.nc
    linoplan sweep case.xlsx inputs/two_ports.yaml --rules models/two_ports.py -o sweep.nc

What a rail product sells, on ships or against demand, leaves through the ports that serve it:

    Σ exported = sold               for each product and period, over the ports
    Σ exported ≤ berth_capacity     for each port and period, over the products
    cost: money_weight · port_freight · exported
"""

from __future__ import annotations

from pathlib import Path

import xarray as xr

import linoplan
from linoplan import Input

INPUTS = [
    Input("berth_capacity", ("port", "time"), "mass", "Most that a port exports"),
    Input(
        "port_freight",
        ("port", "product", "time"),
        "weight",
        "Freight from the port, quoted as prices are. Where it is empty, the port does not serve",
    ),
]


def add_rules(problem: linoplan.Problem, case: xr.Dataset) -> None:
    is_served = case.port_freight.notnull()
    problem.add_variable("exported", "port", "product", "time", mask=is_served)
    exported = problem["exported"]

    sold = problem.total("product", "time", transport="rail")
    problem.add_rule("exports", exported.sum("port"), exactly=sold)

    throughput = exported.sum("product")
    says = "the port {what} exports at most {amount}{when}"
    problem.add_rule("berth_capacity", throughput, at_most=case.berth_capacity, says=says)

    freight = case.port_freight.fillna(0) * case.price_factor
    problem.add_goal("freight", exported, weight=case.money_weight * freight)

    problem.add_result("port_throughput", throughput)
    problem.add_result("freight_paid", (exported * freight).sum("product"))


def case() -> xr.Dataset:
    return linoplan.load(Path(__file__).parents[1] / "inputs" / "two_ports")


def solve() -> linoplan.Plan:
    return linoplan.solve(case(), rules=add_rules)


if __name__ == "__main__":
    print(solve().table("added").to_string(index=False))
