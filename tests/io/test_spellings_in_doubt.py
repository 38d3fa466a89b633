"""What may be meant otherwise than it is read is named, with advice that works."""

import pickle

import pytest
from clean_tables import CLEAN, cell_warnings, edited, place, refusal, write

import linoplan

RATIO = {"Parameters": "Parameter,Formula\nFe,\nP,\nP/Fe,P / Fe\nP in Fe,100 P / Fe"}


def with_merged(tmp_path, sheet, cells, tables):
    def change(book):
        book[sheet].merge_cells(cells)

    return linoplan.load(write(tmp_path / "case.xlsx", CLEAN | tables, change))


@pytest.mark.parametrize(
    ("sheet", "cells", "tables", "expected"),
    [
        ("Primaries", "C3:C4", {}, "C3 to C4: 60 is merged over 2 cells"),
        ("Demand", "B2:D2", {}, "B2 to D2: 80 is merged over 3 cells"),
        ("Terminals", "B2:C3", {}, "B2 to C3: 210 is merged over 4 cells"),
        (
            "Primaries",
            "B3:C3",
            {"Primaries": "Primary,Rich,Mid,Poor\nTerminal,T1,T1,T2\nStock,300.5,,120"},
            "B3 to C3: 300.5 is merged over 2 cells",
        ),
    ],
)
def test_a_merged_mass_draws_a_warning(tmp_path, sheet, cells, tables, expected):
    warnings = cell_warnings(with_merged(tmp_path, sheet, cells, tables))
    (warning,) = [warning for warning in warnings if "merged" in warning]
    assert warning.startswith(f"sheet {sheet!r}, cell {expected}")


@pytest.mark.parametrize(
    ("sheet", "cells", "tables"),
    [
        ("Production costs", "B2:D3", {}),
        ("Stock grades", "C2:C3", {}),
        ("Primaries", "B3:B4", edited("Primaries", "Mid,T1,40", "Mid,T1,60")),
        ("Demand", "A2:A3", {"Demand": "Product,Month,Demand\nPrem,Jan,80\nPrem,Feb,80"}),
        ("Production", "B2:D2", edited("Production", "Rich,50", "Rich,0")),
        (
            "Production and stock",
            "C2:E2",
            {"Production and stock": "Primary,Item,Jan,Feb,Mar\nRich,Max stock,90"},
        ),
    ],
)
def test_what_does_not_add_up_may_be_merged(tmp_path, sheet, cells, tables):
    warnings = cell_warnings(with_merged(tmp_path, sheet, cells, tables))
    assert not [warning for warning in warnings if "merged" in warning]


def test_a_ratio_as_a_percentage_is_refused(load, form):
    tables = RATIO | {"Specifications": "Product,Item,P/Fe\nPrem,Upper,0.1%"}
    message = refusal(load, tables)
    assert place(form, "Specifications", 2, 3) in message
    assert "'0.1%' is a percentage, but P/Fe is a ratio" in message


def test_a_ratio_formatted_as_a_percentage_is_refused(tmp_path):
    def change(book):
        book["Specifications"]["C2"].number_format = "0%"

    tables = CLEAN | RATIO | {"Specifications": "Product,Item,P/Fe\nPrem,Upper,0.4"}
    with pytest.raises(linoplan.InputError, match=r"cell C2.*'40%' is a percentage"):
        linoplan.load(write(tmp_path / "case.xlsx", tables, change))


@pytest.mark.parametrize(
    ("table", "is_doubtful"),
    [
        ("Product,Item,P/Fe (%)\nPrem,Upper,0.001", True),
        ("Grades in %\nProduct,Item,P/Fe\nPrem,Upper,0.001", False),
        ("Product,Item,P in Fe\nPrem,Upper,0.1%", False),
    ],
)
def test_a_ratio_under_a_percent_sign(load, table, is_doubtful):
    warnings = cell_warnings(load(RATIO | {"Specifications": table}))
    assert any("plain ratio" in warning for warning in warnings) == is_doubtful


@pytest.mark.parametrize(
    ("table", "cell"),
    [
        ("Item,Jan,Feb,Mar\nEstoque no porto,50", (2, 1)),
        ("Month,Port stock (kt)\nJan,50", (1, 2)),
    ],
)
def test_port_stock_may_be_meant_as_ore_at_the_port(load, form, table, cell):
    case = pickle.loads(pickle.dumps(load({"Logistics": table})))
    (warning,) = [warning for warning in cell_warnings(case) if "already there" in warning]
    assert warning.startswith(place(form, "Logistics", *cell))
    assert "Call it 'Port stock capacity'" in warning
    assert "under 'At the port' in 'Opening lots'" in warning


def test_port_stock_capacity_is_clear(load):
    case = load({"Logistics": "Item,(all)\nPort stock capacity,50"})
    assert cell_warnings(case) == cell_warnings(load({}))


def with_demand(tmp_path, rows, tables=None):
    """The demand is written as it is typed, so that 1.050 keeps its last zero."""
    tables = CLEAN | {"Imposed blends": None, "Ships": None} | (tables or {})
    folder = write(tmp_path / "case", tables)
    (folder / "Demand.csv").write_text(f"Product,Jan,Feb,Mar\n{rows}\n")
    return linoplan.load(folder)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Prem,900,1.050,950", "'1.050' is read as 1.05, though the other values suggest 1050"),
        ("Prem,1.100,1.050,1.000", "'1.050' is read as 1.05"),
        ('Prem,2,"1,050",3', "'1,050' is read as 1050, though the other values suggest 1,05"),
    ],
)
def test_a_number_that_its_neighbours_read_otherwise_draws_a_warning(tmp_path, rows, expected):
    warnings = cell_warnings(with_demand(tmp_path, rows))
    start = f"Demand.csv, line 2, column 3: {expected}"
    assert any(warning.startswith(start) for warning in warnings)


@pytest.mark.parametrize(
    ("rows", "tables"),
    [
        ("Prem,2,1.050,3", {}),
        ("Prem,900,1.05,950", {}),
        ("Prem,900,1.050,950", {"Settings": "Item,Value\nDecimal mark,."}),
    ],
)
def test_a_decimal_that_is_clear_is_not_doubted(tmp_path, rows, tables):
    case = with_demand(tmp_path, rows, tables)
    assert case["demand"].sel(product="Prem", month="Feb") == 1.05
    assert not [warning for warning in cell_warnings(case) if "is read as" in warning]


def test_a_point_among_tables_with_decimal_commas_is_refused(tmp_path):
    (tmp_path / "primaries.csv").write_text("Primary;Stock\nOre;2500,5\n")
    (tmp_path / "products.csv").write_text("Product\nFines\n")
    (tmp_path / "demand.csv").write_text("Product,Q1,Q2\nFines,900,1.050\n")
    with pytest.raises(linoplan.InputError, match=r"line 2, column 3.*'1\.050' is ambiguous"):
        linoplan.load(tmp_path)


@pytest.mark.parametrize("sheet", ["Stock grades", "Production grades"])
@pytest.mark.parametrize(
    ("text", "advice", "typed"),
    [
        ("<0,005", "such as 0,005.", "0,005"),
        ("≤ 0.02", "such as 0.02.", "0.02"),
        ("n.d.", "Type 0 if none was detected", "0"),
        ("<LD", "Type 0 if none was detected", "0"),
        ("-", "Type 0 if none was detected", "0"),
    ],
)
def test_the_advice_for_an_assay_that_is_no_number_works(load, sheet, text, advice, typed):
    message = refusal(load, edited(sheet, "0.035", f'"{text}"'))
    assert advice in message
    assert "empty" not in message
    linoplan.check(load(edited(sheet, "0.035", f'"{typed}"')))


@pytest.mark.parametrize(
    "tables",
    [edited("Specifications", "0.05", "<0.05"), edited("Ships", "Prem,10", "Prem,tbc")],
)
def test_no_advice_empties_a_limit_or_a_value_that_is_required(load, tables):
    assert "empty" not in refusal(load, tables)
