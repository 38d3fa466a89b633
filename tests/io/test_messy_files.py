"""Files as people really save them give the clean file's case, or a message with the place."""

import datetime
import re
import zipfile

import openpyxl
import pytest
import xarray as xr
import xlsxwriter

import linoplan

CLEAN = {
    "periods": "Quarter\nQ1\nQ2\n",
    "parameters": "Parameter\nFe\nP\n",
    "primaries": "Primary,Family,Terminal,Stock\nItabirão,LO,TC1,1037\n007,LO,TC1,2500.5\nNA,LO,,0\n",
    "stock_grades": "Primary,Fe,P\nItabirão,66.28,0.055\n007,62.5,0.07\n",
    "products": "Product,Family,Transport\nA,LO,rail\nB,LO,road\n",
    "demand": "Product,Q1,Q2\nA,1200,300\nB,50,50\n",
    "specifications": "Product,Item,Fe,P\nA,Target,65.1,0.06\nA,Grade priority,MC,PI\nB,Target,63,\n",
    "blend_matrix": "Primary,A,B\nItabirão,1,0\n007,1,1\n",
}


def brazilian(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


def replacing(replacements):
    def change(text):
        for old, new in replacements.items():
            text = text.replace(old, new)
        return text

    return change


def in_each_line(change):
    return lambda text: "".join(f"{change(line)}\n" for line in text.splitlines())


@pytest.fixture
def folder(tmp_path_factory):
    def write(change=str, encoding="utf-8", **tables):
        path = tmp_path_factory.mktemp("case")
        for name, text in (CLEAN | tables).items():
            if text is not None:
                (path / f"{name}.csv").write_bytes(change(text).encode(encoding))
        return path

    return write


@pytest.fixture
def clean(folder):
    return linoplan.load(folder())


def test_the_clean_tables(clean):
    assert clean.primary.values.tolist() == ["Itabirão", "007", "NA"]
    assert clean.stock.values.tolist() == [1037, 2500.5, 0]
    assert clean.stock_grade.values[0].tolist() == [66.28, 0.055]
    assert clean.grade_priority.values.tolist() == [["MC", "PI"], ["", ""]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(folder, clean, encoding):
    assert linoplan.load(folder(encoding=encoding)).identical(clean)


PORTUGUESE = {
    "Primary": "Produto Primário",
    "Product": "PRODUTO FINAL",
    "Family": "familia",
    "Stock": "Estoque inicial (kt)",
    "Transport": "Transporte",
    "Quarter": "Trimestre",
    "rail": "Ferroviário",
    "road": "RODOVIARIO",
    "MC": "Muito Crítico",
    "PI": "pouco importante",
    "Target": "Meta",
    "Grade priority": "Prioridade",
    ",1,0": ",Sim,Não",
    ",1,1": ",sim,S",
}
SAME_IN_EVERY_TABLE = {
    "semicolons": replacing({",": ";"}),
    "tabs": replacing({",": "\t"}),
    "windows lines": replacing({"\n": "\r\n"}),
    "old mac lines": replacing({"\n": "\r"}),
    "sep line": lambda text: f"sep=;\n{brazilian(text)}",
    "decimal commas": brazilian,
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "thousands points": lambda text: re.sub(r"\b(\d)(\d{3})\b", r"\1.\2", brazilian(text)),
    "thousands commas": replacing({"1037": '"1,037"', "2500.5": '"2,500.5"', "1200": '"1,200"'}),
    "thousands spaces": replacing({"1037": "1\u00a0037", "2500.5": "2 500.5"}),
    "title rows": lambda text: f"Plano 2027\n\nrevisão 3\n{text}",
    "empty rows": replacing({"\n": "\n\n,,\n"}),
    "empty columns": in_each_line(lambda line: f",{line.replace(',', ',,', 1)},"),
    "notes rows": lambda text: f"{text}\nFonte: PCP\n* valores preliminares\n",
    "stray spaces": in_each_line(lambda line: f" {line.replace(',', ' , ')} "),
    "percent signs": lambda text: (
        brazilian(text).replace("66,28", "66,28%").replace("65,1", "65,1 %")
    ),
    "portuguese": replacing(PORTUGUESE),
}


@pytest.mark.parametrize("form", SAME_IN_EVERY_TABLE)
def test_forms_of_all_tables(folder, clean, form):
    change = SAME_IN_EVERY_TABLE[form]
    xr.testing.assert_identical(linoplan.load(folder(change)), clean)


SAME_IN_ONE_TABLE = {
    "totals": {
        "demand": "Product,Q1,Q2,Total\nA,1200,300,1500\nB,50,50,100\nTOTAL,1250,350,1600\n"
    },
    "total of a list": {"primaries": CLEAN["primaries"] + "Total,,,3537.5\n"},
    "a row of units": {"demand": "Product,Q1,Q2\n,kt,(kt)\nA,1200,300\nB,50,50\n"},
    "notes column": {"demand": "Product,Q1,Q2,Obs.\nA,1200,300,firme\nB,50,50,\n"},
    "case and accents": {"stock_grades": "PRIMARY,FE (%),p\nITABIRAO,66.28,0.055\n007,62.5,0.07\n"},
    "a family's case": {"products": "Product,Family,Transport\nA,lo,Rail\nB,Lo,road\n"},
    "quarters in portuguese": {"demand": "Product,1º Trim.,2° trimestre\nA,1200,300\nB,50,50\n"},
    "a label that was merged": {
        "specifications": CLEAN["specifications"].replace("A,Grade", ",Grade")
    },
    "a default row": {"demand": "Product,Q1,Q2\nA,1200,300\n(all),50,50\n"},
    "portuguese file names": {"demand": None, "3 - Demanda": CLEAN["demand"]},
    "no lists of periods and parameters": {"periods": None, "parameters": None},
    "a unit after a mass": {"primaries": CLEAN["primaries"].replace("2500.5", "2500.5 kt")},
}


@pytest.mark.parametrize("form", SAME_IN_ONE_TABLE)
def test_forms_of_one_table(folder, clean, form):
    xr.testing.assert_identical(linoplan.load(folder(**SAME_IN_ONE_TABLE[form])), clean)


@pytest.mark.parametrize(
    "header", ["jan/27,fev/27", "01/01/2027,01/02/2027", "Janeiro,Feb", "M1,M2"]
)
def test_months_in_other_spellings(folder, header):
    months = {"periods": "Mês\n2027-01-01\n2027-02-01\n", "demand": f"Product,{header}\nA,1,2\n"}
    assert linoplan.load(folder(**months)).demand.sel(month="2027-02-01", product="A") == 2


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"demand": "Product;Q1;Q2\nA;1.037;300\n"},
            "demand.csv, line 2, column 2: demand[product=A, quarter=Q1]: '1.037' is ambiguous",
        ),
        ({"stock_grades": "Primary;Fe;P\nItabirão;66,28;1.037\n"}, "'1.037' is ambiguous"),
        ({"demand": "Product;Q1;Q2\nA;1.037;2500,5\n"}, "'1.037' is ambiguous"),
        (
            {"demand": "Product,Q1,Q2\nA,1,2\na,1,2\n"},
            "line 3, column 1: duplicate row: a is also at demand.csv, line 2",
        ),
        ({"demand": "Product,Q1,q1\nA,1,2\n"}, "duplicate column"),
        ({"primaries": CLEAN["primaries"] + "ITABIRAO,LO,TC1,5\n"}, "duplicate row"),
        ({"demand": "Product,Q1,Q3\nA,1,2\n"}, "line 1, column 3: unknown period 'Q3'"),
        ({"stock_grades": "Primary,Fe,P\n7,62,1\n"}, "unknown primary '7'"),
        ({"demand": "Product,Q1,Q2\nA,12,5,300\n"}, "line 2, column 4: a value has no heading"),
        ({"demand": "Product,Q1,Q2\nA,12,5,\nB,1,2\n"}, "line 2: a value has no heading"),
        ({"demand": "Product,Q1,Q2\nA,1,2\n,1,2\n"}, "Product is empty"),
        ({"demand": 'Product,Q1,Q2\n"A,1,2\nB,1,2\n'}, "quotation mark"),
        ({"demand": "Product,Q1,Q2\nA,12%,abc\n"}, "only a grade"),
        ({"demand": "A,1,2\n"}, "demand.csv: has no header row"),
        (
            {"demand": "Product,Q1,Q2\nA,1,2\n\nB,3,-4\n"},
            "demand.csv, line 4, column 3: demand[product=B, quarter=Q2]: -4 is negative",
        ),
        (
            {"stock_grades": "Primary,Fe,P\nItabirão,66,1\n007,,1\n"},
            "stock_grades.csv, line 3, column 2: stock_grade[primary=007, parameter=Fe]: is missing",
        ),
        ({"blend_matrix": "Primary,A,B\n007,x,\n"}, "An empty cell allows the pair"),
        (
            {"primaries": CLEAN["primaries"].replace("Stock", "Stock (t)")},
            "not in the case's mass unit",
        ),
        ({"primaries": CLEAN["primaries"].replace("Stock", "Stok")}, "Did you mean 'Stock'"),
        ({"demand": None, "demnd": CLEAN["demand"]}, "Did you mean 'Demand'"),
        (
            {"periods": "Month\nM1\nM12\n", "demand": "Product,dez/26,jan/27\nA,1,2\n"},
            "another order",
        ),
        ({"demand": "Product,Q1\n,t\nA,1\n"}, "not in the case's mass unit"),
        ({"primaries": None}, "has no table 'Primaries'"),
    ],
)
def test_a_csv_error_names_file_and_line(folder, tables, message):
    with pytest.raises(linoplan.InputError) as error:
        linoplan.check(linoplan.load(folder(**tables)))
    assert message in str(error.value)


def test_mixed_encodings_are_refused(folder):
    path = folder()
    (path / "products.csv").write_bytes(
        "Product,Family\nA,Pé\n".encode() + "B,Pé\n".encode("cp1252")
    )
    with pytest.raises(linoplan.InputError, match="line 2: mixes UTF-8"):
        linoplan.load(path)


def test_a_stated_decimal_mark_settles_it(folder):
    tables = {"demand": "Product;Q1\nA;1.037\n", "settings": "Item;Valor\nSeparador decimal;,\n"}
    assert linoplan.load(folder(**tables)).demand.values[0, 0] == 1037


def test_errors_of_reading_and_of_checking_come_together(folder):
    with pytest.raises(linoplan.InputError) as error:
        linoplan.load(folder(demand="Product,Q1,Q2\nA,abc,-1\n"))
    problems = [finding.problem for finding in error.value.findings]
    assert problems == ["'abc' is not a number", "-1 is negative"]


def test_what_is_passed_over_is_said(folder):
    tables = {
        "budget": "a,b\n",
        "primaries": CLEAN["primaries"] + "Total LO,,,1\n",
        "blend_matrix": "Primary,A\n007,1\n",
    }
    warnings = " ".join(linoplan.check(linoplan.load(folder(**tables))).warnings)
    for words in ("budget.csv: is not a table", "taken for a row of totals", "forbids no pair"):
        assert words in warnings


def test_an_added_column_is_a_variable_of_the_user(folder):
    case = linoplan.load(folder(products="Product,Family,Customer,Distance\nA,LO,X,1.5\nB,LO,Y,\n"))
    assert (case.Customer.values.tolist(), case.Distance.values[0]) == (["X", "Y"], 1.5)


def test_a_misplaced_column_of_yields_in_words_is_refused(folder):
    products = "Shares in %\nProduct,process_yield\nA,high\nB,low\n"
    with pytest.raises(linoplan.InputError, match="may vary only over process and primary"):
        linoplan.check(linoplan.load(folder(products=products)))


@pytest.fixture
def workbook(clean, tmp_path):
    def load(change):
        linoplan.save(clean, tmp_path / "case.xlsx")
        book = openpyxl.load_workbook(tmp_path / "case.xlsx")
        change(book)
        book.save(tmp_path / "case.xlsx")
        return linoplan.load(tmp_path / "case.xlsx")

    return load


def typed(sheet, cell, value, form="General"):
    def change(book):
        book[sheet][cell] = value
        book[sheet][cell].number_format = form

    return change


def merged(sheet, cells):
    return lambda book: book[sheet].merge_cells(cells)


def two_row_header(book):
    sheet = book["Demand"]
    sheet["A2"] = "Product"
    sheet["B2"] = "Demand, kt"
    sheet.merge_cells("A2:A3")
    sheet.merge_cells("B2:C2")


def moved(book):
    for sheet in book.worksheets[1:]:
        sheet.insert_cols(1, 2)
        sheet.insert_rows(4, 2)
        sheet.title = sheet.title.upper() + " "


@pytest.mark.parametrize(
    "change",
    [
        typed("Stock grades", "B4", 0.6628, "0.00%"),
        typed("Stock grades", "B4", 66.28, '0.00"%"'),
        typed("Stock grades", "B4", "66,28%"),
        typed("Stock grades", "A5", 7, "000"),
        typed("Primaries", "F5", " 2.500,5 "),
        typed("Blend matrix", "C4", False),
        typed("Demand", "F9", "a note beside the table"),
        merged("Primaries", "B4:B6"),
        merged("Specifications", "A4:A5"),
        merged("Demand", "B5:C5"),
        merged("Demand", "A1:C1"),
        two_row_header,
        moved,
    ],
)
def test_forms_of_a_workbook(workbook, clean, change):
    xr.testing.assert_identical(workbook(change), clean)


def test_dates_as_month_labels(workbook):
    def change(book):
        book["Periods"]["A3"] = "Mês"
        for month, (listed, header) in enumerate([("A4", "B3"), ("A5", "C3")], start=1):
            book["Periods"][listed] = book["Demand"][header] = datetime.datetime(2027, month, 1)

    assert workbook(change).demand.sel(month="2027-01-01", product="A") == 1200


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            typed("Demand", "B4", "=600*2"),
            "sheet 'Demand', cell B4: demand[product=A, quarter=Q1]: holds a formula with no saved value",
        ),
        (typed("Demand", "A4", "=Products!A4"), "cell A4: holds a formula with no saved value"),
        (
            typed("Demand", "C5", "#DIV/0!"),
            "cell C5: demand[product=B, quarter=Q2]: holds the error #DIV/0!",
        ),
        (
            typed("Primaries", "F4", "1.037"),
            "cell F4: stock[primary=Itabirão]: '1.037' is ambiguous",
        ),
        (typed("Stock grades", "B4", 66.28, "0%"), "6628% is ambiguous"),
        (typed("Demand", "B4", datetime.date(2027, 5, 1), "d-mmm"), "is a date"),
        (
            typed("Primaries", "F5", -1),
            "sheet 'Primaries', cell F5: stock[primary=007]: -1 is negative",
        ),
        (
            typed("Specifications", "D5", "urgent"),
            "cell D5: grade_priority[product=A, parameter=Fe]",
        ),
    ],
)
def test_a_workbook_error_names_sheet_and_cell(workbook, change, message):
    with pytest.raises(linoplan.InputError) as error:
        linoplan.check(workbook(change))
    assert message in str(error.value)


def test_a_formula_saved_with_a_stand_in_zero_is_refused(tmp_path):
    tables = {"Primaries": [["Primary", "Stock"], ["a", "=1+1"]], "Products": [["Product"]]}
    with xlsxwriter.Workbook(tmp_path / "case.xlsx") as book:
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    with pytest.raises(linoplan.InputError, match="no saved value"):
        linoplan.load(tmp_path / "case.xlsx")


def test_what_is_too_large_or_no_workbook_is_refused(tmp_path, folder):
    with zipfile.ZipFile(
        tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(101 * 2**20))
    with pytest.raises(linoplan.InputError, match="101 MB unpacked"):
        linoplan.load(tmp_path / "big.xlsx")
    with pytest.raises(linoplan.InputError, match="cells or more"):
        linoplan.load(folder(demand="Product,Q1\n" + "," * 5_000_001))
    (tmp_path / "text.xlsx").write_text("hello")
    with pytest.raises(linoplan.InputError, match=r"not an \.xlsx workbook"):
        linoplan.load(tmp_path / "text.xlsx")
