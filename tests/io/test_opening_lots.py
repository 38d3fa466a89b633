"""The sheet Opening lots: written, read as a planner types it, and checked."""

import numpy as np
import openpyxl
import pytest
import xarray as xr
from cases import two_ores
from clean_tables import CLEAN, cell_warnings, edited, place, refusal, write

import linoplan
from linoplan.examples.templates import write_template

pytestmark = pytest.mark.filterwarnings("ignore::linoplan.LinoplanWarning")
LOTS = "Opening lots"
HEADER = "Primary,Lot,Mass,At the port,Age,Cost,Fe,P"
ROWS = "Rich,stock,20,5,2,37.5,66.2,0.035\nRich,Dec,40,,1,38,67.1,0.035\nMid,Dec,40,,,,64.2,0.048"
SAVED = [
    ("case.nc", "en"),
    ("case.xlsx", "en"),
    ("case.xlsx", "pt"),
    ("case", "en"),
    ("case", "pt"),
]


def with_lots(names, **changes):
    """A lot of the rich ore for each name, and an imposed blend of each."""
    count = len(names)
    case = two_ores(periods=2, stock=None, stock_grade=None).assign(
        opening_primary=("opening", ["rich"] * count),
        opening_origin=("opening", names),
        opening_mass=("opening", np.arange(count) + 10.5),
        opening_grade=(("opening", "parameter"), np.arange(count)[:, None] / 7 + 64),
        imposed_primary=("imposed", ["rich"] * count),
        imposed_origin=("imposed", names),
        imposed_product=("imposed", ["A"] * count),
        imposed_period=("imposed", ["Q2"] * count),
        imposed_mass=("imposed", [1.0] * count),
    )
    return case.assign(changes)


def through(case, path, language="en"):
    linoplan.save(case, path, language=language)
    return linoplan.load(path)


def lots_in(case):
    return case[[name for name in case.data_vars if name.startswith("opening_")]]


@pytest.mark.parametrize(("name", "language"), SAVED)
def test_lots_of_any_name_come_back_exactly(tmp_path, name, language):
    names = ["stock", "Q4", "2027-01", "Jan/27", "1", "007", "Estoque", "Total", "1º Trim.", "=A"]
    case = with_lots(names, opening_age=3, opening_port_mass=("opening", np.arange(10.0)))
    case = case.assign(ship_product=("ship", ["A"]), ship_cargo=5.0, ship_waited=("ship", [2.0]))
    case = case.assign_coords(ship=["S"])
    xr.testing.assert_identical(through(case, tmp_path / name, language), case)


@pytest.mark.parametrize(
    "grade", [((), 64.0), ("opening", [64.0, 65.0]), ("parameter", [1.0, 2.0, 3.0])]
)
def test_grades_keep_their_dimensions_and_parameters_their_names(tmp_path, grade):
    case = with_lots(["a", "b"]).drop_dims("parameter").assign(opening_grade=grade)
    case = case.assign_coords(parameter=["Cost", "Idade", "Notes"])
    xr.testing.assert_identical(through(case, tmp_path / "case"), case)


def test_the_portuguese_table(tmp_path):
    linoplan.save(with_lots(["stock"]), tmp_path, language="pt")
    assert (tmp_path / "lotes_iniciais.csv").read_text("utf-8-sig").splitlines() == [
        "Produto primário;Lote;Massa;No porto;Idade;Custo;Fe",
        "rich;Estoque;10,5;;;;64",
    ]


@pytest.mark.parametrize(
    ("periods", "name", "language"),
    [
        (["Q1", "Q2", "Q3"], "case.xlsx", "pt"),
        (["2027-01", "2027-02", "2027-03"], "case", "en"),
        (["Jan/27", "Fev/27", "Mar/27"], "case", "pt"),
        (["1", "2", "3"], "case.xlsx", "en"),
    ],
)
def test_a_rolled_case_comes_back_with_no_warning(tmp_path, periods, name, language):
    """It leaves 0.01 kt of one lot, beside hundreds of another."""
    case = two_ores(periods=3, stock=[50.01, 50.0], production=200.0, min_production=200.0)
    case = case.assign(production_grade=("primary", [68.0, 62.0]), production_cost=3.0)
    case = case.assign(holding_cost=0.1).rename(quarter="period").assign_coords(period=periods)
    case = linoplan.edit.impose(case, "rich", "stock", "A", periods[0], 50)
    plan = linoplan.solve(case)
    assert plan.warnings == []
    rolled = linoplan.roll_forward(plan, add=0).case
    assert set(rolled["opening_origin"].values) >= {"stock", periods[0]}
    loaded = through(rolled, tmp_path / name, language)
    xr.testing.assert_identical(loaded, rolled)
    assert linoplan.check(loaded).warnings == []


def test_last_years_lot_is_not_this_years_period(load):
    lots = "Ore,Lot,Mass,Age\nRich,Jan/27,20,12\nRich,Mar,40,10"
    imposed = edited("Imposed blends", "stock,Prem,Jan,5", "jan/27,Prem,Jan,5\n,Mar-1,Prem,Feb,6")
    case = load({LOTS: lots} | imposed)
    assert case["opening_origin"].values.tolist() == ["Jan/27", "Mar"]
    assert case["imposed_origin"].values.tolist() == ["Jan/27", "Mar-1"]
    assert "2 opening lots" in repr(linoplan.check(case))


def test_a_dataset_spells_a_lot_as_it_first_came():
    case = with_lots(["Old pile ", "STOCK"], imposed_origin=("imposed", ["old PILE", "Stock"]))
    solved = linoplan.solve(case).case
    assert solved["opening_origin"].values.tolist() == ["Old pile", "stock"]
    assert solved["imposed_origin"].values.tolist() == ["Old pile", "stock"]


TYPED = {
    "title, notes and totals": (
        "Opening lots at 31 December (kt)\n\n"
        f"{HEADER},Notes\nRich,stock,20,5,2,37.5,66.2,0.035,by the gate\n,Dec,40,,1,38,67.1,0.035\n"
        ",Total,60,5,,,66.8,0.035\nMid,Dec,40,,,,64.2,0.048\nMid total,,40\nTotal,,100,5\n"
        "Source: survey"
    ),
    "ores as headings": (
        f"{HEADER}\nRich\n,stock,20,5,2,37.5,66.2,0.035\n,Dec,40,,1,38,67.1,0.035\n"
        "Mid\n,Dec,40,,,,64.2,0.048"
    ),
    "units in headings": (
        f"Ore,Origin,Mass (kt),Port mass [kt],Age (months),Cost (US$/kt),Fe (%),P %\n{ROWS}"
    ),
    "a row of units": f"{HEADER}\n,,kt,kt,meses,R$/kt,%,%\n{ROWS}",
    "Portuguese": (
        "P,FE,minério,LOTE,massa,no porto,idade,custo\n"
        '"0,035","66,2",rich,Estoque,20,5,2,"37,5"\n"0,035","67,1%",RICH,Dec,40,,1,38\n'
        '"0,048","64,2",Mid,dec,40'
    ),
    "transposed": (
        "Primary,Rich,Rich,Mid\nLot,stock,Dec,Dec\nMass,20,40,40\nAt the port,5\nAge,2,1\n"
        "Cost,37.5,38\nFe,66.2,67.1,64.2\nP,0.035,0.035,0.048"
    ),
}


@pytest.fixture(scope="module")
def clean_lots(tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("lots") / "case", CLEAN | {LOTS: f"{HEADER}\n{ROWS}"})
    return linoplan.load(folder)


def test_each_column_is_read(clean_lots):
    assert clean_lots["opening_primary"].values.tolist() == ["Rich", "Rich", "Mid"]
    assert clean_lots["opening_origin"].values.tolist() == ["stock", "Dec", "Dec"]
    assert clean_lots["opening_mass"].values.tolist() == [20, 40, 40]
    np.testing.assert_array_equal(clean_lots["opening_port_mass"], [5, np.nan, np.nan])
    np.testing.assert_array_equal(clean_lots["opening_age"], [2, 1, np.nan])
    np.testing.assert_array_equal(clean_lots["opening_cost"], [37.5, 38, np.nan])
    assert clean_lots["opening_grade"].sel(parameter="Fe").values.tolist() == [66.2, 67.1, 64.2]


@pytest.mark.parametrize("manner", TYPED)
def test_lots_as_a_planner_types_them(load, clean_lots, manner):
    case = load({LOTS: TYPED[manner]})
    xr.testing.assert_identical(lots_in(case), lots_in(clean_lots))
    assert cell_warnings(case) == cell_warnings(load({}))


def test_an_ore_merged_over_its_lots_and_their_total(tmp_path, clean_lots):
    rows = ROWS.replace("\nRich", "\n").replace("\nMid", "\n,Subtotal,60\nMid")
    tables = CLEAN | {LOTS: f"{HEADER}\n{rows}"}
    path = write(tmp_path / "a.xlsx", tables, lambda book: book[LOTS].merge_cells("A2:A4"))
    xr.testing.assert_identical(lots_in(linoplan.load(path)), lots_in(clean_lots))


@pytest.mark.parametrize(
    ("old", "new", "cell", "words"),
    [
        ("Mid,Dec", "Midd,Dec", (4, 1), "unknown primary 'Midd'"),
        ("Mid,Dec", "Mid,jan", (4, 2), "'Jan' is a period of the case"),
        ("20,5,", "20,25,", (2, 4), "the whole lot is only 20 kt"),
        ("Mid,Dec", "Rich,DEC", (4, 2), "the lot 'Dec' of Rich is given twice"),
        ("Mid,Dec,40", "Mid,Dec,", (4, 3), "is not given"),
        ("Mid,Dec", "Mid,", (4, 2), "is not given"),
        ("67.1", "n.d.", (3, 7), "'n.d.'"),
        ("Mass", "Mass (t)", (1, 3), "is not in the case's mass unit"),
        ("Age", "Age (days)", (1, 5), "That is in months."),
        ("Age", "Age (kt)", (1, 5), "That is in months."),
        (",Fe,", ",FeT,", (1, 7), "unknown parameter 'FeT'"),
        (",P", ",fe", (1, 8), "duplicate column 'fe'"),
        ("At the port", "At the prot", (1, 4), "Did you mean 'At the port'"),
    ],
)
def test_an_error_names_its_cell(load, form, old, new, cell, words):
    message = refusal(load, {LOTS: f"{HEADER}\n{ROWS}".replace(old, new)})
    assert any(place(form, LOTS, *cell) in line and words in line for line in message.splitlines())


def test_a_missing_grade_names_its_cell(load, form):
    tables = {LOTS: f"{HEADER}\n{ROWS}".replace("67.1", "")} | edited("Stock grades", "66.8", "")
    message = refusal(load, tables)
    assert place(form, LOTS, 3, 7) in message and "is missing, but this lot (40 kt)" in message


def test_a_measure_that_differs_is_noted_at_its_cell(load, form):
    lots = f"{HEADER}\n{ROWS}".replace("Mid,Dec,40,,,,64.2", "Mid,Dec,50,,,,64")
    scaled, shifted = (note for note in cell_warnings(load({LOTS: lots})) if "lots" in note)
    assert scaled.startswith(place(form, "Primaries", 4, 3)) and "add up to 50 kt" in scaled
    assert shifted.startswith(place(form, "Stock grades", 3, 2)) and "mix to 64," in shifted


def test_a_lot_in_tonnes_is_doubted_and_a_small_one_is_not(load, form):
    lots = "Ore,Lot,Mass\nRich,a,0.01\nRich,b,0.02\nRich,stock,59.97\nMid,a,40000"
    (doubt,) = (note for note in cell_warnings(load({LOTS: lots})) if "far from" in note)
    assert doubt.startswith(place(form, LOTS, 5, 3))


def test_a_wait_is_in_the_periods_of_the_case(load):
    ships = "Ship,Product,Cargo,Demurrage,Waited (months)\nS1,Prem,10,2,1"
    case = load({"Ships": ships})
    assert case["ship_waited"].item() == 1
    assert "That is in months." in refusal(load, {"Ships": ships.replace("months", "weeks")})
    case["ship_waited"].attrs["units"] = "days"
    with pytest.raises(linoplan.InputError, match="does not fit ship_waited"):
        linoplan.check(case)


def test_the_template_has_the_sheet_and_explains_it(tmp_path):
    write_template(tmp_path / "a.xlsx", "quarter", "pt", filled=True)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    explained = [name for name, _ in book.worksheets[0].values]
    assert {"Lotes iniciais", "No porto", "Uma coluna para cada parâmetro"} <= set(explained)
    ore = book["Primários"]["A4"].value
    book["Lotes iniciais"].append([ore, "Pilha 1", 30, 10, 1, 5, 66.5])
    book.save(tmp_path / "a.xlsx")
    case = linoplan.load(tmp_path / "a.xlsx")
    assert case["opening_port_mass"].item() == 10
    assert case["opening_grade"].sel(parameter="Fe").item() == 66.5


def test_the_drop_down_of_origins_offers_the_lots(tmp_path):
    linoplan.save(with_lots(["stock", "Old"]), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    rules = book["Imposed blends"].data_validations.dataValidation
    (source,) = (rule.formula1 for rule in rules if "B4" in rule.sqref)
    choices = book["Lists"][source.partition("!")[2].replace("$", "")]
    assert [cell.value for (cell,) in choices] == ["stock", "Old", "Q1", "Q2"]


def test_own_data_with_one_dimension_twice_is_refused(load, form):
    message = refusal(load, {"Own data": "Item,Value,product,product\nswap,1,Prem,Std"})
    assert place(form, "Own data", 1, 4) in message and "duplicate column 'product'" in message
