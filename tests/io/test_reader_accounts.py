"""Each cell of a table is used or reported, each unit is judged, and any layout reads the same."""

import csv
import datetime
import json
import random
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from openpyxl.styles import Font

import linoplan

CLEAN = {
    "Settings": "Item,Value\nMass unit,kt",
    "Periods": "Month\nJan\nFeb\nMar",
    "Parameters": "Parameter\nFe\nP",
    "Primaries": "Primary,Terminal,Stock,Holding cost\n(all),,,1\n"
    "Rich,T1,60\nMid,T1,40\nPoor,T2,120",
    "Stock grades": "Primary,Fe,P\nRich,66.8,0.035\nMid,64.2,0.048\nPoor,60.5,0.07",
    "Production": "Primary,Jan,Feb,Mar\nRich,50,40,50\nMid,70,71,72\nPoor,90,91,92",
    "Production grades": "Primary,Month,Fe,P\nRich,(all),66.5,0.035\nMid,(all),64,0.048\n"
    "Poor,(all),60,0.07\nPoor,Feb,61,0.06",
    "Production costs": "Primary,Jan,Feb,Mar\nRich,38,38,39\nMid,33,33,33",
    "Products": "Product,Transport\nPrem,rail\nStd,road",
    "Demand": "Product,Jan,Feb,Mar\nPrem,80,81,82\nStd,120,121,140",
    "Sales terms": "Product,Item,Jan,Feb,Mar\nPrem,Price,110,110,108\nStd,Demand priority,MC,IM,IM",
    "Specifications": "Product,Item,Month,Fe,P\nPrem,Target,(all),65.5,\nPrem,Upper,Feb,,0.05\n"
    "Std,Lower,(all),62,",
    "Blend matrix": "Primary,Prem,Std\nRich,1,0\nPoor,0,1",
    "Terminals": "Terminal,Jan,Feb,Mar\nT1,210,190,230\nT2,100,100,110",
    "Logistics": "Item,Jan,Feb,Mar\nRail max,300,310,320",
    "Ships": "Ship,Product,Cargo,Demurrage\nS1,Prem,10,2",
    "Imposed blends": "Primary,Origin,Product,Period,Mass\nRich,stock,Prem,Jan,5",
    "Own data": "Item,Value,product\nquota,1,Prem\nquota,2,Std",
}


def cells(text):
    def typed(field):
        return float(field) if re.fullmatch(r"-?\d+(\.\d+)?", field) else field or None

    return [[typed(field) for field in row] for row in csv.reader(text.splitlines())]


def write(path, tables, change=None):
    tables = {n: cells(t) if isinstance(t, str) else t for n, t in tables.items() if t is not None}
    if path.suffix:
        book = openpyxl.Workbook()
        for name, rows in tables.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if change:
            change(book)
        book.save(path)
        return path
    path.mkdir()
    for name, rows in tables.items():
        fields = [[f"{c:g}" if isinstance(c, float) else c for c in row] for row in rows]
        with (path / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(fields)
    return path


@pytest.fixture(params=["case.xlsx", "case"])
def form(request):
    return request.param


@pytest.fixture
def load(form, tmp_path_factory):
    return lambda tables: linoplan.load(write(tmp_path_factory.mktemp("c") / form, CLEAN | tables))


def place(form, sheet, row, column):
    """Row and column count from 1."""
    if form == "case":
        return f"{sheet}.csv, line {row}, column {column}"
    return f"sheet {sheet!r}, cell {chr(64 + column)}{row}"


def edited(sheet, *pairs):
    text = CLEAN[sheet]
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return {sheet: text}


def everywhere(old, new):
    return {name: re.sub(rf"\b{old}\b", new, text) for name, text in CLEAN.items()}


def titled(sheet, title):
    return {sheet: f'"{title}"\n{CLEAN[sheet]}'}


def cell_warnings(case):
    return [w for w in linoplan.check(case).warnings if "quota" not in w]


def refusal(load, tables):
    with pytest.raises(linoplan.InputError) as error:
        linoplan.check(load(tables))
    return str(error.value)


def test_a_stray_value_changes_the_case_or_is_named(load, form):
    clean, draw = load({}), random.Random(10)
    for _ in range(80):
        sheet = draw.choice(list(CLEAN))
        rows = [[], *([None, *row] for row in cells(CLEAN[sheet])), [], []]
        width = max(map(len, rows)) + 2
        rows = [row + [None] * (width - len(row)) for row in rows]
        r, c = draw.randrange(len(rows)), draw.randrange(width)
        if rows[r][c] is not None:
            continue
        rows[r][c] = stray = draw.choice([7.25, 1234.0, "xyz", "check this with Ana", "Total"])
        try:
            case = load({sheet: rows})
            if not case.identical(clean):
                continue
            found = linoplan.check(case)
            said = found.warnings + found.passed_over * isinstance(stray, str)
        except linoplan.InputError as error:
            said = [str(error)]
        assert re.search(rf"{place(form, sheet, r + 1, c + 1)}\b", " ".join(said)), (stray, said)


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
    case, clean = load(everywhere(old, new)), load({})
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
    assert any(w.startswith(place(form, *at)) for w in cell_warnings(load(tables)))


@pytest.mark.parametrize(
    "row", ["Std 120 121 140", "Std;120;121;140", '"Std,120,121,140"', "New\t1\t2\t3", "Std 120"]
)
def test_a_row_in_one_cell_is_refused(load, form, row):
    message = refusal(load, edited("Demand", "Std,120,121,140", row))
    assert place(form, "Demand", 3, 1) in message
    assert "whole row in one cell" in message


@pytest.mark.parametrize(
    ("tables", "at"),
    [
        *(
            (edited("Primaries", "Stock", f"Stock{unit}"), ("Primaries", 1, 3))
            for unit in [
                *[" (tons)", " [Mt]", " (toneladas)", " (wmt)", " (k dmt)", " (dry kt)", "_t"],
                *[" (bags)", " (%)", " (US$)", " (kt/month)", " em t", " (000)"],
            ]
        ),
        *(
            (titled("Demand", title), ("Demand", 1, 1))
            for title in [
                *["Demand (t)", "Demanda em toneladas", "Demand 2027, Mt", "Sales (ktpa)"],
                *[
                    "kt per quarter",
                    "Demanda (mil t/ano)",
                    "Unit: t",
                    "(kt, annual)",
                    "Demand (lb)",
                ],
            ]
        ),
        ({"Primaries": "Unit:,t\n" + CLEAN["Primaries"]}, ("Primaries", 1, 2)),
        ({"Demand": CLEAN["Demand"] + "\n* values in tonnes"}, ("Demand", 4, 1)),
        (edited("Demand", "Mar\n", "Mar\nUnit,kt,t,kt\n"), ("Demand", 2, 3)),
        (edited("Demand", "Std", "Std (t)"), ("Demand", 3, 1)),
        ({"Demand": "Product,Month,Qty,Unit\nPrem,Jan,1,kt\nStd,Jan,1,t"}, ("Demand", 3, 4)),
        (edited("Logistics", "Rail max", "Rail max (kt/week)"), ("Logistics", 2, 1)),
        (edited("Sales terms", "Price", "Price (US$/t)"), ("Sales terms", 2, 2)),
        (edited("Ships", "Demurrage", "Demurrage (US$/day)"), ("Ships", 1, 4)),
        *(
            (
                titled("Production costs", "Costs in US$/kt")
                | edited("Sales terms", "Price", price),
                ("Sales terms", 2, 2),
            )
            for price in ["Price (R$/kt)", "Price (thousand USD per kt)"]
        ),
        (
            titled("Production costs", "US$/kt") | edited("Sales terms", "108", "R$ 108"),
            ("Sales terms", 2, 5),
        ),
        (
            edited("Stock grades", ",P\n", ",P (g/t)\n") | titled("Production grades", "Grades, %"),
            ("Production grades", 1, 1),
        ),
        (
            {"Parameters": "Parameter,Unit\nFe,%\nP,ppm"} | edited("Stock grades", "0.07", "0.07%"),
            ("Stock grades", 4, 3),
        ),
    ],
)
def test_a_unit_that_disagrees_is_refused(load, form, tables, at):
    assert f"{place(form, *at)}: the unit" in refusal(load, tables)


def test_a_unit_in_the_name_of_a_table(load):
    assert "mass unit" in refusal(load, {"Demand": None, "Demand (t)": CLEAN["Demand"]})
    assert load({"Demand": None, "demand_kt": CLEAN["Demand"]}).identical(load({}))


@pytest.mark.parametrize(
    "tables",
    [
        *(
            edited("Primaries", "Stock", f"Stock {unit}")
            for unit in [
                "(mil t)",
                "('000 wmt)",
                "(thousand tonnes)",
                "kt",
                "(10³ t)",
                "(31/12/2026)",
            ]
        ),
        titled("Demand", "Demanda por mês (kt/mês)"),
        titled("Demand", "Demand for 13 t trucks"),
        titled("Primaries", "Ores (kt)") | titled("Specifications", "Specifications (%)"),
        titled("Production costs", "Costs (USD/kt)")
        | edited("Sales terms", "Price", "Price (US$/kt)"),
        edited("Primaries", "cost", "cost (R$/kt/month)"),
        edited("Stock grades", "Fe,P", "Fe %,P (%)") | edited("Specifications", "Fe,", "Fe (wt%),"),
    ],
)
def test_a_unit_that_agrees_changes_nothing(load, tables):
    case = load(tables)
    xr.testing.assert_identical(case, load({}))
    assert not cell_warnings(case)


def frame(sheet):
    header, *rows = cells(CLEAN[sheet])
    return pd.DataFrame(
        [[*row, *[None] * (len(header) - len(row))] for row in rows], columns=header
    )


def rows_of(table):
    return [list(table.columns), *table.astype(object).where(table.notna(), None).values.tolist()]


ACROSS = {
    **dict.fromkeys(["Production", "Production costs", "Demand", "Terminals"], (1, "Month")),
    "Stock grades": (1, "Parameter"),
    "Production grades": (2, "Parameter"),
    "Sales terms": (2, "Month"),
    "Specifications": (3, "Parameter"),
    "Blend matrix": (1, "Product"),
    "Logistics": (1, "Month"),
    "Primaries": (1, "Item"),
    "Ships": (1, "Item"),
}


@pytest.mark.parametrize("sheet", ACROSS)
def test_a_long_table_and_each_of_its_pivots_give_the_same_case(load, sheet):
    (count, across), wide, clean = ACROSS[sheet], frame(sheet), load({})
    keys = [*wide.columns[:count], across]
    long = wide.melt(keys[:-1], var_name=across, value_name="Value").dropna(ignore_index=True)
    if sheet == "Primaries":
        long = long.sort_values("Item", ascending=False, kind="stable")
    layouts = [long, long.reset_index(names=""), long[long.columns[::-1]]]
    for key in keys if across != "Item" else ():
        others = [other for other in keys if other != key]
        layouts.append(long.pivot(index=others, columns=key, values="Value").reset_index())
    for table in layouts:
        case = load({sheet: rows_of(table)})
        xr.testing.assert_identical(case, clean)
        assert not cell_warnings(case)


@pytest.mark.parametrize("sheet", [name for name in CLEAN if name != "Own data"])
def test_a_transposed_table_gives_the_same_case(load, sheet):
    turned = [list(column) for column in zip(*rows_of(frame(sheet)), strict=True)]
    xr.testing.assert_identical(load({sheet: [["Plan"], *turned]}), load({}))


def test_a_long_table_in_portuguese_with_several_variables(load, form):
    rows = ["Produto,Data,Demanda (kt),Preço", "Prem,jan/27,80,110", "Std,fev/27,121,"]
    case = load({"Demand": "\n".join(rows), "Sales terms": None})
    assert case.demand.sel(product="Std", month="Feb") == 121
    assert case.price.sel(product="Prem", month="Jan") == 110
    assert f"also given at {place(form, 'Demand', 2, 4)}" in refusal(
        load, {"Demand": "\n".join(rows)}
    )


@pytest.mark.parametrize(
    ("demand", "at"),
    [
        ("Product,Month,Demand\nPrem,Jan,1\nStd,Feb,-4", (3, 3)),
        ("Month,Prem,Std\nJan,1,2\nFeb,-4,2", (3, 2)),
        ("Product,Prem,Std\nJan,1,-4\nFeb,1,2", (2, 3)),
        ("Product,Prem,Std\nJan,1,2\nMay,1,2", (3, 1)),
        ("Product,Month,Demand\nPrem,Jan,1\nPrem,Jan,2", (3, 1)),
        ("Product,Month,Demand\nPrem,Jan,1\nStd,,2", (3, 2)),
        ("Product,Month,Revenue\nPrem,Jan,1", (1, 3)),
    ],
)
def test_an_error_names_the_original_cell_in_any_layout(load, form, demand, at):
    assert f"{place(form, 'Demand', *at)}: " in refusal(load, {"Demand": demand})


def test_a_later_check_names_the_cell_whose_value_counts(load, form):
    specs = "Product,Item,Month,Fe\n(all),Std dev,Feb,1\nPrem,Std dev,(all),-1"
    message = refusal(load, {"Specifications": specs})
    assert f"{place(form, 'Specifications', 3, 4)}: std_dev[product=Prem, month=Feb" in message
    (warning,) = cell_warnings(load({"Periods": "Month\nFeb\nJan\nMar"}))
    assert warning.startswith(place(form, "Periods", 2, 1))


def test_months_named_by_their_last_day(load):
    ends = [datetime.date(2027, *day) for day in [(1, 31), (2, 28), (3, 31)]]
    assert load({"Demand": [["Product", *ends], *cells(CLEAN["Demand"])[1:]]}).identical(load({}))


def hide(sheet, kind, key):
    return lambda book: setattr(getattr(book[sheet], f"{kind}_dimensions")[key], "hidden", True)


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
    tables = {"Primaries": "Primary\na", "Products": [["Product"], *([p] for p in products)]}
    demand = [["Product", *weeks], *([p, *[1] * 400] for p in products)]
    assert linoplan.load(write(tmp_path / "a", tables | {"Demand": demand})).demand.sum() == 120_000
    demand[1][0] = demand[-1][0] = "unknown"
    with pytest.raises(linoplan.InputError) as error:
        linoplan.load(write(tmp_path / "b", tables | {"Demand": demand}))
    assert [finding.place for finding in error.value.findings] == ["Demand.csv, line 2, column 1"]
