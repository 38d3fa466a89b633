"""What is stored in the repository agrees with the package."""

import re
import runpy

import pytest

import linoplan
from linoplan.case.schema import FORMAT_VERSION


def test_the_reference_pages_are_up_to_date(root):
    refreshed = runpy.run_path(str(root / "docs/make_reference.py"))["refreshed"]
    for page in (root / "docs").glob("*.md"):
        text = page.read_text("utf-8")
        assert text == refreshed(text), "run: make generated"


def pages(root):
    return [*root.glob("*.md"), *root.glob("*/*.md")]


def test_links_in_the_docs_lead_somewhere(root):
    for page in pages(root):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_source_files_that_the_docs_name_exist(root):
    source_path = re.compile(r"`((?:linoplan|tests|benchmarks|models|inputs|docs)/[\w./-]*)`")
    for page in pages(root):
        for path in source_path.findall(page.read_text("utf-8")):
            assert (root / path).exists(), f"{page.name}: {path}"


def test_the_example_of_the_concepts_gives_the_figures_in_its_text(root):
    page = (root / "docs/concepts.md").read_text("utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    plan = names["plan"]
    assert plan["delivered"].item() == pytest.approx(100)
    assert plan["grade"].item() == pytest.approx(64.4)
    assert plan.objective == pytest.approx(60)
    cheap_shortfall = linoplan.solve(names["case"].assign(demand_weight=2))
    assert cheap_shortfall["delivered"].item() == pytest.approx(80)


@pytest.mark.parametrize("name", ["pfin4", "synthetic"])
def test_the_stored_examples_are_the_bundled_ones(root, name):
    for stored in (f"{name}.nc", name):
        assert linoplan.load(root / "inputs" / stored).equals(getattr(linoplan.examples, name)())


def test_the_demos_case_is_the_bundled_one(root):
    assert linoplan.load(root / "inputs/iron-ore").identical(linoplan.examples.iron_ore())


def test_every_public_name_resolves():
    assert all(getattr(linoplan, name).__doc__ for name in linoplan.__all__)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_files_of_each_format_version_open_whole(root, tmp_path, version):
    stored = root / f"tests/fixtures/format_{version}"
    plan = linoplan.load_plan(stored / "plan.nc")
    for name in ("case.nc", "case.xlsx", "case"):
        assert linoplan.load(stored / name).identical(plan.case)
    assert plan.case.ship_cargo.values.tolist() == [52, 65]
    assert plan["ship_period"].values.tolist() == ["Jan", "Mar"]
    assert linoplan.solve(plan.case).objective == pytest.approx(plan.objective)
    plan.report(tmp_path / "report.html")
    sweep = linoplan.load_sweep(stored / "sweep.nc")
    assert sweep.plan("base").objective == pytest.approx(plan.objective)
    assert sweep.case("more").demand.values.tolist() == [40, 60, 40]
