"""Masses, money, shares and thresholds that are far from their neighbours draw a warning."""

import numpy as np
import pytest
import xarray as xr
from cases import NAN, two_ores

import linoplan
from linoplan.model.rules import processes

MADE, SOLD, PAIR = ("primary", "quarter"), ("product", "quarter"), ("primary", "product")


def warned(case):
    return linoplan.check(case).warnings


def mine(**changes):
    grades = ("primary", "parameter"), [[65.5, 2.8, 1.0], [52, 21, -0.5], [60, 3.5, 2.0]]
    variables = {
        "stock": ("primary", [60.0, 100, 20]),
        "stock_grade": grades,
        "production": (MADE, [[240.0, 300, 300, 270], [450, 540, 540, 480], [90, 90, 90, 90]]),
        "production_grade": grades,
        "production_cost": (MADE, [[21.5] * 4, [14.25] * 4, [11] * 4]),
        "demand": (SOLD, [[420.0, 450, 480, 450], [120, 120, 120, 120]]),
        "price": (SOLD, [[100.0, 99, 96, 95], [55, 55, 55, 55]]),
        "primary_terminal": "T1",
        "terminal_capacity": (("terminal", "quarter"), [[600.0, 600, 600, 600]]),
    }
    labels = {
        "primary": ["a", "b", "c"],
        "product": ["A", "B"],
        "parameter": ["Fe", "SiO2", "LOI"],
        "quarter": ["Q1", "Q2", "Q3", "Q4"],
        "terminal": ["T1"],
    }
    return xr.Dataset(variables | changes, labels)


def typed(name, cell, value):
    case = mine().copy(deep=True)
    case[name][cell] = value
    return case


def penalties(above, rate=1.0):
    return mine(
        penalty_product=("penalty", ["A"] * len(above)),
        penalty_parameter="SiO2",
        penalty_above=("penalty", above),
        penalty_rate=rate,
    )


@pytest.mark.parametrize(
    ("name", "cell", "value", "said"),
    [
        *(("production_cost", (0, 1), code, "code") for code in (-99, -999, -999.25, 999, 9999)),
        ("price", (1, 1), -9999, "code"),
        ("demand", (0, 1), 9999, "code"),
        ("stock", 1, 9999, "code"),
        ("production_cost", (0, 1), -21.5, "other periods, which have 21.5"),
        ("production_cost", (0, 1), 215, "other periods"),
        ("price", (0, 1), 9.8, "other periods, which have 95 to 100"),
        ("demand", (0, 1), 450_000, "it is in kt"),
        ("demand", (0, 1), 4500, "other periods"),
        ("demand", (0, 1), 0.45, "other periods"),
        ("terminal_capacity", (0, 1), 600_000, "other periods"),
        ("stock", 1, 100_000, "other values, which are 20 to 60"),
        ("stock", 1, 0.06, "other values"),
        ("stock_grade", (1, 2), -999, "negative"),
    ],
)
def test_an_odd_figure_is_named(name, cell, value, said):
    (warning,) = warned(typed(name, cell, value))
    assert warning.startswith(f"{name}[")
    assert f": {value:,} " in warning
    assert said in warning


@pytest.mark.parametrize(
    ("name", "row", "factor"),
    [("production", 2, 1000), ("demand", 0, 1000), ("demand", 1, 0.001), ("price", 1, 1000)],
)
def test_a_row_in_another_unit(name, row, factor):
    case = typed(name, row, mine()[name][row] * factor)
    label = case[case[name].dims[0]].values[row]
    assert [f"={label}, " in warning for warning in warned(case)] == [True] * 4


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        *((name, 1000) for name in ("stock", "production", "demand", "terminal_capacity")),
        *((name, 1000) for name in ("price", "production_cost")),
        ("demand", 0.001),
    ],
)
def test_a_whole_input_in_another_unit(name, factor):
    (warning,) = warned(mine().assign({name: mine()[name] * factor}))
    assert warning.startswith(f"{name}[")
    assert "the rest of this input" in warning


def test_a_code_with_no_neighbours():
    (warning,) = warned(two_ores(production_cost=-999.0))
    assert warning.startswith("production_cost[quarter=Q1]: -999 looks like a code")


@pytest.mark.parametrize(
    ("name", "cell", "value"),
    [
        *(("terminal_capacity", (0, 1), huge) for huge in (9999, 999_999, 1e6, 1e9, 5e12)),
        *(("demand", 1, huge) for huge in (99_999, 1e6, np.inf)),
        ("production", 2, 1e6),
        ("production", (0, 1), 15),
        ("production", (0, 1), 0),
        ("production", (1, 1), 999),
        ("production_cost", (0, 1), 0),
        ("production_cost", (0, 1), NAN),
        ("production_cost", 2, 0.5),
        ("price", 1, -3),
        ("stock", 1, 0.0312764),
        ("stock", 1, 2500),
    ],
)
def test_an_honest_figure_draws_no_warning(name, cell, value):
    assert warned(typed(name, cell, value)) == []


@pytest.mark.parametrize("scale", [1e-3, 1e3, 1e6])
def test_a_case_may_be_in_any_one_unit(scale):
    masses = ("stock", "production", "demand", "terminal_capacity")
    assert warned(mine().assign({name: mine()[name] * scale for name in masses})) == []


@pytest.mark.parametrize("above", [0.045, 450, -999])
def test_a_penalty_far_from_the_lots(above):
    (warning,) = warned(penalties([4.5, above]))
    assert f"[penalty=2]: {above} is far from the lots, which have 2.8 to 21" in warning


@pytest.mark.parametrize("base", [0.62, 6.2, 620])
def test_a_base_grade_far_from_the_lots(base):
    case = mine(premium=("parameter", [1.6, 0, 0]))
    assert warned(case.assign(base_grade=("parameter", [62, NAN, NAN]))) == []
    (warning,) = warned(case.assign(base_grade=("parameter", [base, NAN, NAN])))
    assert warning.startswith(f"base_grade[parameter=Fe]: {base} is far from the lots")


def test_a_code_as_a_shift():
    (warning,) = warned(mine(rail_shift=("parameter", [-999, 0.2, 0])))
    assert warning.startswith("rail_shift[parameter=Fe]: -999 is far")


def test_a_repeated_penalty():
    assert warned(penalties([0, 1.5, 4.5, 5.5, 30])) == []
    (warning,) = warned(penalties([4.5, 5.5, 4.5]))
    assert warning.startswith("penalty_above[penalty=3]: 4.5 repeats an earlier penalty on SiO2")


@pytest.mark.parametrize(
    ("shares", "said"),
    [
        ([[1, 1], [NAN, NAN], [0.05, 0.4]], "[primary=c, product=A]: 0.05 is read as 0.05 %"),
        ([[1, 1], [NAN, NAN], [0, 0.4]], "[primary=c, product=B]: 0.4 is read as 0.4 %"),
        ([[1, 1], [NAN, NAN], [NAN, NAN]], "[primary=a, product=A]: 1 is read as 1 %"),
        ([[100, 60], [NAN, NAN], [30, 0.4]], "[primary=c, product=B]: 0.4 % is far below"),
    ],
)
def test_shares_as_fractions(shares, said):
    (warning,) = warned(mine(max_share=(PAIR, shares)))
    assert warning.startswith(f"max_share{said}")


@pytest.mark.parametrize("small", [[5, 40], [0.5, 2], [1, NAN], [1, 40]])
def test_small_shares_in_percent(small):
    assert warned(mine(max_share=(PAIR, [[100, 100], [NAN, NAN], small]))) == []


def washing(share):
    case = two_ores(production_grade=68.0, process_feed=["poor"], process_capacity=10.0)
    case["process_yield"] = ("process", "primary"), [[share, NAN]]
    return case.assign_coords(process=["Wash"])


def test_a_yield_in_percent_is_an_error():
    said = r"process_yield\[process=Wash, primary=rich\]: a unit of feed gives 58 units"
    with pytest.raises(linoplan.InputError, match=said):
        linoplan.check(washing(58))
    assert "gives 1.5 units" in warned(washing(1.5))[0]
    assert warned(washing(1.1)) == []


def test_a_plan_that_was_stored_with_such_a_yield_still_opens(tmp_path, monkeypatch):
    with monkeypatch.context() as release:
        release.setattr(processes, "MOST_YIELD", np.inf)
        linoplan.solve(washing(58)).save(tmp_path / "plan.nc")
    assert "gives 58 units" in linoplan.load_plan(tmp_path / "plan.nc").warnings[0]
