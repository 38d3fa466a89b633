"""A new dimension, `customer`, for the synthetic case in inputs/customers.

    linoplan solve inputs/customers --rules models/customers.py -o plan.nc --report report.html

Each product is sold to one customer. With sold the mass of a customer's products in a period:

    sold ≤ customer_quota                           for each customer and period
    cost: contract_penalty·max(0, contract − sold)
"""

from __future__ import annotations

from pathlib import Path

import xarray as xr

import linoplan
from linoplan import Input

INPUTS = [
    Input("product_customer", "product", "label", "Who buys the product", names="customer"),
    Input("customer_quota", ("customer", "time"), "mass", "Most that a customer takes"),
    Input("contract", ("customer", "time"), "mass", "Mass promised to a customer"),
    Input("contract_penalty", "customer", "weight", "Cost of a unit not supplied", default=100),
]


def add_rules(problem: linoplan.Problem, case: xr.Dataset) -> None:
    sold = problem.total("customer", "time")
    says = "{what} takes at most {amount}{when}"
    problem.add_rule("customer_quota", sold, at_most=case.customer_quota, says=says)
    problem.add_goal("contracts", sold, at_least=case.contract, weight=case.contract_penalty)
    problem.add_result("customer_sales", sold)


def case() -> xr.Dataset:
    return linoplan.load(Path(__file__).parents[1] / "inputs" / "customers")


def solve() -> linoplan.Plan:
    return linoplan.solve(case(), rules=add_rules)


if __name__ == "__main__":
    print(solve().table("added").to_string(index=False))
