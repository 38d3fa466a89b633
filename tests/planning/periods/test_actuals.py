"""Actuals as planners type them, and the template that they are given."""

import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from cases import two_ores
from pytest import approx

import linoplan
from linoplan import actuals_template, roll_forward, solve
from linoplan.planning.periods.actuals.reading import read_actuals
from linoplan.planning.periods.past.actuals import NOT_SAILED
from linoplan.results.report.making import balance

NAN = np.nan
HEMATITE, ITABIRITE, CONCENTRATE = range(3)
FINES, LOCAL = range(2)
TYPED = [
    ["Minério", "Produto", "Expedido", "Produzido", "Alimentado", "Estoque"],
    ["Hematita", "Fines", 70, 74, None, 64],
    ["Concentrado", "Fines", 60, 55, None, None],
    ["Itabirito", "Local", 19, 120, 95, 100],
]


def mine():
    """Washing makes concentrate, and ore waits at the port in January for February's ship."""
    grades = (("primary", "parameter"), [[65, 3, 7, NAN], [48, 26, 6, NAN], [66, 4, 10, NAN]])
    variables = {
        "parameter_basis": ("parameter", ["dry", "dry", "moisture", ""]),
        "parameter_formula": ("parameter", ["", "", "", "SiO2 / Fe"]),
        "stock": ("primary", [60.0, 100.0, 20.0]),
        "stock_grade": grades,
        "production_grade": grades,
        "production": ("primary", [80.0, 130.0, NAN]),
        "production_cost": 1.0,
        "process_feed": ("process", ["Itabirito"]),
        "process_yield": (("process", "primary"), [[NAN, NAN, 0.6]]),
        "process_capacity": 100.0,
        "transport": ("product", ["rail", "road"]),
        "allowed": (("primary", "product"), [[1.0, 0.0], [0.0, 1.0], [1.0, 0.0]]),
        "demand": (("product", "month"), [[140.0, 100.0, 100.0], [20.0, 20.0, 20.0]]),
        "price": 20.0,
        "primary_terminal": "T",
        "terminal_capacity": ("month", [190.0, 150.0, 150.0]),
        "port_stock_capacity": 120.0,
        "ship_product": "Fines",
        "ship_cargo": ("ship", [100.0, 50.0]),
        "ship_first_period": ("ship", ["Feb", "Mar"]),
        "ship_last_period": ("ship", ["Feb", "Mar"]),
    }
    labels = {
        "primary": ["Hematita", "Itabirito", "Concentrado"],
        "product": ["Fines", "Local"],
        "parameter": ["Fe", "SiO2", "H2O", "Si/Fe"],
        "month": ["Jan", "Feb", "Mar"],
        "process": ["Wash"],
        "terminal": ["T"],
        "ship": ["Aurora", "Boreal"],
    }
    return xr.Dataset(variables, labels, {"mass_unit": "kt"})


@pytest.fixture(scope="module")
def plan():
    return solve(mine())


@pytest.fixture(scope="module")
def simple_plan():
    """With no making, port or ships."""
    return solve(two_ores(2))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save("a.xlsx")
    return "a.xlsx"


def csv(text):
    """A bar stands for the end of a line."""
    Path("a.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return "a.csv"


def read(plan, source, dropped=1):
    return read_actuals(source, plan._solution.case, dropped, plan._solution)


def given(actuals):
    """Each figure by its name and index."""
    return {
        (name, *index): values[tuple(index)]
        for name, values in actuals.figures.items()
        for index in np.argwhere(~np.isnan(values)).tolist()
    }


def rolled(plan, source, **options):
    """The roll, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", linoplan.LinoplanWarning)
        roll = roll_forward(plan, source, **options)
    return roll, [str(each.message) for each in caught if each.category is linoplan.LinoplanWarning]


# As in a case

AS_TYPED = {
    ("delivered", HEMATITE, FINES, 1): 70,
    ("delivered", CONCENTRATE, FINES, 1): 60,
    ("delivered", ITABIRITE, LOCAL, 1): 19,
    ("made", HEMATITE, 1): 74,
    ("made", CONCENTRATE, 1): 55,
    ("made", ITABIRITE, 1): 120,
    ("fed", ITABIRITE, 1): 95,
    ("stock", HEMATITE): 64,
    ("stock", ITABIRITE): 100,
}


def headed(*headings):
    return [list(headings), *TYPED[1:]]


def with_column(*cells):
    return [[*row, cell] for row, cell in zip(TYPED, cells, strict=True)]


SAME = {
    "plain": TYPED,
    "title": [["Realizado de janeiro"], [], *TYPED],
    "remarks": with_column("Observações", "chuva", None, None),
    "other text": with_column("Responsável", "Ana", "Rui", "Ana"),
    "planned": with_column("Expedido planejado", 1, 2, 3),
    "report's headings": headed("Primário", *TYPED[0][1:5], "Estoque final"),
    "earlier headings": headed(
        "primary product", "final product", "shipped, kt", "production", "feed", "measured stock"
    ),
    "units": headed("ORE", "product", "Delivered (kt)", "Actual made", "fed_kt", "Stock [kt]"),
    "row of units": [TYPED[0], [None, None, "kt", "kt", "kt", "kt"], *TYPED[1:]],
    "totals and a note": [*TYPED, ["Total", None, 149, 249, 95, 164], ["Fonte: balança"]],
    "letter case": [TYPED[0], *([ore.upper(), f" {to} ", *rest] for ore, to, *rest in TYPED[1:])],
    "transposed": [list(column) for column in zip(*TYPED, strict=True)],
}


@pytest.mark.parametrize("rows", SAME.values(), ids=SAME)
def test_a_table_is_read_as_in_a_case(plan, rows):
    actuals = read(plan, workbook(Sheet=rows))
    assert given(actuals) == AS_TYPED
    assert not actuals.warnings


def test_every_kind_of_source_gives_the_same(plan):
    frame = pd.DataFrame(TYPED[1:], columns=TYPED[0])
    frame.to_csv("comma.csv")
    frame.to_csv("latin.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    frame.to_csv("tabs.tsv", sep="\t", index=False, encoding="utf-16")
    Path("folder").mkdir()
    frame.iloc[:, :3].to_csv("folder/sales.csv", index=False)
    frame.iloc[:, [0, 3, 4, 5]].to_csv("folder/mine.csv", index=False)
    indexed = frame.set_index(["Minério", "Produto"])
    for source in (frame, indexed, "comma.csv", "latin.csv", "tabs.tsv", "folder"):
        assert given(read(plan, source)) == AS_TYPED


def test_a_file_of_another_kind_is_refused(plan):
    plan.save("plan.nc")
    with pytest.raises(linoplan.InputError, match=r"plan\.nc: is not a table of actuals"):
        read(plan, "plan.nc")


def test_of_several_sheets_only_actuals_is_read(plan):
    other = [["Ore", "Stock"], ["Concentrado", 1]]
    actuals = read(plan, workbook(Draft=other, Realizado=TYPED, Stock=other))
    assert given(actuals) == AS_TYPED
    assert [warning.place for warning in actuals.warnings] == ["sheet 'Stock'"]

    actuals = read(plan, workbook(Sales=TYPED, Stock=other, Scratch=[[1, 2]]))
    assert given(actuals) == AS_TYPED | {("stock", CONCENTRATE): 1}
    assert [warning.place for warning in actuals.warnings] == ["sheet 'Scratch'"]


def test_a_sheet_for_each_period_needs_a_column_of_periods(plan):
    source = workbook(
        Jan=[["Ore", "Made"], ["Hematita", 1]], Feb=[["Ore", "Fed"], ["Itabirito", 2]]
    )
    with pytest.raises(linoplan.InputError, match="sheet 'Jan': is named like a period"):
        read(plan, source, dropped=2)


def test_a_merged_or_blank_label_is_the_one_above(plan):
    rows = [
        ["Ore", "Product", "Delivered", "Made"],
        ["Hematita", "Fines", 70, 74],
        [None, "Local", 5],
    ]
    expected = {
        ("delivered", HEMATITE, FINES, 1): 70,
        ("delivered", HEMATITE, LOCAL, 1): 5,
        ("made", HEMATITE, 1): 74,
    }
    assert given(read(plan, workbook(Sheet=rows))) == expected
    assert given(read(plan, workbook(["A2:A3", "D2:D3"], Sheet=rows))) == expected
    by_product = read(plan, csv("Product,Ore,Delivered|Fines,Hematita,70|,Concentrado,5"))
    assert by_product["delivered"][CONCENTRATE, FINES, 1] == 5


def test_a_word_over_the_headings_marks_planned_figures(plan):
    rows = [[None, "Planned", "Actual"], ["Ore", "Made", "Made"], ["Hematita", 80, 74]]
    assert given(read(plan, workbook(Sheet=rows))) == {("made", HEMATITE, 1): 74}


def test_a_formula_that_was_never_calculated_is_refused(plan):
    with pytest.raises(linoplan.InputError, match=r"cell B2: .*formula"):
        read(plan, workbook(Sheet=[["Ore", "Made"], ["Hematita", "=70+4"]]))


# What a figure is of


def test_the_keys_of_a_row_say_what_its_figures_are_of(plan):
    text = (
        "Period,Ore,Product,Ship,Delivered,At the port,Sailed,Fe (%)"
        "|Jan,Hematita,Fines,,70,,,"
        "|Feb,Hematita,,,,10,,64"
        "|Jan,,Fines,,,,,63"
        "|(all),,Local,,,,,47%"
        "|(all),,,Aurora,,,Jan,62"
        "|(all),Concentrado,Fines,,,,,"
    )
    actuals = read(plan, csv(text), dropped=2)
    assert given(actuals) == {
        ("delivered", HEMATITE, FINES, 0): 70,
        ("at_port", HEMATITE): 10,
        ("stock_grade", HEMATITE, 0): 64,
        ("delivered_grade", FINES, 0, 0): 63,
        ("delivered_grade", LOCAL, 2, 0): 47,
        ("ship_grade", 0, 0): 62,
        ("sailed", 0): 0,
    }
    assert np.argwhere(actuals.left_empty).tolist() == [[CONCENTRATE, FINES, 2]]
    assert actuals.places["delivered", (CONCENTRATE, FINES, 2)] == "a.csv, line 7, column 5"
    assert actuals.place("ship_grade", 0) == "a.csv, line 6, column 8"
    assert len(actuals.places) == 8


@pytest.mark.parametrize(
    ("typed", "dropped", "expected"),
    [("Sim", 3, [1, 2]), ("yes", 1, [0, 0]), ("não", 2, [NOT_SAILED] * 2), ("feb", 3, [1, 1])],
)
def test_a_ship_sailed_as_planned_or_else_in_the_last_period(plan, typed, dropped, expected):
    actuals = read(plan, csv(f"Ship,Sailed|Aurora,{typed}|Boreal,{typed}"), dropped)
    assert actuals["sailed"].tolist() == expected


REFUSED = [
    ("Ore,Made|Hematite,1", "line 2, column 1: 'Hematite' is unknown. Did you mean 'Hematita'"),
    ("Ship,Sailed|Aurore,yes", "line 2, column 1: 'Aurore' is unknown"),
    ("Ore,Product,Delivered|Hematita,Fine,", "line 2, column 2: 'Fine' is unknown"),
    ("Ore,Made|,1", "line 2, column 2: 1 has no Primary"),
    (
        "Ore,Made|Hematita,1|hematita,2",
        "line 3, column 2: 2 is a second figure .* line 2, column 2",
    ),
    ("Ore,Period,Made|Hematita,Jan,1|Hematita,,2", "line 3, column 3: 2 is a second figure"),
    ("Ore,Period,Made|Hematita,,1|Hematita,Feb,2", "line 3, column 3: 2 is a second figure"),
    ("Period,Ore,Made|Jan,Hematita,1|,Itabirito,2", "line 3, column 1: Period is empty"),
    ("Ore,Period,Made|Hematita,Mar,1", "line 2, column 2: 'Mar' is not among .* Jan and Feb"),
    ("Ship,Sailed|Aurora,Mar", "line 2, column 2: 'Mar' is not among"),
    ("Ship,Sailed|Aurora,soon", "line 2, column 2: 'soon' is neither yes nor no"),
    ("Ship,Sailed,Fe|Aurora,no,64", "line 2, column 3: Aurora has an assay, but has not sailed"),
    ("Ship,Fe|Boreal,64", "line 2, column 2: Boreal has an assay, but has not sailed"),
    ("Ship,Product,Fe|Aurora,Local,64", "line 2, column 3: Aurora carries Fines"),
    ("Ship,Ore,Product,Delivered|Aurora,Hematita,Fines,9", "column 4: .* not by ship"),
    ("Ore,Product,Fe|Hematita,Fines,64", "line 2, column 3: the assay 64 may be of"),
    ("Ore,Si/Fe|Hematita,0.1", "line 2, column 2: Si/Fe is a formula"),
    ("Ore,Fe|Hematita,-999", "line 2, column 2: -999 cannot be an assay of Fe"),
    ("Ore,H2O|Hematita,100", "line 2, column 2: 100 cannot be an assay of H2O"),
    ("Ore,Parameter,Stock|Hematita,Fe,64", "line 1, column 2: parameters cannot run down"),
    ("Ore,Made|Hematita,#REF!", "line 2, column 2: .*#REF!"),
    ("Ore,Made (t)|Hematita,74000", "line 1, column 2: the unit 't' is not in the case's mass"),
    ("Actuals in t|Ore,Made|Hematita,74000", "line 1, column 1: the unit 'in t'"),
    ("Ore,Made,Unit|Hematita,74000,t", "line 2, column 3: the unit 't'"),
    ("Ore,Made (kt/month)|Hematita,74", "line 1, column 2: the unit 'kt/month'"),
    ("Ore,Stok|Hematita,1", "line 1, column 2: unknown column 'Stok'. Did you mean 'Stock'"),
    ("Ore,Made,Sold|Hematita,1,2", "line 1, column 3: unknown column 'Sold'"),
    ("Ore,Product|Hematita,Fines", "line 1: lacks a column"),
    ("Hematita,74", "a.csv: has no header row"),
    ("Ore,Made", "a.csv: has no rows of actuals"),
    ("Ore,Product,Left the mine|Hematita,Fines,9", "line 2, column 3: .* under 'Delivered'"),
    ("Ore,Final na mina|Hematita,9", "line 2, column 2: 9 is the stock at the mine alone"),
    ("Ore,At the mine,At the port,Stock|Hematita,9,1,9", "column 2: .* hold 10 kt together"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[text for text, _ in REFUSED])
def test_bad_actuals_are_refused_with_their_cell(plan, text, message):
    with pytest.raises(linoplan.InputError, match=message):
        read(plan, csv(text), dropped=2)


def test_the_masses_of_the_mine_are_read_where_they_can_mean_only_one_thing(plan, simple_plan):
    with_port = read(plan, csv("Ore,Closing at the mine,Closing at the port|Hematita,20,50"))
    assert given(with_port) == {("stock", HEMATITE): 70, ("at_port", HEMATITE): 50}
    no_port = read(simple_plan, csv("Ore,Product,Saída da mina,Final na mina|rich,A,40,60"))
    assert given(no_port) == {("delivered", 0, 0, 1): 40, ("stock", 0): 60}


def test_the_balance_shows_the_names_that_actuals_use(plan):
    table = balance(plan._solution)
    assert table.headings[2:] == [
        *("Opening at the mine", "Made", "Fed", "Left the mine", "Closing at the mine"),
        *("Opening at the port", "Railed", "Delivered from the port", "Closing at the port"),
    ]
    assert {"Shipped", "Closing", "Port closing"} < set(plan.table("balance").columns)


def test_a_balance_copied_from_the_report_is_refused_or_read_rightly(plan):
    table = balance(plan._solution)
    january = table.frame.set_axis(table.headings, axis=1).query("Period == 'Jan'")
    with pytest.raises(linoplan.InputError, match="what left the mine is not what was delivered"):
        read(plan, january)
    roll, _ = rolled(plan, january.drop(columns=["Left the mine", "Delivered from the port"]))
    assert roll.case["stock"].values == approx(roll_forward(plan).case["stock"].values)


# Warnings

DOUBTED = [
    ("Ore,Made|Hematita,74000", "line 2, column 2: 74,000 kt of Hematita is far beyond the 80 kt"),
    ("Ore,Stock|Hematita,64000", "line 2, column 2: 64,000 kt of Hematita is far beyond"),
    ("Ore,Fed|Itabirito,20", "line 2, column 2: .* from 20 kt of Itabirito is a yield that"),
    ("Ore,Product,Delivered,Made|Itabirito,Local,40,99", "column 3: 40 kt of Local .* the 20 kt"),
    ("Ore,Made,Opening stock|Hematita,70,60", "line 1, column 3 .* and was not read"),
    ("Ore,Fe|Hematita,0.65", "line 2, column 2: 0.65 is far from the case's assays of Fe"),
]


@pytest.mark.parametrize(("text", "message"), DOUBTED, ids=[text for text, _ in DOUBTED])
def test_an_unlikely_figure_draws_a_warning_with_its_cell(plan, text, message):
    roll, doubts = rolled(plan, csv(text))
    assert [doubt for doubt in doubts if re.search(message, doubt)]
    assert set(doubts) <= set(roll.notes)


def test_an_empty_delivery_beside_others_is_named_and_taken_as_planned(plan):
    rows = [TYPED[0][:3], ["Hematita", "Fines", None], ["Concentrado", "Fines", 1]]
    roll, doubts = rolled(plan, workbook(Realizado=rows))
    assert "cell C2: gives no mass of Hematita in Fines, so the planned" in doubts[0]
    assert roll.case["stock"][HEMATITE] == approx(roll_forward(plan).case["stock"][HEMATITE].item())


def test_what_left_the_mine_under_expedido_is_named(plan):
    january = plan.table("balance").query("Period == 'Jan' and Primary != 'All ores'")
    waiting = january[january["Port closing"] > 1].iloc[0]
    rows = [TYPED[0][:3], [waiting["Primary"], "Fines", round(waiting["Shipped"], 2)]]
    _, doubts = rolled(plan, workbook(Realizado=rows))
    assert re.search("cell C2: .* is what the plan has leaving the mine", doubts[0])


def test_a_stock_of_an_earlier_period_is_not_the_closing_one(plan):
    actuals = read(plan, csv("Ore,Period,Stock|Hematita,Jan,5|Hematita,Feb,7"), dropped=2)
    assert given(actuals) == {("stock", HEMATITE): 7}
    assert "line 2, column 3: '5' is of an earlier period" in str(actuals.warnings[0])


def test_a_mass_merged_over_two_ores_is_doubted(plan):
    rows = [["Ore", "Made"], ["Hematita", 70], ["Itabirito"]]
    (warning,) = read(plan, workbook(["B2:B3"], Sheet=rows)).warnings
    assert "B2 to B3: 70 is merged over 2 cells" in str(warning)


# The template


def fill_in_as_planned(path):
    """Gives how many cells were filled."""
    book = openpyxl.load_workbook(path)
    count = 0
    for sheet in book.worksheets[1:-1]:
        for heading, *cells in sheet.iter_cols(min_row=3):
            if re.search(", plan", heading.value):
                for cell in cells:
                    cell.offset(column=1).value = cell.value
                    count += cell.value is not None
    book.save(path)
    return count


def check_round_trip(plan, drop, language):
    options = {"drop": drop, "add": 1, "language": language}
    expected = roll_forward(plan, **options)
    actuals_template(plan, "a.xlsx", drop=drop, language=language)
    roll, doubts = rolled(plan, "a.xlsx", **options)
    assert roll.case.identical(expected.case)
    assert (roll.notes, doubts) == (expected.notes, [])

    cells_filled = fill_in_as_planned("a.xlsx")
    assert len(given(read(plan, "a.xlsx", drop))) == cells_filled > 0
    roll, doubts = rolled(plan, "a.xlsx", **options)
    xr.testing.assert_allclose(roll.case, expected.case, atol=1e-6)
    assert not doubts


@pytest.mark.parametrize(("drop", "language"), [(1, "en"), (2, "pt"), (3, "en")])
def test_a_template_left_empty_or_filled_as_planned_changes_nothing(plan, drop, language):
    check_round_trip(plan, drop, language)


def test_a_template_keeps_labels_that_look_like_something_else():
    case = two_ores(2, products=2, demand=40.0, production=5.0, production_grade=64.0)
    odd = {"primary": ["Total", "007"], "product": ["Ore", "(all)"], "parameter": ["Stock"]}
    check_round_trip(solve(case.assign_coords(odd).assign_attrs(mass_unit="bags")), 1, "en")


def test_a_template_has_only_what_the_case_has(plan, simple_plan):
    actuals_template(plan, "a.xlsx", drop=2)
    assert {"Making and feed", "Ships"} < set(openpyxl.load_workbook("a.xlsx").sheetnames)
    actuals_template(simple_plan, "a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames[1:-1] == ["Deliveries", "Stock", "Assays of deliveries"]
    assert list(book["Stock"].values)[2:4] == [
        ("Period", "Primary", "Stock, planned (kt)", "Stock (kt)", "Fe, planned", "Fe"),
        ("Q1", "rich", approx(50), None, approx(68), None),
    ]


def test_the_command_writes_a_template_and_spares_one_that_is_there(run, plan):
    plan.save("plan.nc")
    words = "template", "--actuals", "plan.nc", "-o"
    screen = run(*words, "a.xlsx", "--drop", "2", "--language", "pt").stdout
    assert "roll-forward plan.nc --actuals a.xlsx -o NEXT.xlsx --drop 2" in screen
    assert "Navios" in openpyxl.load_workbook("a.xlsx").sheetnames
    assert "may hold your work" in run(*words, "a.xlsx", status=2).output
    assert "End the name in .xlsx" in run(*words, "b.csv", status=2).output
    assert "Give 1 to 3" in run(*words, "b.xlsx", "--drop", "4", status=2).output
    assert "--example does not go" in run(*words, "b.xlsx", "--example", status=2).output
    assert "--drop needs" in run("template", "-o", "b.xlsx", "--drop", "2", status=2).output
