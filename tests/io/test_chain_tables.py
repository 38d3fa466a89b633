from functools import partial

import numpy as np
import openpyxl
import pytest
import xarray as xr
from chain_case import chain
from typing_in import typed_into

import linoplan
from linoplan import InputError
from linoplan.case.schema import Input
from linoplan.io import layout

typed = partial(typed_into, chain)


@pytest.mark.parametrize("language", ["en", "pt"])
@pytest.mark.parametrize("name", ["case.xlsx", "case"])
def test_the_chain_comes_back(tmp_path, name, language):
    linoplan.save(chain(), tmp_path / name, language=language)
    xr.testing.assert_identical(linoplan.load(tmp_path / name), chain())


def test_the_sheets_offer_their_labels(tmp_path):
    linoplan.save(chain(), tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    offers = {"Processes": "Primaries", "Primaries": "Yards", "Routes": "Terminals"}
    for sheet, source in (offers | {"Yields": "Processes", "Resource use": "Resources"}).items():
        assert any(source in rule.formula1 for rule in book[sheet].data_validations.dataValidation)
        assert book[sheet]["A2"].value


def test_as_a_planner_types_in_portuguese(tmp_path):
    case = typed(
        tmp_path,
        "pt",
        processos="Processo;Alimentação|Screen;|Wash;fines",
        rendimentos="Processo;Minério;Rendimento|screen;Lump;0,25|Wash;Rich;0,75",
        condicoes_dos_processos="Processo;Capacidade (kt/trimestre);Custo|Screen;900;2,5",
        producao_e_estoque="Minério;Estoque mínimo (kt);Estoque máximo|Lump;20;150",
        recursos="Recurso;Unidade;Q1;Q2|Water;mil m3;10;20|Rejeito;Mt;1;2",
        consumo_de_recursos="Processo;Water (m3/kt);Rejeito|Wash;2;0,1",
        rotas="Minério;Terminal;Custo|Lump;T2;0",
    )
    assert case["process_feed"].values.tolist() == ["", "Fines"]
    assert case["process_yield"].sum("primary").values.tolist() == [0.25, 0.75]
    assert case["process_cost"].sel(process="Screen") == 2.5
    assert case["max_stock"].sel(primary="Lump") == 150
    assert case["resource_capacity"].values.tolist() == [[10, 20], [1, 2]]
    assert np.isfinite(case["route_cost"]).sum() == 1


@pytest.mark.parametrize(
    ("table", "text", "said"),
    [
        ("processes", "Process,Feed|Screen,|Wash,Fins", "unknown primary 'Fins'"),
        ("primaries", "Primary,Yard|Lump,Nort|Fines,|Rich,", "unknown yard 'Nort'"),
        ("resource_use", "Process,Watr|Wash,1", "unknown resource 'Watr'"),
        ("yields", "Process,Lump|Scren,1", "unknown process 'Scren'"),
        ("routes", "Primary,T3|Lump,1", "unknown terminal 'T3'"),
        ("production_and_stock", "Primary,Q1,Q2|Lump,1,2", "no column Item"),
        ("production_and_stock", "Primary,Max stock (kt/quarter)|Lump,9", "not a rate"),
        ("logistics", "Item,Q1|Port stock (kt/quarter),9", "not a rate"),
        ("resources", "Resource,Unit,Q1|Water,h/month,9", "not per quarter"),
        ("resource_use", "Process,Water (m3/t)|Wash,1", "not per the case's mass unit"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, table, text, said):
    with pytest.raises(InputError) as caught:
        linoplan.solve(typed(tmp_path, **{table: text}))
    assert any(said in str(f) and f"{table}.csv" in f.place for f in caught.value.findings)


@pytest.mark.parametrize(
    ("dims", "sheet"),
    [
        (("primary", "product"), "Blend shares"),
        (("product",), "Products"),
        (("product", "parameter"), "Specifications"),
    ],
)
def test_a_new_input_finds_a_sheet(monkeypatch, dims, sheet):
    new = Input("new", dims, "weight")
    monkeypatch.setattr(layout, "INPUTS", layout.INPUTS | {"new": new})
    assert next(s for s in layout._completed([*layout._DECLARED]) if s.fits(new)).english == sheet
