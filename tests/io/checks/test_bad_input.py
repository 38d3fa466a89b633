import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import NAN, two_ores

import linoplan


def imposing(**changes):
    record = {"primary": "rich", "origin": "stock", "product": "A", "period": "Q1", "mass": 5.0}
    return {f"imposed_{name}": [value] for name, value in (record | changes).items()}


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (two_ores(stock=[5, -3]), "stock[primary=poor]: -3 is negative. Give 0 or more."),
        (two_ores(stock=np.inf), "stock: inf is infinite"),
        (two_ores(stock=9.969209968386869e36), "is infinite"),
        (two_ores(grade_weight=-1), "grade_weight: -1 is negative"),
        (two_ores(lower=66, upper=64), "66 is above upper, which is 64"),
        (two_ores(hard_lower=66, hard_upper=64), "66 is above hard_upper"),
        (two_ores(lower=67, std_dev=0.5), "67 is above upper, which is 66"),
        (two_ores().assign_coords(primary=["a", "a"]), "duplicate label 'a'"),
        (two_ores().assign_coords(quarter=["stock"]), "cannot be a period"),
        (two_ores(stock=("product", [1])), "stock: has dimensions (product)"),
        (two_ores(stock_grade=[68, NAN]), "stock_grade[primary=poor, parameter=Fe]: is missing"),
        (two_ores(production=1), "production_grade[primary=rich, quarter=Q1, parameter=Fe]"),
        (two_ores(grade_priority="XX"), "'XX' is not a priority class. Use IR, PI"),
        (two_ores(transport=["boat"]), "transport[product=A]: 'boat' is not rail or road"),
        (two_ores(allowed=[1, 2]), "2 is neither 0 nor 1"),
        (two_ores(stock=["1,5", "2"]), "'1,5' is not a number"),
        (two_ores(demand_weight="MC"), "A class goes in demand_priority"),
        (two_ores(demnad=1), "Did you mean 'demand'?"),
        (two_ores(terminal_cap=1), "Did you mean 'terminal_capacity'?"),
        (two_ores(Stock_Grades=1), "Did you mean 'stock_grade'?"),
        (two_ores().rename(quarter="year"), "no time dimension"),
        (two_ores(production=("month", [0])).assign(demand=("quarter", [1])), "more than one time"),
        (two_ores().isel(product=0), "no product labels"),
        (two_ores().drop_vars("parameter"), "Add a parameter dimension"),
        (two_ores().assign_attrs(format_version=99), "Upgrade"),
        (
            two_ores(primary_terminal=["TC1", "TC9"]).assign_coords(terminal=["TC1"]),
            "primary_terminal[primary=poor]: unknown terminal 'TC9'",
        ),
        (two_ores(**imposing(primary="rihc")), "unknown primary 'rihc'. Did you mean 'rich'?"),
        (two_ores(2, **imposing(origin="Q2")), "cannot go into A earlier, in Q1"),
        (two_ores(primary_family=["LO", ""], **imposing()), "Families never mix"),
        (two_ores(**imposing(mass=NAN)), "imposed_mass[imposed=1]: is not given"),
        (two_ores(**{k: v * 2 for k, v in imposing().items()}), "duplicate of record 1"),
        (two_ores(allowed=[0, 1], stock_grade=[NAN, 62], **imposing()), "is missing"),
    ],
)
def test_the_message_names_the_place_the_value_and_the_fix(case, message):
    with pytest.raises(linoplan.InputError) as error:
        linoplan.check(case)
    assert message in str(error.value)


def test_all_problems_come_at_once():
    case = two_ores(stock=[-1, 5], transport="air", lower=70, upper=60, stock_grade=NAN, targt=1)
    with pytest.raises(linoplan.InputError) as error:
        linoplan.solve(case)
    found = {finding.variable for finding in error.value.findings}
    assert found == {"stock", "transport", "lower", "stock_grade", "targt"}
    assert all(finding.fix for finding in error.value.findings)


@pytest.mark.parametrize(
    "changes", [{"stock": [100, 0]}, {"allowed": [1, 0]}, {"target": None}, {"demand": 0}]
)
def test_a_grade_that_nothing_needs_may_be_missing(changes):
    assert linoplan.solve(two_ores(stock_grade=[68, NAN], **changes)).status == "optimal"


@pytest.mark.parametrize("name", ["corridor_capacity", "pit_capacity", "max_use", "colour"])
def test_a_variable_of_the_user_is_kept_with_a_warning(name):
    with pytest.warns(linoplan.LinoplanWarning, match=name):
        assert linoplan.solve(two_ores(**{name: 7})).case[name] == 7


def test_demand_with_no_possible_ore_is_a_warning():
    warning, *of_ores = linoplan.check(two_ores(2, allowed=0)).warnings
    assert [w.split(":")[0] for w in of_ores] == ["allowed[primary=rich]", "allowed[primary=poor]"]
    assert "demand[product=A]: has demand (200 kt in Q1 and Q2) but no possible ore" in warning


def test_numbers_and_dates_become_text_labels():
    day = pd.Timestamp("2027-01-01")
    case = two_ores(**imposing(primary=7.0, period=day)).assign_coords(
        primary=[7, 8], quarter=[day]
    )
    flows = linoplan.solve(case).flows
    assert flows.loc[0].tolist() == ["7", "stock", "A", "2027-01-01", pytest.approx(5)]


def test_an_input_given_as_a_coordinate_counts():
    case = two_ores(primary_family=["LO", "SF"], product_family="SF").set_coords("primary_family")
    assert linoplan.solve(case).flows.primary.tolist() == ["poor"]


def test_too_many_flows_are_refused_before_they_are_allocated():
    sizes = {"primary": 2000, "product": 2000, "week": 52}
    case = xr.Dataset({"production": 1, "demand": 1}, {d: np.arange(n) for d, n in sizes.items()})
    with pytest.raises(linoplan.InputError, match=r"5,512,000,000 possible flows.*--max-flows"):
        linoplan.solve(case)
    with pytest.raises(linoplan.InputError, match="above the limit of 1"):
        linoplan.solve(two_ores(), max_flows=1)
