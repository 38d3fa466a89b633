"""Takes a solution, and gives its plots. Each `Plan.plot_*` method calls the function of its name.

They are Plotly figures as plain dictionaries: a report holds too many to validate each one.
They take their numbers from the report's tables, and never import the page or the workbook.
"""

from linoplan.results.report.figures.flow_plots import flows, processes
from linoplan.results.report.figures.grade_plots import compliance, grades, worst_first
from linoplan.results.report.figures.money_plots import price_bridges, prices
from linoplan.results.report.figures.stock_plots import stock, terminals, yards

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
