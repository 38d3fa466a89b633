"""A unit agrees with the case, or is an error."""

import pytest
import xarray as xr
from clean_tables import (
    CLEAN,
    cell_warnings,
    edited,
    place,
    refusal,
    titled,
)

# The clean case is in kt and in months.
WRONG_UNITS_OF_STOCK = [
    " (tons)",
    " [Mt]",
    " (toneladas)",
    " (wmt)",
    " (k dmt)",
    " (dry kt)",
    "_t",
    " (bags)",
    " (%)",
    " (US$)",
    " (kt/month)",
    " em t",
    " (000)",
]
WRONG_TITLES_OF_DEMAND = [
    "Demand (t)",
    "Demanda em toneladas",
    "Demand 2027, Mt",
    "Sales (ktpa)",
    "kt per quarter",
    "Demanda (mil t/ano)",
    "Unit: t",
    "(kt, annual)",
    "Demand (lb)",
]


@pytest.mark.parametrize(
    ("tables", "at"),
    [
        *(
            (edited("Primaries", "Stock", f"Stock{unit}"), ("Primaries", 1, 3))
            for unit in WRONG_UNITS_OF_STOCK
        ),
        *((titled("Demand", title), ("Demand", 1, 1)) for title in WRONG_TITLES_OF_DEMAND),
        ({"Primaries": "Unit:,t\n" + CLEAN["Primaries"]}, ("Primaries", 1, 2)),
        ({"Demand": CLEAN["Demand"] + "\n* values in tonnes"}, ("Demand", 4, 1)),
        (edited("Demand", "Mar\n", "Mar\nUnit,kt,t,kt\n"), ("Demand", 2, 3)),
        (edited("Demand", "Std", "Std (t)"), ("Demand", 3, 1)),
        ({"Demand": "Product,Month,Qty,Unit\nPrem,Jan,1,kt\nStd,Jan,1,t"}, ("Demand", 3, 4)),
        (edited("Logistics", "Rail max", "Rail max (kt/week)"), ("Logistics", 2, 1)),
        (edited("Sales terms", "Price", "Price (US$/t)"), ("Sales terms", 2, 2)),
        (edited("Ships", "Demurrage", "Demurrage (US$/day)"), ("Ships", 1, 4)),
        *(
            (
                titled("Production costs", "Costs in US$/kt")
                | edited("Sales terms", "Price", price),
                ("Sales terms", 2, 2),
            )
            for price in ["Price (R$/kt)", "Price (thousand USD per kt)"]
        ),
        (
            titled("Production costs", "US$/kt") | edited("Sales terms", "108", "R$ 108"),
            ("Sales terms", 2, 5),
        ),
        (
            edited("Stock grades", ",P\n", ",P (g/t)\n") | titled("Production grades", "Grades, %"),
            ("Production grades", 1, 1),
        ),
        (
            {"Parameters": "Parameter,Unit\nFe,%\nP,ppm"} | edited("Stock grades", "0.07", "0.07%"),
            ("Stock grades", 4, 3),
        ),
    ],
)
def test_a_unit_that_disagrees_is_refused(load, form, tables, at):
    assert f"{place(form, *at)}: the unit" in refusal(load, tables)


def test_a_unit_in_the_name_of_a_table(load):
    assert "mass unit" in refusal(load, {"Demand": None, "Demand (t)": CLEAN["Demand"]})
    assert load({"Demand": None, "demand_kt": CLEAN["Demand"]}).identical(load({}))


@pytest.mark.parametrize(
    "tables",
    [
        *(
            edited("Primaries", "Stock", f"Stock {unit}")
            for unit in [
                "(mil t)",
                "('000 wmt)",
                "(thousand tonnes)",
                "kt",
                "(10³ t)",
                "(31/12/2026)",
            ]
        ),
        titled("Demand", "Demanda por mês (kt/mês)"),
        titled("Demand", "Demand for 13 t trucks"),
        titled("Primaries", "Ores (kt)") | titled("Specifications", "Specifications (%)"),
        titled("Production costs", "Costs (USD/kt)")
        | edited("Sales terms", "Price", "Price (US$/kt)"),
        edited("Primaries", "cost", "cost (R$/kt/month)"),
        edited("Stock grades", "Fe,P", "Fe %,P (%)") | edited("Specifications", "Fe,", "Fe (wt%),"),
    ],
)
def test_a_unit_that_agrees_changes_nothing(load, tables):
    case = load(tables)
    xr.testing.assert_identical(case, load({}))
    assert not cell_warnings(case)
