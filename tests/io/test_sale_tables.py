from functools import partial

import openpyxl
import pytest
import xarray as xr
from cases import two_ores
from sale_case import sold
from typing_in import typed_into

import linoplan
from linoplan import InputError

typed = partial(typed_into, sold)


@pytest.mark.parametrize("language", ["en", "pt"])
@pytest.mark.parametrize("name", ["case.xlsx", "case"])
def test_the_terms_come_back(tmp_path, name, language):
    linoplan.save(sold(), tmp_path / name, language=language)
    xr.testing.assert_identical(linoplan.load(tmp_path / name), sold())


@pytest.mark.parametrize("name", ["case.xlsx", "case"])
@pytest.mark.parametrize("formula", ["=Fe", "-Fe + 100"])
def test_a_formula_stays_text(tmp_path, name, formula):
    case = sold().assign(parameter_formula=("parameter", ["", "", "", formula]))
    linoplan.save(case, tmp_path / name)
    xr.testing.assert_identical(linoplan.load(tmp_path / name), case)
    if name == "case":
        assert f",'{formula}" in (tmp_path / name / "parameters.csv").read_text()
    else:
        assert openpyxl.load_workbook(tmp_path / name)["Parameters"]["C7"].data_type == "s"


def test_a_case_without_terms_gains_nothing(tmp_path):
    linoplan.save(two_ores(), tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    assert not {"Penalties", "Delivery costs"} & set(book.sheetnames)
    texts = {c for n in ("Settings", "Parameters", "Products") for r in book[n].values for c in r}
    assert not {"Money unit", "Basis", "Formula", "Price basis"} & texts


def test_as_a_planner_types_in_portuguese(tmp_path):
    case = typed(
        tmp_path / "caso",
        "pt",
        parametros="Parâmetro;Unidade;Base;Fórmula|Fe;%;seca;|SiO2;%;Base seca;|H2O;%;umidade;"
        "|Si/Fe;;;=2,8 SiO2 / Fe",
        penalidades="Produto;Parâmetro;Acima de (%);Abaixo de;Valor por ponto (US$/tbs por ponto)"
        "|a;sio2;2,5;;1|A;SiO2;6,5;;3|B;Fe;;66;2",
    )
    xr.testing.assert_identical(case, sold())


@pytest.mark.parametrize(
    ("table", "dims"),
    [
        ("Primary,A,B|rich,7,2|poor,3,4", ("primary", "product")),
        ("Product,rich,poor|A,7,2|B,3,4", ("primary", "product")),
        ("Product,Q1,Q2|A,7,2|B,3,4", ("product", "quarter")),
        ("Product,Freight (US$/wmt)|A,7|B,3", ("product",)),
        ("Primary,Cost|rich,7|poor,3", ("primary",)),
        ("Quarter,Value|Q1,7|Q2,3", ("quarter",)),
        ("Primary,Product,Q1,Q2|rich,A,7,2", ("primary", "product", "quarter")),
    ],
)
def test_delivery_costs_leave_out_dimensions(tmp_path, table, dims):
    cost = typed(tmp_path / "case", delivery_costs=table)["delivery_cost"]
    assert (cost.dims, cost.values.flat[0]) == (dims, 7)


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "words"),
    [
        ("Parameters", "C7", "SiO3 / Fe", "SiO2"),
        ("Parameters", "B4", "damp", "wet, dry or moisture"),
        ("Penalties", "E5", -1, "negative"),
        ("Penalties", "B4", "Si/Fe", "ratio"),
        ("Products", "E4", "moisture", "wet or dry"),
        ("Delivery costs", "C4", "free", "not a number"),
        ("Settings", "B6", "US$/bag", "bag"),
    ],
)
def test_an_error_names_its_cell(tmp_path, sheet, cell, value, words):
    linoplan.save(sold(), file := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(file)
    book[sheet][cell] = value
    book.save(file)
    with pytest.raises(InputError, match=words) as error:
        linoplan.solve(linoplan.load(file))
    assert f"sheet '{sheet}', cell {cell}" in str(error.value)


@pytest.mark.parametrize(
    ("setting", "product", "unit", "fault"),
    [
        ("US$/t", "B", "USD per tonne", ""),
        ("US$/t", "A", "US$/dmt", ""),
        ("ZAR/t", "A", "ZAR/t", ""),
        ("US$", "B", "US$/kt", ""),
        ("US$", "B", "US$/t", r"Set Money unit to US\$/t"),
        ("", "B", "US$/t", r"Set Money unit to US\$/t"),
        ("US$/t", "B", "US$/kt", r"Set Money unit to US\$/kt"),
        ("US$/t", "B", "US$/dmt", "Price basis is wet"),
        ("US$/t", "A", "US$/wmt", "Price basis is dry"),
        ("US$/t", "A", "R$/t", "change Money unit"),
        ("R$ mil/t", "A", "R$/t", "change Money unit"),
    ],
)
def test_units_follow_the_setting(tmp_path, setting, product, unit, fault):
    case = sold().assign_attrs(money_unit=setting)
    table = f"Product,Item,(all)|{product},Price ({unit}),90"
    if fault:
        with pytest.raises(InputError, match=fault):
            typed(tmp_path / "case", case=case, sales_terms=table)
    else:
        assert typed(tmp_path / "case", case=case, sales_terms=table)["price"].max() == 90


def test_a_rate_per_dry_tonne_needs_a_dry_grade(tmp_path):
    with pytest.raises(InputError, match="Basis of H2O is wet"):
        typed(tmp_path / "case", penalties="Rate (US$/dmt),Product,Parameter,Above|1,A,H2O,8")
