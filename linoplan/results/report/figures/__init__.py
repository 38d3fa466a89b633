"""Plotly figures, as plain dictionaries: a report holds too many to validate each one."""

from linoplan.results.report.figures.grade_plots import compliance, grades, worst_first
from linoplan.results.report.figures.money_plots import price_bridges, prices
from linoplan.results.report.figures.ore_plots import flows, processes, stock, terminals, yards

__all__ = [
    "compliance",
    "flows",
    "grades",
    "price_bridges",
    "prices",
    "processes",
    "stock",
    "terminals",
    "worst_first",
    "yards",
]
