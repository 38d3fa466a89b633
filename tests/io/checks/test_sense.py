"""Inputs that are valid but doubtful draw a warning, and honest ones do not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import two_ores
from pytest import approx

import linoplan
from linoplan import edit, examples


def warned(case):
    return linoplan.check(case).warnings


def blend(lots, **limits):
    """A stock of each lot; `lots` is a list of grades, or has one for each parameter."""
    lots = lots if isinstance(lots, dict) else {"Fe": lots}
    grades = np.array(list(lots.values()), dtype=float).T
    return xr.Dataset(
        {"stock": 100.0, "stock_grade": (("primary", "parameter"), grades), "demand": 50.0}
        | {name: ("parameter", np.atleast_1d(v).astype(float)) for name, v in limits.items()},
        {
            "primary": [f"ore{n}" for n in range(len(grades))],
            "product": ["A"],
            "parameter": list(lots),
            "quarter": ["Q1"],
        },
    )


@pytest.mark.parametrize("limits", [{}, {"target": 65.5}, {"lower": 62, "upper": 100}])
@pytest.mark.parametrize("others", [[64.2], [64.2, 60.5], [64.2, 60.5, 0, 58, 67]])
@pytest.mark.parametrize("typo", [668, 6680, 6.68, 0.668, -66.8, 2])
def test_an_odd_grade_is_named(typo, others, limits):
    (warning,) = warned(blend([typo, *others], **limits))
    assert f"stock_grade[primary=ore0, parameter=Fe]: {typo:,} is " in str(warning)


@pytest.mark.parametrize(
    ("lots", "limits"),
    [
        ([350, 0.048, 0.07], {"upper": 0.05}),
        ([350, 0.035], {}),
        ([3.5, 0.048, 0.07], {"upper": 0.05}),
        ([0.00035, 0.048, 0.07], {"upper": 0.05}),
        ([66.8, 0.642, 0.605], {"target": 0.63}),
    ],
)
def test_a_grade_in_another_unit(lots, limits):
    (warning,) = warned(blend(lots, **limits))
    assert "stock_grade[primary=ore0" in str(warning)


def test_a_table_of_fractions():
    case = blend([0.668, 0.642, 0.605], target=65)
    (warning,) = warned(case)
    assert "65 is far from the lots, which have 0.605 to 0.668" in str(warning)
    made = warned(case.assign(production=10, production_grade=("primary", [66.5, 64, 60])))
    assert [str(w).split("[")[0] for w in made] == ["stock_grade"] * 3


@pytest.mark.parametrize(
    ("lots", "name", "value"),
    [
        *(([66.8, 64.2], n, v) for n in ("target", "lower", "upper") for v in (655, 6.55, 0.655)),
        ([66.8, 64.2], "target", -65),
        ([0.035, 0.07], "upper", 500),
        ([0.035, 0.07], "upper", 0.0005),
    ],
)
def test_an_odd_limit_is_named(lots, name, value):
    (warning,) = warned(blend(lots, **{name: value}))
    assert str(warning).startswith(f"{name}[") and f": {value} is " in str(warning)


@pytest.mark.parametrize(
    ("lots", "limits"),
    [
        ([52, 2, 1.5, 4.9], {"lower": 42}),  # limestone among clays
        ([52, 2, 1.5, 3], {}),
        ([3, 55, 60], {"target": 14}),
        ([50, 52, 2], {"target": 43}),
        ({"CaO": [50, 52, 5.1], "SiO2": [3, 2, 60]}, {}),
        ([99.9, 0.4, 0.5, 0], {"lower": 0.4, "upper": 0.6}),  # pure metals
        ([99.9, 0.01, 0.02], {"upper": 0.6}),
        ([99.9, 99.5, 0.1], {"target": 88}),
        ([64, 66, 0], {"target": 60}),
        ([0.047, 0.05, 0.5], {"target": 0.29}),
        ([0.035, 0.07], {"lower": -0.01, "upper": 100}),
        ([350, 480, 90], {"upper": 500}),  # all in ppm
        ([-12, 30, 4], {"lower": 0}),  # a signed quantity
        ({"LOI": [-2.5, 3, 5]}, {"upper": 4}),
    ],
)
def test_an_honest_spread_draws_no_warning(lots, limits):
    assert not warned(blend(lots, **limits))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("periods", [1, 4, 12, 15])
def test_the_examples_draw_no_warning(seed, periods):
    assert not warned(examples.synthetic(periods=periods, seed=seed))


def test_no_demand():
    for demand in (None, 0):
        assert "no demand" in str(*warned(two_ores(demand=demand)))
    assert not warned(edit.add_ship(two_ores(demand=None), "Aurora", "A", 50))


def over(labels, time="period"):
    return two_ores().drop_vars("quarter").assign_coords({time: labels})


@pytest.mark.parametrize(
    "right",
    [
        "Jan,Feb,Mar",
        "Jan,Feb",
        "Feb,Mar,Apr",
        "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec",
        "Oct,Nov,Dec,Jan,Feb,Mar",
        "Janeiro,Fevereiro,Março,Abril",
        "nov/27,dez/27,jan/28",
        "M1,M2,M10",
        "M8,M9,M10,M11",
        "T1,T2,T10",
        "P1,P2,P10",
        "1,2,10",
        "Q4 2027,Q1 2028,Q2 2028",
        "2027Q3,2027Q4,2028Q1",
        "3T27,4T27,1T28",
        "1º Trim,2º Trim,3º Trim",
        "W51,W52,W1",
        "Semana 9,Semana 10,Semana 11",
        "2027-W52,2028-W01,2028-W02",
        "2027-01-31,2027-02-28,2027-03-31",
        "25/01/2027,01/02/2027,08/02/2027",
        "01/12/2027,01/01/2028,01/02/2028",
        "2027,2028,2029",
    ],
)
def test_periods_out_of_order(right):
    right = right.split(",")
    assert not warned(over(right))
    for given in (sorted(right), right[::-1]):
        if given != right:
            (warning,) = warned(over(given))
            assert f"order {', '.join(right[:-1])} and {right[-1]}." in str(warning)


@pytest.mark.parametrize(
    "labels",
    ["Q3,Q4,Q1,Q2", "Jul,Oct,Jan,Apr", "W52,W53,W1", "wet,dry", "Jan,Feb,Q2", "Jan 29,Feb 12"],
)
def test_periods_that_may_be_in_order(labels):
    assert not warned(over(labels.split(",")))


def test_dates_and_numbers_as_periods():
    assert warned(over(pd.date_range("2027-01-04", periods=3, freq="7D")[::-1], "week"))
    assert not warned(over([11, 12, 1, 2], "month"))


def grade_on_its_limit(grade, limit):
    return two_ores(
        stock_grade=grade(63.1), hard_lower=limit(63.1), hard_upper=limit(63.1), demand=80
    )


def delivered(case):
    return float(linoplan.solve(case)["delivered"].sum())


@pytest.mark.parametrize("narrow", [np.float32, np.float16])
def test_a_narrow_float_is_the_decimal_typed(narrow):
    for case in (grade_on_its_limit(narrow, float), grade_on_its_limit(float, narrow)):
        assert delivered(case) == approx(80)
        assert delivered(linoplan.split(case)) == approx(80)
        assert delivered(edit.set_value(case, "stock_grade", 50, primary="poor")) == approx(80)
    assert delivered(two_ores(stock=narrow(40.1), must_use=40.1)) == approx(80.2, abs=1e-9)


@pytest.mark.parametrize("name", ["case.nc", "case.xlsx", "tables"])
def test_float32_through_a_file(name, tmp_path):
    linoplan.save(grade_on_its_limit(np.float32, float), tmp_path / name)
    case = linoplan.load(tmp_path / name)
    assert case.stock_grade.dtype == np.float32
    assert delivered(case) == approx(80)


def test_float32_given_to_an_edit():
    rich = np.float32(63.1)
    for value in (
        [rich, 62.3],
        {"rich": rich, "poor": 62.3},
        pd.Series([63.1, 62.3], ["rich", "poor"], dtype="float32"),
        pd.DataFrame({"Fe": [63.1, 62.3]}, ["rich", "poor"], dtype="float32"),
        xr.DataArray(np.float32([63.1, 62.3]), dims="primary"),
    ):
        case = edit.set_value(two_ores(), "stock_grade" if np.ndim(value) == 2 else "stock", value)
        changed = case.stock_grade if np.ndim(value) == 2 else case.stock
        assert changed.values.ravel().tolist() == [63.1, 62.3]


def test_float32_labels():
    case = two_ores().assign_coords(primary=np.float32([0.1, 0.0001]))
    case = edit.set_value(case, "stock", pd.Series([5, 7], case.indexes["primary"]))
    assert case.primary.values.tolist() == ["0.1", "0.0001"]
    assert case.stock.values.tolist() == [5, 7]
