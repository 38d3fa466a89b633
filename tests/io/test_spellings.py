"""Ordinary ways to type a table, each of which gives the case that the plain way gives."""

import pytest
import xarray as xr
from clean_tables import CLEAN, cell_warnings, edited, place, refusal, write

import linoplan

PROCESS = {"Processes": "Process,Feed\nWash,Poor"}
PENALTIES = "Product,Parameter,Above,Below,Rate\n"
IMPOSED = "Primary,Origin,Product,Period,Mass\n"


def assert_same(case, twin):
    xr.testing.assert_identical(case, twin)
    assert cell_warnings(case) == cell_warnings(twin)


@pytest.mark.parametrize(
    "table",
    [
        "Process,Rich\nWash,58%",
        'Process,Rich\nWash,"58,0 %"',
        "Process,Rich (%)\nWash,58",
        "Process,Rich (%)\nWash,58%",
        "Process,Primary,Yield (%)\nWash,Rich,58",
        "Yields in %\nProcess,Rich\nWash,58",
    ],
)
def test_a_yield_in_percent(load, table):
    twin = load(PROCESS | {"Yields": "Process,Rich\nWash,0.58"})
    assert_same(load(PROCESS | {"Yields": table}), twin)


@pytest.mark.parametrize("share", [0.58, 1.05])
def test_a_yield_formatted_as_a_percentage(tmp_path, share):
    def change(book):
        book["Yields"]["B2"].number_format = "0%"

    tables = CLEAN | PROCESS | {"Yields": f"Process,Rich\nWash,{share}"}
    case = linoplan.load(write(tmp_path / "case.xlsx", tables, change))
    assert case["process_yield"].sel(process="Wash", primary="Rich") == share


def test_a_fraction_under_a_heading_in_percent_draws_a_warning(load, form):
    case = load(PROCESS | {"Yields": "Process,Rich (%)\nWash,0.58"})
    expected = f"{place(form, 'Yields', 2, 2)}: 0.58 is read as 0.58%"
    assert any(warning.startswith(expected) for warning in cell_warnings(case))


@pytest.mark.parametrize(
    ("sheet", "table", "twin"),
    [
        ("Yards", "Pátio,Capacidade do pátio\nN,200", "Yard,(all)\nN,200"),
        ("Yards", "Yard,Capacity (kt)\nN,200", "Yard,(all)\nN,200"),
        ("Plants", "Plant,Plant capacity,Notes\nA,90,new", "Plant,(all)\nA,90"),
        ("Resources", "Resource,Unit,Capacity\nWater,m3,9", "Resource,(all)\nWater,9"),
        ("Terminals", "Terminal,Value\nT1,200\nT2,90", "Terminal,(all)\nT1,200\nT2,90"),
        ("Terminals", "Terminal,T1,T2\nTerminal capacity,200,90", "Terminal,(all)\nT1,200\nT2,90"),
        ("Demand", "Product,Demand (kt/month)\nPrem,80", "Product,(all)\nPrem,80"),
        ("Production", "Primary,Produção\nRich,50", "Primary,(all)\nRich,50"),
        ("Production costs", "Primary,Cost\nRich,38", "Primary,(all)\nRich,38"),
        ("Sales terms", "Product,Price\nPrem,110", "Product,Item,(all)\nPrem,Price,110"),
        ("Logistics", "Item,Value\nRail max,300", "Item,(all)\nRail max,300"),
    ],
)
def test_one_column_for_all_periods(load, sheet, table, twin):
    xr.testing.assert_identical(load({sheet: table}), load({sheet: twin}))


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Product,Demand (kt/year)\nPrem,80", "is not per month"),
        ("Product,Demand,Fev.2\nPrem,80,90", "unknown period"),
    ],
)
def test_one_column_that_may_not_be_for_each_period_is_refused(load, table, expected):
    assert expected in refusal(load, {"Demand": table})


@pytest.mark.parametrize(
    "rows",
    [
        "(all),P,0.05,,1\n(all),P,0.06,,2",
        "(todos),P,0.05,,1\n,,0.06,,2",
        "Prem,P,0.05,,1\n,,0.06,,2\nStd,P,0.05,,1\n,P,0.06,,2",
        "Prem,P,0.05,,1\nprem,,0.06,,2\nStd,P,0.05,,1\nStd,,0.06,,2",
    ],
)
def test_penalties_for_all_and_with_blank_labels(load, rows):
    twin = "Prem,P,0.05,,1\nPrem,P,0.06,,2\nStd,P,0.05,,1\nStd,P,0.06,,2"
    assert_same(load({"Penalties": PENALTIES + rows}), load({"Penalties": PENALTIES + twin}))


@pytest.mark.parametrize(
    "rows", ["Rich,stock,Prem,(all),5", "Rich,stock,Prem,Jan,5\n,,,Feb,5\n,,,Mar,5"]
)
def test_imposed_blends_for_all_and_with_blank_labels(load, rows):
    twin = "\n".join(f"Rich,stock,Prem,{month},5" for month in ("Jan", "Feb", "Mar"))
    assert_same(load({"Imposed blends": IMPOSED + rows}), load({"Imposed blends": IMPOSED + twin}))


@pytest.mark.parametrize(
    ("rows", "cell", "expected"),
    [
        (",P,0.05,,1", (2, 1), "is not given"),
        ("Prem,P,0.05,,1\nStd,,0.06,,2", (3, 2), "is not given"),
        ("(all),P,0.05,,1\n(all),Fe,,60,-1", (3, 5), "is negative"),
    ],
)
def test_a_fault_in_a_record_names_its_own_cell(load, form, rows, cell, expected):
    message = refusal(load, {"Penalties": PENALTIES + rows})
    assert place(form, "Penalties", *cell) in message
    assert expected in message


def test_a_named_penalty_beside_one_for_all_draws_a_warning(load, form):
    case = load({"Penalties": PENALTIES + "(all),P,0.05,,1\nPrem,P,0.04,,2"})
    assert case["penalty_product"].values.tolist() == ["Prem", "Std", "Prem"]
    expected = f"{place(form, 'Penalties', 3, 1)}: counts as well as the row for (all)"
    assert any(warning.startswith(expected) for warning in cell_warnings(case))


@pytest.mark.parametrize(("dry", "wet"), [("TMS", "TMU"), ("tbs", "tbu"), ("Dry basis", "TMN")])
def test_bases_as_brazilian_contracts_write_them(load, dry, wet):
    case = load(
        {
            "Products": f"Product,Price basis\nPrem,{dry}\nStd,{wet}",
            "Parameters": f"Parameter,Basis\nFe,{dry}\nP,{wet}",
        }
    )
    assert case["price_basis"].values.tolist() == ["dry", "wet"]
    assert case["parameter_basis"].values.tolist() == ["dry", "wet"]


@pytest.mark.parametrize("text", ["0.8-", "0,80-", "0.800 -", "0.8−", "0.8%-"])
def test_a_minus_at_the_end(load, text):
    case = load({"Rail shifts": f'Primary,Fe\nRich,"{text}"'})
    assert case["rail_shift"].sel(primary="Rich", parameter="Fe") == -0.8


@pytest.mark.parametrize("text", ["-5-", "5--", "4-5", "5%-"])
def test_other_dashes_make_no_number(load, form, text):
    tables = edited("Production costs", "Rich,38", f"Rich,{text}")
    assert place(form, "Production costs", 2, 2) in refusal(load, tables)
