import openpyxl
import pytest

import linoplan
from linoplan.examples.templates import write_template
from linoplan.io.layout import CASE_SHEETS
from linoplan.io.tables.instructions import PURPOSES


def filled_in(path, language="en", target="Target", deviation="Std dev"):
    """Through the visible sheets only, from left to right."""
    write_template(path, "quarter", language, filled=False)
    book = openpyxl.load_workbook(path)
    visible = [sheet for sheet in book if sheet.sheet_state == "visible"]
    rows = [
        [["rich", None, None, None, None, 20], ["poor"]],
        [["rich", 68]],
        [["poor", 20, 20, 20, 20]],
        [["poor", None, 64]],
        [["A"]],
        [["A", 25, 25, 25, 25]],
        [["A", target, None, 65], ["A", deviation, None, 0.5]],
    ]
    # The instructions, settings, periods and parameters are ready as they are.
    for sheet, added in zip(visible[4:], rows, strict=True):
        for row in added:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize("words", [("en",), ("pt", "Meta", "Desvio padrão")])
def test_the_visible_sheets_give_a_plan_with_no_warning(tmp_path, words):
    filled_in(tmp_path / "a.xlsx", *words)
    case = linoplan.load(tmp_path / "a.xlsx")
    assert case.attrs.get("language") == {"pt": "Português"}.get(words[0])
    plan = linoplan.solve(case)
    assert not plan.warnings
    assert plan["delivered"].sum() == pytest.approx(100)


def test_a_hidden_sheet_counts_if_it_is_filled_in_and_may_be_stale_if_not(tmp_path):
    book = filled_in(tmp_path / "a.xlsx")
    for n, name in enumerate(["Dry", "Mild", "Wet", "Hot"]):
        book["Periods"].cell(4 + n, 1, name)
        book["Production"].cell(3, 2 + n, name)
        book["Demand"].cell(3, 2 + n, name)
    book["Blend matrix"]["B3"] = "A"
    book["Blend matrix"].append(["rich", "No"])
    book.save(tmp_path / "a.xlsx")
    case = linoplan.load(tmp_path / "a.xlsx")
    assert case["allowed"].sel(primary="rich") == 0
    assert "terminal" not in case.dims
    hidden, idle = (w for w in linoplan.check(case).warnings if "sheet" in w)
    assert hidden.startswith("sheet 'Blend matrix', cell A1 to B4: is on a hidden sheet")
    assert "no product can take" in idle


def test_a_folder_starts_with_the_first_tables_and_the_index_has_them_all(tmp_path):
    write_template(tmp_path / "a", "month", "en", filled=False)
    assert len(list((tmp_path / "a").iterdir())) == 10
    assert {sheet.english for sheet in CASE_SHEETS} <= PURPOSES.keys()
