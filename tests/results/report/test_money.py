"""Grades on their own basis, the bridge from the base price, and value in use."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import linoplan


def sale(**changes):
    """50 kt of each ore are delivered: 45 and 40 kt when dry."""
    nan = np.nan
    variables = {
        "parameter_basis": ("parameter", ["dry", "dry", "moisture", "dry"]),
        "parameter_formula": ("parameter", ["", "", "", "Fe / SiO2"]),
        "stock": ("primary", [50, 0]),
        "production": ("primary", [0, 80]),
        "stock_grade": (("primary", "parameter"), [[66, 2, 10, nan], [nan] * 4]),
        "production_grade": (("primary", "parameter"), [[nan] * 4, [58, 10, 20, nan]]),
        "demand": 100,
        "price": 100,
        "price_basis": "dry",
        "base_grade": ("parameter", [62, nan, nan, nan]),
        "premium": ("parameter", [2, 0, 0, 0]),
        "penalty_product": ("penalty", ["A", "A"]),
        "penalty_parameter": ("penalty", ["SiO2", "SiO2"]),
        "penalty_above": ("penalty", [4, 5]),
        "penalty_rate": ("penalty", [1, 3]),
        "delivery_cost": 20,
        "production_cost": 10,
    }
    coords = {"primary": ["rich", "poor"], "product": ["A"], "quarter": ["Q1"]}
    coords["parameter"] = ["Fe", "SiO2", "H2O", "R"]
    return xr.Dataset(variables | changes, coords, {"money_unit": "US$/t"})


def test_mean_grades_are_over_their_carriers():
    iron = 45 * 66 + 40 * 58
    silica = 45 * 2 + 40 * 10
    names = ["Fe", "SiO2", "H2O", "R"]
    grades = approx([iron / 85, silica / 85, 15, iron / silica])
    blend = linoplan.solve(sale()).table("composition").set_index("Primary").loc["Blend"]
    assert blend[names].tolist() == grades
    unsold = linoplan.solve(sale(price=-1, demand_weight=0, production=("primary", [0, 50])))
    assert unsold.table("families").iloc[-1][names].tolist() == grades
    assert unsold.table("prices").empty


def test_the_bridge_by_hand(tmp_path):
    plan = linoplan.solve(sale())
    steps = plan.table("prices").query("Product == 'A'").set_index("Step")
    assert steps["Amount, US$/t"].to_dict() == approx(
        {
            "Base price": 100,
            "Moisture": -15,
            "Fe premium": 0.4,
            "SiO2 penalty above 4": -1.5,
            "SiO2 penalty above 5": -1.95,
            "Realised price": 81.95,
            "Freight": -20,
            "Production cost": -5,
            "Margin": 56.95,
        }
    )
    assert steps.loc["Margin", "Total, US$"] == approx(5_695_000)
    assert plan.plot_prices("A").data[0].y == approx(steps["Amount, US$/t"].tolist())
    assert "US$ 5,695,000.00 (56.95 US$/t)" in plan._repr_html_()
    for name in ("report.html", "report.xlsx"):
        plan.report(tmp_path / name)


def test_the_bridge_adds_up_with_a_ship():
    case = sale(demand=30, ship_product=("ship", ["A"]), ship_cargo=("ship", [60]))
    plan = linoplan.solve(case.assign_coords(ship=["S"]))
    steps = plan.table("prices").query("Product == 'A'").set_index("Step")
    parts = steps.drop(["Realised price", "Margin"])
    assert parts["Total, US$"].sum() == approx(plan["margin"].sum().item())
    assert parts["Amount, US$/t"].sum() == approx(plan["margin"].sum().item() / 90_000)


@pytest.mark.parametrize("weight", [1, 0.01])
def test_value_in_use_is_in_money_for_a_tonne(weight):
    table = linoplan.solve(sale(money_weight=weight)).table("value_in_use").set_index("Primary")
    # A tonne of rich ore displaces one of poor, which cost 10 to make.
    rich = 0.9 * (100 + 8 + 2 + 9)
    poor = 0.8 * (100 - 8 - 6 - 15)
    assert table["Value"].tolist() == approx([rich - poor + 10, 10])
    assert table["Net"].tolist() == approx([rich - poor + 10, 0], abs=1e-6)
    assert table.loc["poor", ["+1 Fe", "+1 SiO2"]].tolist() == approx([0.8 * 2, -0.8 * 4])


def test_a_users_result_is_not_read_as_ours():
    def rules(problem, case):
        for name in ("premium_earned", "penalty_paid", "value_in_use"):
            problem.add_result(name, problem.total("product"))

    ours = linoplan.solve(sale())
    theirs = linoplan.solve(sale(), rules=rules)
    assert theirs.table("value_in_use").empty
    for name, column in (("prices", "Total, US$"), ("margin", "Premiums")):
        assert theirs.table(name)[column].tolist() == approx(ours.table(name)[column].tolist())
