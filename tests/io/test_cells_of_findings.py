"""A finding gives its cell as data, whichever step of reading or checking made it."""

import csv
import dataclasses
import pickle

import openpyxl
import pytest
from cases import two_ores

import linoplan
from linoplan.case.chosen_language import using_language
from linoplan.errors import Cell, Finding
from linoplan.io.checks.checked_case import checked

DEMAND = {"case.xlsx": "Demand", "case": "demand.csv"}


@pytest.fixture(params=DEMAND)
def path(request, tmp_path):
    return tmp_path / request.param


def save_with_demand(path, rows, **attrs):
    """Save a case of two quarters, and put these rows in its table of demand, from A1."""
    case = two_ores(2).assign_coords(quarter=["Q1", "Q2"])
    linoplan.save(case.assign_attrs(attrs), path)
    if path.is_dir():
        with (path / "demand.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return
    book = openpyxl.load_workbook(path)
    del book["Demand"]
    sheet = book.create_sheet("Demand")
    for row in rows:
        sheet.append(row)
    book.save(path)


def error_of(path):
    with pytest.raises(linoplan.InputError) as caught:
        linoplan.check(linoplan.load(path))
    return caught.value


@pytest.mark.parametrize("language", ["en", "pt"])
@pytest.mark.parametrize("value", ["lots", "#DIV/0!", -5], ids=["reader", "cell", "checks"])
def test_an_error_gives_its_cell(path, value, language):
    save_with_demand(path, [["Product", "Q1", "Q2"], ["A", 10, value]], language=language)
    (finding,) = error_of(path).findings
    assert finding.cell == Cell(DEMAND[path.name], row=2, column=3)
    assert finding.cell.address == "C2"


@pytest.mark.parametrize("value", ["lots", -5])
def test_a_transposed_table_gives_the_cell_of_the_file(path, value):
    save_with_demand(path, [["Product", "A"], ["Q1", 10], ["Q2", value]])
    (finding,) = error_of(path).findings
    assert finding.cell == Cell(DEMAND[path.name], row=3, column=2)


def test_a_warning_of_the_reader_gives_its_cell_in_either_language(path):
    save_with_demand(path, [["Draft", None, 7], ["Product", "Q1", "Q2"], ["A", 10, 10]])
    case = linoplan.load(path)
    for language, words in (("en", "is above the header"), ("pt", "cabeçalho")):
        with using_language(language):
            (warning,) = (found for found in checked(case).warnings if words in found.problem)
        assert warning.cell == Cell(DEMAND[path.name], row=1, column=3)


def test_a_warning_of_the_checks_gives_its_cell(path):
    linoplan.save(two_ores().assign(allowed=(("primary", "product"), [[1], [0]])), path)
    (warning,) = (w for w in checked(linoplan.load(path)).warnings if "no product" in w.problem)
    assert warning.cell.table.lower().startswith("blend")
    assert warning.cell.address == {"case.xlsx": "B5", "case": "B3"}[path.name]


def test_a_range_gives_its_first_cell(tmp_path):
    path = tmp_path / "case.xlsx"
    save_with_demand(path, [["Product", "Q1", "Q2"], ["A", 10, 10]])
    book = openpyxl.load_workbook(path)
    book["Demand"].row_dimensions[2].hidden = True
    book.save(path)
    (warning,) = (w for w in checked(linoplan.load(path)).warnings if "hidden" in w.problem)
    assert warning.place == "sheet 'Demand', cell A2 to C2"
    assert warning.cell == Cell("Demand", row=2, column=1)


def test_there_is_no_cell_for_a_whole_table_or_for_a_dataset(path):
    save_with_demand(path, [["Nothing", "here"]])
    (of_table,) = error_of(path).findings
    assert DEMAND[path.name] in of_table.place
    assert of_table.cell is None
    with pytest.raises(linoplan.InputError) as caught:
        linoplan.check(two_ores(stock=-1))
    assert {finding.cell for finding in caught.value.findings} == {None}
    assert Finding("stock", "is wrong", place="sheet 'Primaries', cell B5").cell is None


@pytest.mark.parametrize("language", ["en", "pt"])
def test_a_finding_keeps_its_template_values_and_cell_when_pickled(path, language):
    save_with_demand(path, [["Product", "Q1", "Q2"], ["A", 10, "lots"]], language=language)
    error = error_of(path)
    copy = pickle.loads(pickle.dumps(error))
    (finding,), (copied,) = error.findings, copy.findings
    assert str(copy) == str(error)
    assert copied == finding
    assert copied.cell == copied.in_current_language().cell == Cell(DEMAND[path.name], 2, 3)
    assert copied.problem.template == finding.problem.template
    assert copied.problem.values == finding.problem.values


def test_the_fields_that_json_shows_are_as_they_were():
    fields = [field.name for field in dataclasses.fields(Finding)]
    assert fields == ["variable", "problem", "fix", "labels", "place"]


def test_columns_past_z_have_two_letters():
    assert [Cell("Demand", 7, column).address for column in (1, 26, 27)] == ["A7", "Z7", "AA7"]
