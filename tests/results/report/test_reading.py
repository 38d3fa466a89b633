"""What a manager reads: the same figures everywhere, in plain words, in either language."""

import re
from html import unescape

import openpyxl
import pytest
from cases import two_ores
from pytest import approx

import linoplan
from linoplan.case.schema import REPORT_TABLES
from linoplan.results.report import explanation
from linoplan.results.report.key_figures import key_figures, met_percent

ENGLISH = re.compile(r"\b(the|is|has|and|of|with|by|in|per|Product|Period|Mass|Blend)\b")


def business():
    """The terminal is full in Q2 alone, and 'poor' has capacity that is never used."""
    return two_ores(
        2,
        2,
        stock=[0, 10],
        production=[200, 900],
        production_grade=[68, 62],
        demand=(("product", "quarter"), [[50, 100], [50, 110]]),
        lower=64,
        price=[30.5, 20],
        production_cost=5,
        market=["Asia", "Total"],
        primary_terminal="TC1",
        terminal_capacity=205,
    ).assign_attrs(money_unit="US$/t")


@pytest.fixture(scope="module")
def plan():
    return linoplan.solve(business())


def read(plan, folder, capsys, language=None):
    """The texts of the terminal, the page and the workbook."""
    plan.show(language=language)
    for name in ("r.html", "r.xlsx"):
        plan.report(folder / name, language=language)
    page = (folder / "r.html").read_text("utf-8").split("<body>")[1].split("</footer>")[0]
    book = openpyxl.load_workbook(folder / "r.xlsx")
    rows = [row for sheet in book for row in sheet.values]
    cells = [cell for row in rows for cell in row if isinstance(cell, str)]
    page = unescape(re.sub(r"<script.*?</script>|<.*?>", " ", page))
    return capsys.readouterr().out, page, " ".join([*book.sheetnames, *cells])


def test_a_figure_is_the_same_everywhere(plan, tmp_path, capsys):
    margin = 1000 * (150 * 30.5 + 155 * 20 - 295 * 5)
    comparison = linoplan.compare(plan, plan)
    comparison.show()
    for text in (capsys.readouterr().out, *read(plan, tmp_path, capsys)):
        assert "98.39" in text
        assert "98.38" not in text
        assert f"{margin:,.0f}" in text
    total = plan.table("markets").iloc[-1]
    compared = comparison.table("summary").iloc[0]
    for row in (total, compared):
        assert row[["Margin, US$", "Demand met, %"]].tolist() == approx([margin, 30500 / 310])
    assert plan.table("margin").iloc[-1]["Margin"] == approx(margin)
    assert round(met_percent(1e6, 1), 2) == 99.99


def test_the_first_screen_has_money_then_advice_in_plain_words(plan, tmp_path, capsys):
    for text in read(plan, tmp_path, capsys):
        assert text.index("US$") < text.index("Demand met") < text.index("Objective")
        assert re.search(r"Raise terminal capacity of TC1 in Q2: .*? points per kt", text)
        assert not re.search(r"[a-z]_[a-z]", text)


def test_capacity_that_is_not_used_is_not_stock(plan):
    figures = key_figures(plan._solution)
    assert figures["stock_left"] == approx(plan["yard_stock"][:, -1].sum().item()) == 0
    assert figures["capacity_not_used"] == approx(2200 - 295)
    assert plan.plot_stock().data[0].y[-1] == 0


def test_a_full_terminal_shows_the_periods_when_it_is_full(plan, capsys):
    plan.show()
    assert re.search(r"TC1 +Q2 +205.00* +205.0", capsys.readouterr().out)


def test_deliveries_markets_and_blends_add_up(plan):
    deliveries = plan.table("deliveries").set_index("Product")
    assert deliveries.loc["B", ["Q1", "Q2", "Shortfall"]].tolist() == approx([50, 105, 5])
    assert plan.table("markets")["Sold, kt"].tolist() == approx([150, 155, 305])
    blends = plan.table("blends")
    heads = blends.query("Primary == 'Blend'")
    lots = blends.query("Primary != 'Blend'")
    assert heads["Mass, kt"].tolist() == approx([50, 50, 100, 105])
    sums = lots.groupby(["Period", "Product"])[["Mass, kt", "Share, %"]].sum()
    assert sums.to_numpy() == approx(heads[["Mass, kt", "Share, %"]].to_numpy())


def test_portuguese_has_no_english_and_keeps_numbers(plan, tmp_path, capsys):
    for text in read(plan, tmp_path, capsys, "pt"):
        assert "98,39 %" in text
        assert "capacidade do terminal" in text
        assert ENGLISH.findall(text) == []
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["Entregas"]["C3"].value == approx(50)
    assert ENGLISH.findall(plan.explain(language="pt").text()) == []
    assert "Why demand is short" in plan.explain().text()
    assert plan.plot_prices(language="pt").layout.separators == ",."


def test_the_cases_setting_is_the_default_and_leaves_tables_alone(plan):
    ours = linoplan.solve(business().assign_attrs(language="pt"))
    assert "Demanda atendida" in ours._repr_html_()
    assert "Gargalos" in ours.explain()._repr_html_()
    assert "Bottlenecks" in ours.explain(language="en").text()
    for name in REPORT_TABLES:
        assert list(ours.table(name)) == list(plan.table(name))
    assert ours.table("prices")["Step"].tolist() == plan.table("prices")["Step"].tolist()


def test_a_large_plans_report_says_what_it_leaves_out(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(explanation, "MOST_FLOWS_IN_FULL", 1)
    assert all("confirmed" in text for text in read(linoplan.solve(business()), tmp_path, capsys))
