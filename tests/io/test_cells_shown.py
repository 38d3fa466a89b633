"""A cell is what it shows and what it holds, and one with no value to trust is never read."""

import re
import zipfile

import pytest
from clean_tables import CLEAN, cell_warnings, edited, place, refusal, write
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import linoplan


def raised(text):
    return TextBlock(InlineFont(vertAlign="superscript"), text)


def struck(text):
    return TextBlock(InlineFont(strike=True), text)


@pytest.fixture
def with_cell(tmp_path):
    def load(sheet, cell, value, form="General", **tables):
        def change(book):
            book[sheet][cell] = CellRichText(value) if isinstance(value, list) else value
            book[sheet][cell].number_format = form

        return linoplan.load(write(tmp_path / "case.xlsx", CLEAN | tables, change))

    return load


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return linoplan.load(write(tmp_path_factory.mktemp("clean") / "case.xlsx", CLEAN))


@pytest.mark.parametrize(
    "cell",
    [
        ("Demand", "B2", 80, "#,##0.00"),
        ("Demand", "B2", 80, '_-* #,##0.00_-;\\-* #,##0.00_-;_-* "-"??_-;_-@_-'),
        ("Demand", "B2", 80, "[Blue]#,##0;[Red](#,##0)"),
        ("Demand", "B2", 80, "0.00E+00"),
        ("Demand", "B2", 80, "[>=1000]#,##0,;0"),
        ("Demand", "B2", 80, '0.00,"k"'),
        ("Demand", "B2", 80, '0 "kt"'),
        ("Blend matrix", "B2", 1, '"Sim";;"Não"'),
        ("Stock grades", "B2", 66.8, "0.0\\%"),
        ("Primaries", "B3", 1, '"T"0'),
        ("Demand", "A2", ["Prem", raised("1")]),
        ("Products", "A2", [raised("*"), "Prem"]),
        ("Primaries", "B3", ["T1", raised("(a)")]),
        ("Primaries", "C1", ["Stock", raised("2"), " (10", raised("3"), " t)"]),
        ("Demand", "B1", ["Jan", raised("1,2")]),
        ("Demand", "B2", ["8", TextBlock(InlineFont(b=True), "0")]),
        ("Demand", "A6", ["As agreed with the ", struck("old"), " buyer"]),
    ],
)
def test_what_is_understood(with_cell, clean, cell):
    case = with_cell(*cell)
    assert case.identical(clean)
    assert not cell_warnings(case)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (("Demand", "B2", 80000, "#,##0,"), "holds 80000, but its format"),
        (("Demand", "B2", 80000, '0.0,," Mt"'), "another scale"),
        (("Demand", "B2", 80000, "[>=1000]#,##0,;0"), "another scale"),
        (("Demand", "B2", 80, '0"000"'), "another scale"),
        (("Demand", "B2", 805, "0\\.0"), "another scale"),
        (("Demand", "B2", 80, '0"%"'), "is a percentage"),
        (("Demand", "B2", ["80", raised("1")]), "mark '1' on '80'"),
        (("Demand", "B2", [raised("2"), "80"]), "mark '2' on '80'"),
        (("Demand", "B2", ["10", raised("3")]), "mark '3' on '10'"),
        (("Stock grades", "B2", ["66,8", raised("1"), "%"]), "mark '1'"),
        (("Demand", "B2", [struck("75"), " 80"]), "struck-out part '75'"),
        (("Products", "A2", [struck("Old"), "Prem"]), "struck-out part 'Old'"),
        (("Demand", "B1", [struck("Dec"), "Jan"]), "struck-out part 'Dec'"),
        (("Own data", "B2", "=1+1"), "no saved value"),
    ],
)
def test_what_is_named(with_cell, cell, message):
    with pytest.raises(linoplan.InputError, match=f"'{cell[0]}', cell {cell[1]}: .*{message}"):
        with_cell(*cell)


IN_DOLLARS = {"Settings": CLEAN["Settings"] + "\nMoney unit,US$/t"}


@pytest.mark.parametrize(
    ("sheet", "form", "unit"),
    [
        ("Production costs", '"R$" #,##0.00', "R$"),
        ("Production costs", "_-[$R$-416]\\ * #,##0.00_-;\\-[$R$-416]\\ * #,##0.00_-", "R$"),
        ("Production costs", "R\\$\\ 0.00", "R$"),
        ("Production costs", "#,##0.00\\ [$€-407]", "€"),
        ("Production costs", "[$CHF] 0", "CHF"),
        ("Production costs", '"US$" 0 "/kt"', "US$ /kt"),
        ("Production costs", '"US$" 0 "mil"', "US$ mil"),
        ("Demand", '0 "t"', "t"),
        ("Demand", '0" mil"', "mil"),
        ("Demand", '0 "kt/year"', "kt/year"),
        ("Demand", '"US$" 0', "US$"),
    ],
)
def test_a_unit_in_a_format_has_to_agree(with_cell, sheet, form, unit):
    with pytest.raises(linoplan.InputError, match=re.escape(f"cell B2: the unit '{unit}'")):
        with_cell(sheet, "B2", 38, form, **IN_DOLLARS)


def test_a_unit_in_a_format_has_to_agree_with_its_heading(with_cell):
    with pytest.raises(linoplan.InputError, match=r"ppm.*cell C2|cell C2.*ppm"):
        with_cell("Stock grades", "C2", 35, '0 "ppm"', **edited("Stock grades", ",P\n", ",P (%)\n"))


@pytest.mark.parametrize("form", ['"US$" 0.00', "[$USD] 0", '"$"#,##0', "[$$-409]0", '0 "US$/t"'])
def test_the_currency_of_the_case_in_a_format(with_cell, clean, form):
    case = with_cell("Production costs", "B2", 38, form, **IN_DOLLARS)
    assert case.production_cost.equals(clean.production_cost)
    assert not cell_warnings(case)


@pytest.mark.parametrize("error", ["#N/A", " #n/d", "#VALOR!", "#NÚM!", "#¡REF!", "Err:502"])
@pytest.mark.parametrize(
    ("sheet", "old", "row", "column"),
    [
        ("Demand", "81", 2, 3),
        ("Products", "Std,road", 3, 1),
        ("Primaries", "T2", 5, 2),
        ("Own data", "2", 3, 2),
    ],
)
def test_an_error_saved_as_text(load, form, error, sheet, old, row, column):
    message = refusal(load, edited(sheet, old, error))
    assert re.search(rf"{place(form, sheet, row, column)}: .*the error {error.strip()}", message)


def test_an_error_as_a_unit_is_named(load, form):
    case = load({"Parameters": "Parameter,Unit\nFe,%\nP,#N/A"})
    assert any(w.startswith(place(form, "Parameters", 3, 2)) for w in cell_warnings(case))


def test_a_label_may_look_like_an_error(load):
    assert "#N/A" in load(edited("Products", "Std,road", "Std,road\n'#N/A,road")).product


def with_formula(folder, cell, asks_recalculation):
    """As other programs than openpyxl write one, in the place of Prem's demand in January."""
    plain = write(folder / "plain.xlsx", CLEAN)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(folder / "case.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b'<c r="B2" t="n"><v>80</v></c>', cell.encode())
            if not asks_recalculation:
                xml = xml.replace(b'fullCalcOnLoad="1"', b"")
            new.writestr(name, xml)
    return linoplan.load(folder / "case.xlsx")


@pytest.mark.parametrize(
    ("cell", "asks_recalculation"),
    [
        ('<c r="B2" t="str"><f>C2-1</f></c>', False),
        ('<c r="B2"><f>C2-1</f><v/></c>', False),
        ('<c r="B2"><f t="shared" si="0"/></c>', False),
        ('<c r="B2"><f>C2-1</f><v>0</v></c>', True),
        ('<c r="B2" t="str"><f>C2-1</f><v>0</v></c>', True),
        ('<c r="B2" t="str"><f>C2-1</f><v></v></c>', True),
    ],
)
def test_a_formula_that_was_never_calculated(tmp_path, cell, asks_recalculation):
    with pytest.raises(linoplan.InputError, match=r"cell B2: .*no saved value"):
        with_formula(tmp_path, cell, asks_recalculation)


@pytest.mark.parametrize(
    ("cell", "demand"),
    [
        ('<c r="B2"><f>C2-81</f><v>0</v></c>', 0),
        ('<c r="B2" t="str"><f>""</f><v></v></c>', -1),
    ],
)
def test_a_formula_may_give_zero_or_nothing(tmp_path, cell, demand):
    assert with_formula(tmp_path, cell, False).demand.fillna(-1).values[0, 0] == demand
