import subprocess
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from cases import LOGISTICS, random_cases, two_ores
from hypothesis import given, settings
from hypothesis import strategies as st

import linoplan
from linoplan import edit

FORMS = [
    ("case.xlsx", "en"),
    ("case.xlsx", "pt"),
    ("case", "en"),
    ("case", "pt"),
    ("case.nc", "en"),
]
AWKWARD = [
    *["NA", "007", "7", "1.037", "1,5", "TRUE", "Total", "Total LO", "(all)", "Notes", "Primary"],
    *[
        "=1+1",
        "+31.5",
        "-6.3",
        "@x",
        "'",
        "it's'",
        " padded ",
        "a",
        "A",
        "á",
        "x;=1",
        'q"r',
        "a\nb",
    ],
    *["# 1", "one two three four", "Fe (%)", "Item", "Q1", "1º Trim.", "Estoque", "_x0041_", "<b>"],
]


def through(case, name, language):
    with tempfile.TemporaryDirectory() as folder:
        linoplan.save(case, Path(folder, name), language=language)
        return linoplan.load(Path(folder, name))


@given(random_cases(LOGISTICS), st.sampled_from(FORMS))
def test_a_case_comes_back_the_same(case, form):
    xr.testing.assert_identical(through(case, *form), case)


@settings(max_examples=2 * settings.default.max_examples)
@given(
    st.lists(
        st.sampled_from(AWKWARD)
        | st.text(st.characters(categories="LNPS"), min_size=1, max_size=6),
        min_size=4,
        max_size=4,
        unique=True,
    ),
    st.sampled_from(FORMS[:4]),
)
def test_any_label_comes_back_the_same(labels, form):
    grid = {"production": (("primary", "quarter"), np.arange(8).reshape(2, 4) / 7)}
    case = two_ores(4, 2, primary_family=labels[:2], market=labels[2:], **grid)
    case = case.assign_coords(
        primary=labels[:2], product=labels[1:3], parameter=labels[3:], quarter=labels
    )
    case["allowed"] = (("primary", "product"), [[0.0, 1], [1, 0]])
    case["target"] = (("product", "quarter", "parameter"), np.arange(8.0).reshape(2, 4, 1))
    case = edit.impose(
        case.assign(product_family=labels[0]), labels[0], labels[1], labels[2], labels[3], 1
    )
    xr.testing.assert_identical(through(case, *form), case)


@pytest.mark.parametrize("form", FORMS)
def test_own_variables_types_and_attributes_come_back(pfin4, form):
    case = pfin4.assign(
        corridor_capacity=(("quarter", "corridor"), np.arange(8).reshape(4, 2)),
        corridor_of=("terminal", ["north", "", "007", "1.5"]),
        reviewed=("primary", np.arange(7) > 2),
        budget=1.037,
        reason=("imposed", ["contract"]),
        samples=("draw", [0.1, np.nan, np.inf]),
        opened=("terminal", pd.date_range("2020-01-01", periods=4)),
        must_use=("primary", np.full(7, np.nan)),
        allowed=("primary", np.ones(7, "int8")),
        transport=("product", ["Ferroviário"]),
    ).assign_coords(corridor=[10, 20], alias=("primary", list("abcdefg")))
    case.stock.attrs["source"] = "survey"
    case.attrs["revision"] = 3
    again = through(case, *form)
    xr.testing.assert_identical(again, case)
    assert [again[n].dtype.kind for n in ("corridor", "reviewed", "allowed", "opened")] == list(
        "ibiM"
    )


def test_convert_goes_through_all_three(run, pfin4):
    run("example", "-o", "a.nc")
    for source, target in [("a.nc", "b.xlsx"), ("b.xlsx", "c"), ("c", "d.nc")]:
        run("convert", source, target)
    xr.testing.assert_identical(linoplan.load("d.nc"), pfin4)
    assert "131,758.21" in run("solve", "b.xlsx", "-o", "plan.nc").stdout
    assert "not a format" in run("convert", "a.nc", "e.ods", status=2).stderr


def test_writing_a_folder_drops_old_tables_and_keeps_other_files(pfin4, tmp_path):
    linoplan.save(pfin4, tmp_path)
    (tmp_path / "mine.txt").write_text("keep")
    linoplan.save(two_ores(), tmp_path, language="pt")
    assert linoplan.load(tmp_path).identical(two_ores())
    assert (tmp_path / "mine.txt").read_text() == "keep"


def test_a_folder_of_other_tables_is_not_overwritten(pfin4, tmp_path):
    (tmp_path / "demand.csv").write_text("mine")
    with pytest.raises(linoplan.InputError, match="would be lost"):
        linoplan.save(pfin4, tmp_path)


def test_no_label_becomes_a_formula(tmp_path):
    case = two_ores().assign_coords(primary=["=1+1", "@SUM(1)"]).assign_attrs(title="=2+2")
    linoplan.save(case, tmp_path / "case.xlsx")
    linoplan.save(case, tmp_path / "case")
    linoplan.solve(case).report(tmp_path / "report.xlsx")
    for name in ("case.xlsx", "report.xlsx"):
        cells = [c for s in openpyxl.load_workbook(tmp_path / name) for row in s.rows for c in row]
        assert {c.data_type for c in cells if c.value in ("=1+1", "=2+2")} == {"s"}
    text = "".join(file.read_text() for file in (tmp_path / "case").iterdir())
    assert "'=1+1" in text
    assert not any(f"{start}{sign}" in text for start in ",\n" for sign in "=@")


@pytest.mark.parametrize("language", ["en", "pt"])
@pytest.mark.parametrize("time", ["quarter", "month"])
def test_the_example_template_solves(run, time, language):
    run("template", "-o", "case.xlsx", "--example", "--time", time, "--language", language)
    plan = linoplan.solve(linoplan.load("case.xlsx"))
    assert plan["delivered"].sum(time).item() == pytest.approx(1550)
    assert not plan.warnings
    run("template", "-o", "case.xlsx", status=2)


def test_a_planner_fills_in_the_blank_template(run):
    run("template", "-o", "caso.xlsx", "--language", "pt")
    book = openpyxl.load_workbook("caso.xlsx")
    assert book.sheetnames[0] == "Instruções"
    assert book["Produtos finais"].data_validations.count
    rows = {
        "Primários": [["rico", None, None, None, None, 20], ["pobre", None, None, None, None, 100]],
        "Teores do estoque": [["rico", 68], ["pobre", 62]],
        "Produtos finais": [["A", None, None, "Rodoviário"]],
        "Demanda": [["A", 100]],
        "Especificações": [["A", "Meta", None, 65], ["A", "Peso do teor", None, 1]],
    }
    for name, added in rows.items():
        for row in added:
            book[name].append(row)
    book.save("caso.xlsx")
    assert "180,00" in run("solve", "caso.xlsx", "-o", "plano.nc", "--report", "r.html").stdout


def test_a_workbook_saved_again_by_libreoffice(program, pfin4, tmp_path):
    case = pfin4.assign_coords(primary=["PPri30", "007", "NA", "=x", "e", "f", "g"])
    linoplan.save(case, tmp_path / "case.xlsx", language="pt")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    book["Demanda"]["B4"] = "=300+7"
    book["Produção"]["B8"], book["Primários"]["G4"] = "=1-1", '=IF(1=1,"",5)'
    book.save(tmp_path / "case.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    words = ["--headless", "--convert-to", "xlsx", "--outdir", "again", "case.xlsx"]
    subprocess.run([program("localc", "soffice"), profile, *words], cwd=tmp_path, check=True)
    xr.testing.assert_identical(linoplan.load(tmp_path / "again/case.xlsx"), case)


def test_float32_is_written_as_typed_and_comes_back_as_float32(tmp_path):
    case = linoplan.examples.pfin4()
    case["target"] = xr.full_like(case["target"], 63.1, dtype="float32")
    case["moisture"] = xr.full_like(case["product"], 8.3, dtype="float32")
    case["money_weight"] = np.float32(0.1)
    linoplan.save(case, tmp_path / "tables")
    for name, typed in {"specifications": "63.1", "own_data": "8.3", "settings": "0.1"}.items():
        text = (tmp_path / "tables" / f"{name}.csv").read_text(encoding="utf-8-sig")
        assert typed in text.replace("\n", ",").split(",")
    back = linoplan.load(tmp_path / "tables")
    for name in ("target", "moisture", "money_weight"):
        assert back[name].dtype == "float32"
        xr.testing.assert_equal(back[name], case[name])


@pytest.mark.parametrize("turned", [False, True])
def test_an_empty_corner_is_read_only_above_listed_labels(tmp_path, turned):
    case = linoplan.examples.pfin4()
    linoplan.save(case, tmp_path / "tables")
    frame = case["demand"].to_pandas().rename_axis(index=None, columns=None)
    frame = frame.T if turned else frame
    frame.to_csv(tmp_path / "tables" / "demand.csv")
    xr.testing.assert_equal(linoplan.load(tmp_path / "tables")["demand"], case["demand"])
    frame.rename(index={frame.index[-1]: "Other"}).to_csv(tmp_path / "tables" / "demand.csv")
    with pytest.raises(linoplan.InputError, match="no header row"):
        linoplan.load(tmp_path / "tables")
