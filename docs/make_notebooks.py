"""Runs the notebooks, and stores them with small outputs that any viewer shows. Needs Chromium."""

from __future__ import annotations

import base64
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import plotly.io
from nbclient import NotebookClient
from playwright.sync_api import sync_playwright

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
FIGURE = "application/vnd.plotly.v1+json"


def picture(figure: dict[str, Any]) -> str:
    """A plotly figure as a PNG in base64, since a page that shows notebooks runs no scripts."""
    height = figure["layout"].get("height", 420)
    html = plotly.io.to_html(figure, {"staticPlot": True}, default_height=height, validate=False)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": height})
        page.set_content(html)
        page.wait_for_selector(".main-svg")
        return base64.b64encode(page.locator(".plotly-graph-div").screenshot()).decode()


def shrink(output: nbformat.NotebookNode) -> None:
    if output.get("name") == "stderr":  # a warning's place is a temporary file of the kernel
        output.text = re.sub(r"(?m)^\S+\.py:\d+: (.*\n)  .*\n", r"\1", output.text)
    shown = output.get("data", {})
    if FIGURE in shown:
        output.data = {"image/png": picture(shown[FIGURE])}
    elif "xr-wrap" in shown.get("text/html", ""):  # xarray's HTML is many times its text
        del shown["text/html"]


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = notebook.metadata.copy()
    with tempfile.TemporaryDirectory() as folder:
        where = {"metadata": {"path": folder}}
        NotebookClient(notebook, record_timing=False, resources=where).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            shrink(output)
    notebook.metadata = metadata
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        refresh(path)
