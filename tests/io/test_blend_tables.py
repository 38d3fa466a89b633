from functools import partial

import openpyxl
import pytest
import xarray as xr
from cases import two_ores
from typing_in import typed_into

import linoplan
from linoplan import InputError, LinoplanWarning


def blended():
    return two_ores(
        min_share=[10.0, 0.0],
        max_share=[40.0, 100.0],
        max_ores=[2.0],
        min_ore_mass=[5.0],
        lower=64.0,
        assay_std_dev=0.5,
        confidence=[90.0],
    )


typed = partial(typed_into, lambda: two_ores(lower=64.0, assay_std_dev=0.5))


@pytest.mark.parametrize("language", ["en", "pt"])
@pytest.mark.parametrize("name", ["case.xlsx", "case"])
def test_the_inputs_come_back(tmp_path, name, language):
    linoplan.save(blended(), tmp_path / name, language=language)
    xr.testing.assert_identical(linoplan.load(tmp_path / name), blended())


def test_a_cell_formatted_as_a_percentage_counts_as_shown(tmp_path):
    linoplan.save(blended(), tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    sheets = book["Blend shares"], book["Specifications"]
    cells = [c for sheet in sheets for row in sheet for c in row if c.value in (10, 40, 90)]
    assert len(cells) == 3
    for cell in cells:
        cell.value, cell.number_format = cell.value / 100, "0%"
    book.save(tmp_path / "case.xlsx")
    xr.testing.assert_identical(linoplan.load(tmp_path / "case.xlsx"), blended())


def test_as_typed_in_portuguese_beside_a_grade_in_ppm(tmp_path):
    case = typed(
        tmp_path / "caso",
        "pt",
        parametros="Parâmetro;Unidade|Fe;ppm",
        participacoes_na_blendagem="Minério;Item;A|rich;Participação máxima (%);40,5%",
        especificacoes="Produto;Item;Fe (ppm)|A;lower;64|A;Confiança (%);97,5 %",
    )
    assert (case.max_share.sel(primary="rich").item(), case.confidence.item()) == (40.5, 97.5)


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("blend_shares", "Primary,Item,A|rich,Max share (kt),40", "does not fit max_share"),
        ("blend_shares", "Primary,Item,A|rich,Max share,140%", "above 100"),
        ("products", "Product,Max ores|A,2.5", "whole number"),
        ("products", "Product,Min ore mass|A,5%", "percentage"),
        ("specifications", "Product,Item,Fe|A,Lower,64|A,Confidence,0.95", "mean 95"),
    ],
)
def test_an_error_shows_its_cell(tmp_path, table, text, words):
    with pytest.raises(InputError, match=words) as caught:
        linoplan.solve(typed(tmp_path / "case", **{table: text}))
    assert f"{table}.csv" in str(caught.value)


def test_a_share_given_as_a_fraction_draws_a_warning():
    with pytest.warns(LinoplanWarning, match="give 40, not 0.4"):
        linoplan.solve(two_ores(max_share=[0.4, 100.0]))


@pytest.mark.parametrize("name", ["case.xlsx", "case"])
def test_the_names_are_the_users_own_in_format_1(tmp_path, name):
    own = dict.fromkeys(("min_share", "max_share", "max_ores", "min_ore_mass", "confidence"), 0.5)
    case = two_ores(**own).assign_attrs(format_version=1)
    linoplan.save(case, tmp_path / name)
    xr.testing.assert_identical(loaded := linoplan.load(tmp_path / name), case)
    with pytest.warns(LinoplanWarning):
        assert linoplan.solve(loaded).objective == pytest.approx(0)
