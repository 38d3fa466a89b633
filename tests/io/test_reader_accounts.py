"""Each cell of a table is used or reported."""

import datetime
import json
import random
import re
import zipfile

import numpy as np
import pytest
import xarray as xr
from clean_tables import (
    CLEAN,
    cell_warnings,
    cells,
    edited,
    everywhere,
    place,
    refusal,
    titled,
    write,
)
from openpyxl.styles import Font

import linoplan


def with_empty_margins(rows):
    """With one empty row above, one empty column to the left, and two below and to the right."""
    rows = [[], *([None, *row] for row in rows), [], []]
    width = max(map(len, rows)) + 2
    return [row + [None] * (width - len(row)) for row in rows]


def test_a_stray_value_changes_the_case_or_is_named(load, form):
    clean = load({})
    draw = random.Random(10)
    for _ in range(80):
        sheet = draw.choice(list(CLEAN))
        rows = with_empty_margins(cells(CLEAN[sheet]))
        row = draw.randrange(len(rows))
        column = draw.randrange(len(rows[0]))
        if rows[row][column] is not None:
            continue
        stray = draw.choice([7.25, 1234.0, "xyz", "check this with Ana", "Total"])
        rows[row][column] = stray
        try:
            case = load({sheet: rows})
            if not case.identical(clean):
                continue
            found = linoplan.check(case)
            messages = list(found.warnings)
            if isinstance(stray, str):  # a number has to draw a warning
                messages += found.passed_over
        except linoplan.InputError as error:
            messages = [str(error)]
        cell = place(form, sheet, row + 1, column + 1)
        assert re.search(rf"{cell}\b", " ".join(messages)), (stray, messages)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Mid", "Média"),
        ("Mid", "Total Fines"),
        ("Std", "Total"),
        ("Std", "Fonte Nova"),
        ("P", "Passante em 150 micra"),
        ("P", "Total S"),
        ("P", "Obs"),
        ("T2", "Soma"),
    ],
)
def test_a_listed_label_is_never_a_note_or_a_total(load, old, new):
    case = load(everywhere(old, new))
    clean = load({})
    assert case.sizes == clean.sizes
    for name in ("stock", "stock_grade", "production", "demand", "upper", "terminal_capacity"):
        np.testing.assert_array_equal(case[name], clean[name])


def test_titles_notes_and_totals_are_listed_with_no_warning(load, form):
    demand = (
        "Plan 2027\nProduct,Jan,Feb,Mar,Total 2027,Obs\nPrem,80,81,82,243,firm\n"
        "Std,120,121,140,381\nTotal,200,202,222,624\nSource: sales"
    )
    case = load({"Demand": demand, "Periods": None})
    xr.testing.assert_identical(case, load({}))
    found = linoplan.check(case)
    assert not cell_warnings(case)
    for at in [(1, 1), (2, 5), (3, 6), (5, 1), (6, 1)]:
        assert any(line.startswith(place(form, "Demand", *at)) for line in found.passed_over)
    assert "Passed over: " in repr(found)


@pytest.mark.parametrize(
    ("tables", "at"),
    [
        ({"Demand": "Std,120,121,140\nProduct,Jan,Feb,Mar\nPrem,80,81,82"}, ("Demand", 1, 2)),
        ({"Demand": CLEAN["Demand"] + "\nMédia,1,2,3"}, ("Demand", 4, 1)),
        ({"Demand": CLEAN["Demand"] + "\nStd needs 40 more in March"}, ("Demand", 4, 1)),
        (titled("Demand", "Sales plan (bags)"), ("Demand", 1, 1)),
        ({"Demand": "Product,Jan,Obs\nPrem,80,81"}, ("Demand", 2, 3)),
        ({"Demand": "Product,Jan,Feb,Mar,FY27\nPrem,9,9,9,", "Periods": None}, ("Demand", 1, 5)),
        ({"Products": CLEAN["Products"] + "\nSinter feed low silica"}, ("Products", 4, 1)),
        ({"Demand": "Product,Month,Demand,Extra\nPrem,Jan,9,2"}, ("Demand", 1, 4)),
        (edited("Stock grades", ",P\n", ",P (ppm)\n"), ("Production grades", 2, 4)),
    ],
)
def test_what_could_be_data_draws_a_warning(load, form, tables, at):
    warnings = cell_warnings(load(tables))
    assert any(warning.startswith(place(form, *at)) for warning in warnings)


@pytest.mark.parametrize(
    "row", ["Std 120 121 140", "Std;120;121;140", '"Std,120,121,140"', "New\t1\t2\t3", "Std 120"]
)
def test_a_row_in_one_cell_is_refused(load, form, row):
    message = refusal(load, edited("Demand", "Std,120,121,140", row))
    assert place(form, "Demand", 3, 1) in message
    assert "whole row in one cell" in message


def test_a_later_check_names_the_cell_whose_value_counts(load, form):
    specs = "Product,Item,Month,Fe\n(all),Std dev,Feb,1\nPrem,Std dev,(all),-1"
    message = refusal(load, {"Specifications": specs})
    assert f"{place(form, 'Specifications', 3, 4)}: std_dev[product=Prem, month=Feb" in message
    (warning,) = cell_warnings(load({"Periods": "Month\nFeb\nJan\nMar"}))
    assert warning.startswith(place(form, "Periods", 2, 1))


def test_months_named_by_their_last_day(load):
    ends = [datetime.date(2027, *day) for day in [(1, 31), (2, 28), (3, 31)]]
    _, *rows = cells(CLEAN["Demand"])
    assert load({"Demand": [["Product", *ends], *rows]}).identical(load({}))


def hide(sheet, kind, key):
    def change(book):
        dimensions = getattr(book[sheet], f"{kind}_dimensions")
        dimensions[key].hidden = True

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (hide("Demand", "row", 3), "cell A3 to D3: is in a hidden row"),
        (hide("Demand", "column", "C"), "cell C1 to C3: is in a hidden column"),
        (lambda book: setattr(book["Demand"], "sheet_state", "hidden"), "is on a hidden sheet"),
        (lambda book: setattr(book["Demand"]["B2"], "font", Font(strike=True)), "B2: is struck"),
        (lambda book: setattr(book["Demand"]["B2"], "number_format", ";;;"), "B2: is hidden"),
    ],
)
def test_hidden_and_struck_data_draw_a_warning(tmp_path, change, message):
    (warning,) = cell_warnings(linoplan.load(write(tmp_path / "case.xlsx", CLEAN, change)))
    assert warning.startswith("sheet 'Demand'")
    assert message in warning


def test_a_table_in_another_format_draws_a_warning(tmp_path):
    folder = write(tmp_path / "case", CLEAN)
    (folder / "Logistics.csv").rename(folder / "Logistics.txt")
    assert "Logistics.txt: is not a .csv file" in cell_warnings(linoplan.load(folder))[0]


def test_strict_open_xml_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "case.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", '<workbook xmlns="http://purl.oclc.org/ooxml/x"/>')
    with pytest.raises(linoplan.InputError, match="Strict Open XML"):
        linoplan.load(tmp_path / "case.xlsx")


def test_the_defaults_of_a_template_may_outlive_their_periods(load):
    terms = "Product,Item,Jan,Feb,Mar,Apr\n(all),Demand priority,MC,MC,MC,{}"
    assert not cell_warnings(load({"Sales terms": terms.format("MC")}))
    assert "unknown period 'Apr'" in refusal(load, {"Sales terms": terms.format("IM")})


@pytest.mark.parametrize("language", ["en", "pt"])
def test_linoplan_writes_nothing_that_it_warns_of(run, form, language):
    run("template", "-o", form, "--example", "--time", "month", "--language", language)
    found = json.loads(run("check", form, "--json").stdout)
    assert not found["warnings"]
    endings = ("is not a table of a case.", "não é uma tabela de um caso.")
    assert all(line.endswith(endings) for line in found["passed_over"])


def test_demand_with_no_cap_comes_back_and_is_checked(run, load, form):
    case = load(edited("Demand", "140", "Inf"))
    assert case.demand.sel(product="Std", month="Mar") == np.inf
    linoplan.save(case, form, language="pt")
    xr.testing.assert_identical(linoplan.load(form), case)
    assert json.loads(run("check", form, "--json").stdout)["demand"] is None


def test_a_large_table_is_read_whole_or_refused_from_its_first_rows(tmp_path):
    weeks = [f"week {n} of plan" for n in range(400)]
    products = [f"p{n}" for n in range(300)]
    tables = {"Primaries": "Primary\na", "Products": "\n".join(["Product", *products])}
    ones = [1] * len(weeks)
    demand = [["Product", *weeks], *([product, *ones] for product in products)]
    assert linoplan.load(write(tmp_path / "a", tables | {"Demand": demand})).demand.sum() == 120_000
    demand[1][0] = demand[-1][0] = "unknown"
    with pytest.raises(linoplan.InputError) as error:
        linoplan.load(write(tmp_path / "b", tables | {"Demand": demand}))
    assert [finding.place for finding in error.value.findings] == ["Demand.csv, line 2, column 1"]
