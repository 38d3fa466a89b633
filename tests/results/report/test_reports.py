"""The tables and figures of a report, its workbook, and its page in a browser."""

import json

import numpy as np
import openpyxl
import pytest
from cases import LOGISTICS, random_cases, two_ores
from hypothesis import given, settings
from playwright.sync_api import sync_playwright
from pytest import approx

import linoplan
from linoplan.case.schema import REPORT_TABLES

PLOTS = ("compliance", "grades", "flows", "terminals", "stock")
HOSTILE = ["</script><img src=x onerror=alert(1)>", "<a href='x'>$a$</a>"]


@pytest.fixture(scope="module")
def plan():
    lots = {"stock": [20, 100], "production": [0, 40], "production_grade": 60}
    rail = {"primary_terminal": ["TC1", ""], "terminal_capacity": 25, "primary_unit": "UO1"}
    return linoplan.solve(two_ores(lower=64, price=2, production_cost=1, **lots, **rail))


def test_families_give_use_and_the_grades_of_what_is_left(plan):
    total = plan.table("families").iloc[-1].tolist()
    # 20 kt at 62 % and 40 kt at 60 % are left.
    assert total[3:] == ["Total", 160, approx(100), approx(60), approx((20 * 62 + 40 * 60) / 60)]


def test_composition_stands_against_the_specification(plan):
    table = plan.table("composition").set_index("Primary")
    assert table["Share, %"].dropna().to_dict() == approx({"rich": 20, "poor": 80, "Blend": 100})
    assert table["Fe"].tolist() == approx([68, 62, 63.2, 65, 64])
    assert table.loc["rich", ["Unit", "Origin"]].tolist() == ["UO1", "stock"]


def test_the_years_composition_adds_up(full_plan):
    table = full_plan.table("composition").query("Period == 'All periods' and Origin != ''")
    by_product = table.groupby("Product", sort=False)["Mass, kt"].sum()
    assert by_product.to_numpy() == approx(full_plan["delivered"].sum("quarter").values)


def test_transport_deviations_and_margin(plan):
    rail = plan.table("transport").query("Terminal == 'TC1'").set_index("Item")["Q1"]
    assert rail.to_dict() == approx({"rich": 20, "Load": 20, "Capacity": 25, "Load, %": 80})
    assert plan.table("deviations").iloc[-1].tolist() == ["All products", 0, approx(100 * 1.8 / 65)]
    assert plan.table("margin").iloc[-1]["Margin"] == approx(200)


def test_the_workbook_is_ready_to_print(plan, tmp_path):
    plan.report(tmp_path / "report.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "report.xlsx")["Composition"]
    assert (sheet.freeze_panes, sheet.print_title_rows) == ("F4", "$3:$3")
    assert sheet.page_setup.orientation == "landscape"
    assert sheet.sheet_properties.pageSetUpPr.fitToPage is True
    marked = [cell.value for row in sheet.rows for cell in row if "!" in cell.number_format]
    assert marked == approx([63.2])


def test_show_prints_every_table(run, plan):
    plan.save("plan.nc")
    for name in REPORT_TABLES:
        assert run("show", "plan.nc", "--table", name).stdout.strip()
    assert "!63.2" in run("show", "plan.nc", "--product", "A").stdout
    margins = json.loads(run("show", "plan.nc", "--table", "margin", "--json").stdout)
    assert margins[0]["Revenue"] == approx(200)
    run("show", "plan.nc", "--product", "Z", status=2)
    run("report", "plan.nc", "-o", "report.pdf", status=2)


def test_the_figures_show_the_plans_numbers(plan):
    assert plan.plot_compliance().data[0].text == (["▼ 1"],)
    off_limit = next(trace for trace in plan.plot_grades("A").data if trace.name == "off limit")
    assert off_limit.y == approx([63.2])
    assert sorted(plan.plot_flows().data[0].link.value) == approx([20, 80])
    assert "80 %" in plan.plot_terminals().data[0].text[0][0]
    assert np.array(plan.plot_stock().data[0].y) == approx([120, 20])


@settings(max_examples=settings.default.max_examples // 2)
@given(case=random_cases(LOGISTICS))
def test_any_plan_can_be_reported(tmp_path_factory, case):
    try:
        plan = linoplan.solve(case)
    except linoplan.InfeasibleError:
        return
    folder = tmp_path_factory.getbasetemp()
    plan.report(folder / "any.xlsx")
    plan.report(folder / "any.html")
    assert ">nan<" not in (folder / "any.html").read_text("utf-8").split("<footer>")[0]
    assert all(getattr(plan, f"plot_{name}")().layout.title.text for name in PLOTS)


@pytest.fixture(scope="module")
def visit(program):
    """Opens a file in Chromium, and gives the page with its errors and requests."""
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=quiet)

        def visit(file):
            page = browser.new_page()
            trouble = []

            def on_console(message):
                if message.type == "error":
                    trouble.append(message.text)

            def on_dialog(dialog):
                trouble.append(dialog.message)
                dialog.dismiss()

            def on_request(request):
                if request.url != file.as_uri():
                    trouble.append(request.url)

            page.on("console", on_console)
            page.on("pageerror", trouble.append)
            page.on("dialog", on_dialog)
            page.on("request", on_request)
            page.goto(file.as_uri())
            page.wait_for_function(
                "() => [...document.querySelectorAll('.plot')].every(p => p.querySelector('svg'))"
            )
            return page, trouble

        yield visit
        browser.close()


def test_the_page_draws_its_figures_offline_and_without_errors(visit, full_plan, tmp_path):
    full_plan.report(tmp_path / "report.html")
    page, trouble = visit(tmp_path / "report.html")
    assert page.locator("h2").first.inner_text() == "Needs attention"
    drawn = [".heatmap-label", ".point", ".sankey-link", ".heatmap-label", ".point"]
    counts = [page.locator(".plot").nth(n).locator(part).count() for n, part in enumerate(drawn)]
    assert (counts[0], counts[3]) == (50 * 8, 8 * 4)
    assert min(counts) >= 20
    page.locator("select").first.select_option("PFin7")
    page.get_by_text("PFin7: grades against their limits").wait_for()
    assert trouble == []


@pytest.mark.parametrize(
    ("language", "tag", "heading", "tick"),
    [("en", "en", "Needs attention", "64.5"), ("pt", "pt-BR", "Requer atenção", "64,5")],
)
def test_the_page_speaks_either_language(visit, plan, tmp_path, language, tag, heading, tick):
    plan.report(tmp_path / "r.html", language=language)
    page, trouble = visit(tmp_path / "r.html")
    assert page.locator("html").get_attribute("lang") == tag
    assert page.locator("h2").first.inner_text() == heading
    assert tick in page.locator(".plot").nth(1).locator(".ytick text").all_text_contents()
    assert trouble == []


def test_labels_stay_text_in_the_page(visit, tmp_path):
    case = two_ores(
        2, 2, lower=66, primary_terminal=HOSTILE, primary_family=HOSTILE, product_family=HOSTILE
    )
    labels = dict.fromkeys(("primary", "product", "quarter"), HOSTILE) | {"parameter": HOSTILE[:1]}
    case = case.assign_coords(labels).assign_attrs(title=HOSTILE[0])
    linoplan.solve(case).report(tmp_path / "r.html")
    page, trouble = visit(tmp_path / "r.html")
    assert page.locator("h1").inner_text() == HOSTILE[0]
    ticks = page.locator(".plot").first.locator(".ytick text").all_text_contents()
    assert set(ticks) == set(HOSTILE)
    assert page.locator("img, svg a").count() == 0
    assert trouble == []
