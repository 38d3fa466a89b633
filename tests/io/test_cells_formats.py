"""Every format of workbook and encoding of CSV gives the same case, or the true cause."""

import shutil
import struct
import subprocess
import zipfile

import pytest
import xlsxwriter
from clean_tables import CLEAN, cell_warnings, cells, write
from xlsxwriter.utility import xl_rowcol_to_cell

import linoplan

SOFFICE = shutil.which("soffice")
FINDINGS = [
    ("B2", "holds the error #DIV/0!"),
    ("C2", "another scale"),
    ("D2", "mark '1' on '82'"),
    ("B3", "struck-out part '99'"),
    ("C3", "is a percentage"),
]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return linoplan.load(write(tmp_path_factory.mktemp("clean") / "case.xlsx", CLEAN))


def dressed(book, sheets):
    """The clean case, with nothing changed but how it is shown."""
    sheets["Stock grades"].write("B2", 0.668, book.add_format({"num_format": "0.0%"}))
    sheets["Demand"].write_rich_string("A2", "Prem", book.add_format({"font_script": 1}), "1")
    sheets["Demand"].write_comment("A3", "Ask sales")
    sheets["Demand"].write_formula("B2", "=C2-1", None, 80)
    sheets["Specifications"].write_formula("E2", '=""', None, "")
    sheets["Specifications"].write_formula("E4", "=E2", None, "")
    sheets["Primaries"].merge_range("B3:B4", "T1")
    sheets["Production"].set_row(2, None, None, {"hidden": True})
    sheets["Terminals"].set_column("C:C", None, None, {"hidden": True})
    sheets["Production costs"].write("B2", 38, book.add_format({"font_strikeout": True}))
    sheets["Logistics"].hide()


def blemished(book, sheets):
    # Enough long texts before those with runs that an .xls cuts some of them across records.
    book.add_worksheet("Notes").write_column(0, 0, [f"{n} ≥ ".ljust(999, "x") for n in range(30)])
    demand = sheets["Demand"]
    demand.write_formula("B2", "=1/0", None, "#DIV/0!")
    demand.write("C2", 81000, book.add_format({"num_format": "#,##0,"}))
    demand.write_rich_string("D2", "82", book.add_format({"font_script": 1}), "1")
    demand.write_rich_string("B3", book.add_format({"font_strikeout": True}), "99", " 120")
    demand.write("C3", 0.4, book.add_format({"num_format": "0%"}))


def rewritten(source, target, part, old, new):
    with zipfile.ZipFile(source) as before, zipfile.ZipFile(target, "w") as after:
        for name in before.namelist():
            content = before.read(name)
            assert name != part or old in content
            after.writestr(name, content.replace(old, new) if name == part else content)
    return target


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for change in (dressed, blemished):
        with xlsxwriter.Workbook(folder / "stale.xlsx") as book:
            sheets = {name: book.add_worksheet(name) for name in CLEAN}
            for name, text in CLEAN.items():
                for number, row in enumerate(cells(text)):
                    sheets[name].write_row(number, 0, row)
            change(book, sheets)
        path = folder / f"{change.__name__}.xlsx"
        rewritten(folder / "stale.xlsx", path, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    # As Excel marks a formula that gives text.
    path = folder / "dressed.xlsx"
    part = "xl/worksheets/sheet12.xml"
    for cell in (b'"E2"', b'"E4"'):
        rewritten(shutil.copy(path, folder / "copy.xlsx"), path, part, cell, cell + b' t="str"')
    return folder


FLAWS = {
    "colour": ("xl/styles.xml", b'<color theme="1"/>', b'<color rgb="red"/>'),
    "margin": ("xl/worksheets/sheet10.xml", b'left="0.7"', b'left="0,7"'),
    "date": ("docProps/core.xml", b'W3CDTF">', b'W3CDTF">on '),
    "strict": ("xl/workbook.xml", b"schemas.openxmlformats.org/spr", b"purl.oclc.org/ooxml/spr"),
}


@pytest.fixture(scope="module", params=["xlsx", "ods", "xls", *FLAWS])
def saved_as(request, folder):
    """Gives the path of the dressed or the blemished workbook."""
    kind = request.param
    sources = [folder / "dressed.xlsx", folder / "blemished.xlsx"]
    if kind in FLAWS:
        for source in sources:
            rewritten(source, source.with_suffix(f".{kind}.xlsx"), *FLAWS[kind])
        return lambda name: folder / f"{name}.{kind}.xlsx"
    if kind != "xlsx":
        if not SOFFICE:
            pytest.skip("needs LibreOffice")
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        command = [SOFFICE, profile, "--headless", "--convert-to", kind, *sources]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=300)
    return lambda name: folder / f"{name}.{kind}"


def test_each_format_gives_the_same_case_and_warnings(saved_as, clean):
    case = linoplan.load(saved_as("dressed"))
    assert case.identical(clean)
    assert sorted(warning.partition(", but")[0] for warning in cell_warnings(case)) == [
        "sheet 'Logistics', cell A1 to D2: is on a hidden sheet",
        "sheet 'Production costs', cell B2: is struck through",
        "sheet 'Production', cell A3 to D3: is in a hidden row",
        "sheet 'Terminals', cell C1 to C3: is in a hidden column",
    ]


def assert_findings(path):
    with pytest.raises(linoplan.InputError) as error:
        linoplan.load(path)
    found = {finding.place: finding.problem for finding in error.value.findings}
    for cell, words in FINDINGS:
        assert words in found[f"sheet 'Demand', cell {cell}"]


def test_each_format_names_the_same_cells(saved_as):
    assert_findings(saved_as("blemished"))


def test_a_workbook_that_is_cut_short(saved_as, tmp_path):
    source = saved_as("dressed")
    (tmp_path / source.name).write_bytes(source.read_bytes()[:3000])
    with pytest.raises(linoplan.InputError, match="cut short"):
        linoplan.load(tmp_path / source.name)


@pytest.mark.parametrize("saved_as", ["xls"], indirect=True)
def test_an_xls_that_was_never_calculated(saved_as, tmp_path):
    # B2 of Demand holds the only formula whose result is not an empty text.
    content = saved_as("dressed").read_bytes()
    result = struct.pack("<d", 80)
    assert content.count(result) == 1
    (tmp_path / "a.xls").write_bytes(content.replace(result, b"\3\0\0\0\0\0\xff\xff"))
    with pytest.raises(linoplan.InputError, match=r"'Demand', cell B2: .*no saved value"):
        linoplan.load(tmp_path / "a.xls")


def test_lost_formats_are_said_once(folder, tmp_path):
    flaw = ("xl/styles.xml", b"</fonts>", b"")
    case = linoplan.load(rewritten(folder / "dressed.xlsx", tmp_path / "a.xlsx", *flaw))
    assert sum("has lost its formats" in warning for warning in cell_warnings(case)) == 1


@pytest.mark.parametrize("name", ["a.xlsm", "a.xltx", "a.XLS", "a.nc", "a"])
def test_a_workbook_is_read_under_any_name(tmp_path, clean, name):
    assert linoplan.load(write(tmp_path / "b.xlsx", CLEAN).rename(tmp_path / name)).identical(clean)


def record(kind, form="", *values, tail=b""):
    """One record of an .xlsb file. [MS-XLSB] gives the number of each kind."""
    data = struct.pack(f"<{form}", *values) + tail
    return variable_length(kind) + variable_length(len(data)) + data


def variable_length(number):
    if number < 128:
        return bytes([number])
    return bytes([number & 127 | 128]) + variable_length(number >> 7)


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb_cell(column, cell, texts):
    """A cell is an error code, (number, style) or (text, runs). A text is added to `texts`."""
    if isinstance(cell, int):
        return record(3, "IIB", column, 0, cell)
    value, style_or_runs = cell
    if isinstance(value, float):
        return record(5, "IId", column, style_or_runs, value)
    if not value:
        return b""
    runs = struct.pack("<I4H", 2, *style_or_runs) if style_or_runs else b""
    texts.append(record(19, "?", runs, tail=wide(value) + runs))
    return record(7, "III", column, 0, len(texts) - 1)


def xlsb_sheet(name, changes, texts):
    sheet = record(129) + record(148, "4I", 0, 9, 0, 9) + record(145)
    for row, values in enumerate(cells(CLEAN[name])):
        is_hidden = (name, row) == ("Production", 2)
        sheet += record(0, "IIHBBBI", row, 0, 300, 0, 0x10 if is_hidden else 0, 0, 0)
        for column, value in enumerate(values):
            cell = changes.get(f"{name}!{xl_rowcol_to_cell(row, column)}", (value, 0))
            sheet += xlsb_cell(column, cell, texts)
    return sheet + record(146) + record(130)


def xlsb_styles():
    """The fonts are plain, raised and struck out. The styles are plain, % and thousands."""
    fonts = [record(43, "4H", 220, flags, 400, up) for flags, up in [(0, 0), (0, 1), (8, 0)]]
    forms = [record(615, "I", 1), record(44, "H", 164, tail=wide("#,##0,")), record(616)]
    styles = [record(47, "3H10x", 0, form, 0) for form in (0, 10, 164)]
    return b"".join([*forms, *fonts, record(617, "I", 3), *styles, record(618)])


def write_xlsb(path, changes):
    """The clean case, with some cells changed. No free program writes this format."""
    parts = {"styles.bin": xlsb_styles()}
    texts = []
    links = ""
    book = b""
    for number, name in enumerate(CLEAN):
        parts[f"worksheets/{number}.bin"] = xlsb_sheet(name, changes, texts)
        links += f'<Relationship Id="r{number}" Target="worksheets/{number}.bin"/>'
        book += record(156, "II", 0, number + 1, tail=wide(f"r{number}") + wide(name))
    parts["sharedStrings.bin"] = record(159, "II", len(texts), len(texts)) + b"".join(texts)
    parts["workbook.bin"] = record(131) + record(143) + book + record(144) + record(132)
    parts["_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(f"xl/{name}", content)
    return path


def test_a_binary_workbook(tmp_path, clean):
    case = linoplan.load(write_xlsb(tmp_path / "a.xlsb", {"Stock grades!B2": (0.668, 1)}))
    assert case.identical(clean)
    (warning,) = cell_warnings(case)
    assert "A3 to D3: is in a hidden row" in warning
    blemishes = [7, (81000.0, 2), ("821", (0, 0, 2, 1)), ("99 120", (0, 2, 2, 0)), (0.4, 1)]
    changes = {f"Demand!{at}": one for (at, _), one in zip(FINDINGS, blemishes, strict=True)}
    assert_findings(write_xlsb(tmp_path / "b.xlsb", changes))


def write_ods(path, rows, extra=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest>{extra}</manifest>")
        table = f'<table:table table:name="Demand">{rows}</table:table>'
        archive.writestr("content.xml", f"<office:body {spaces}>{table}</office:body>")
    return path


@pytest.mark.parametrize(("rows", "columns"), [(1_000_000, 6), (1_000_000, 16_000)])
def test_repeats_count_towards_the_limit(tmp_path, rows, columns):
    cell = (
        f'<table:table-cell table:number-columns-repeated="{columns}" office:value-type="float"/>'
    )
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    with pytest.raises(linoplan.InputError, match="is too large"):
        linoplan.load(write_ods(tmp_path / "a.ods", row))


def test_the_limit_in_bytes_holds_for_a_file_that_is_not_packed(tmp_path):
    with (tmp_path / "a.xls").open("wb") as file:
        file.write(bytes.fromhex("d0cf11e0a1b11ae1"))
        file.truncate(101 * 2**20)
    with pytest.raises(linoplan.InputError, match=r"too large \(101 MB"):
        linoplan.load(tmp_path / "a.xls")


def test_a_password_and_an_archive_are_named(tmp_path):
    with pytest.raises(linoplan.InputError, match="has a password"):
        linoplan.load(write_ods(tmp_path / "a.ods", "", "<encryption-data/>"))
    archive = shutil.make_archive(tmp_path / "a", "zip", write(tmp_path / "case", CLEAN))
    with pytest.raises(linoplan.InputError, match="holds no workbook"):
        linoplan.load(archive)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xml", b'<W xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Table>', "XML Spread"),
        ("a.fods", b'<d xmlns="urn:oasis:names:tc:opendocument"><table:table>', "flat OpenDoc"),
        ("a.xls", b"<html><table>", "a web page"),
        ("a.xls", "Product\tJan".encode("utf-16"), "plain text"),
        ("a.xlsx", b"", "is empty"),
        ("a.xlsx", b"CDF\x01", "is a NetCDF file"),
        ("a.pdf", b"%PDF-1.7", "not a format that linoplan reads"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(linoplan.InputError, match=cause):
        linoplan.load(tmp_path / name)


@pytest.mark.parametrize("suffix", ["ods", "xls", "xlsb", "xlsm", "xltx", "xml"])
def test_those_formats_are_not_written(tmp_path, clean, suffix):
    with pytest.raises(linoplan.InputError, match="not a format that linoplan writes"):
        linoplan.save(clean, tmp_path / f"a.{suffix}")
    assert not list(tmp_path.iterdir())


NAMES = """Itabirão Conceição Pátio Carajás Minério Sílica Depósito Itaú Três Câmara Aço Fábrica
Água ÚMIDO PRODUÇÃO Peña Jacarepaguá_Média 1º"""


def read_back(folder, name, encoding):
    (folder / "primaries.csv").write_bytes(f"Primary\r{name}\r".encode(encoding))
    (folder / "products.csv").write_bytes(b"Product\rA\r")
    return linoplan.load(folder).primary.item()


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850", "utf-16"])
@pytest.mark.parametrize("name", NAMES.split())
def test_the_encodings_of_excel(tmp_path, name, encoding):
    assert read_back(tmp_path, name, encoding) == name


@pytest.mark.parametrize(
    "name", ["Sinter\xa0feed", "Olho d’água", "King’s", "A – B", "Kärr", "Sør", "Süd", "Fe ±1"]
)
def test_windows_text_is_not_taken_for_another_encoding(tmp_path, name):
    assert read_back(tmp_path, name, "cp1252") == name
