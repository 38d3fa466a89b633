"""What the figures share. Every colour comes with a sign, a shape or a number."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from linoplan.text.wording import localised

Figure = dict[str, Any]
"""A Plotly figure's "data" and "layout"."""

BLUE = "#24608F"
RED = "#B8321A"
INK = "#22282E"
GRID = "#E3E8ED"
GREEN = "#009E73"
VERMILION = "#D55E00"
PALETTE = ("#0072B2", "#E69F00", GREEN, "#CC79A7", "#56B4E9", VERMILION, "#777777")
"""Okabe and Ito's colours, which stay apart under colour blindness."""
TITLE = {"x": 0, "xref": "container", "font": {"size": 15}, "pad": {"l": 8}}


def safe(label: str) -> str:
    """A label escaped, so that Plotly reads no tags in it and Jupyter no mathematics."""
    return html.escape(label, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def numbers(values: np.ndarray) -> list[Any]:
    """An array as lists for JSON: eight digits of each number, and None for NaN."""
    if values.ndim > 1:
        return [numbers(row) for row in values]
    return [None if math.isnan(value) else float(f"{value:.8g}") for value in values.tolist()]


def figure(data: Sequence[dict[str, Any]], title: str, height: int, **layout: Any) -> Figure:
    """A figure of these traces in the report's look, which `layout` adds to or overrides."""
    base = {
        "title": {"text": title, **TITLE},
        "height": height,
        "separators": localised(".,"),
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 50, "r": 20, "t": 50, "b": 40},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
    }
    return {"data": list(data), "layout": base | layout}


def labelled_axis(**more: Any) -> dict[str, Any]:
    """An axis whose labels stay text and stay in order, even 007 or a date."""
    return {"type": "category", "automargin": True, "showgrid": False} | more


def cell_map(
    title: str,
    rows: Iterable[str],
    columns: Iterable[str],
    shade: np.ndarray,
    texts: Callable[[int, int], tuple[str, str]],
    colours: list[tuple[float, str]],
) -> Figure:
    """A grid shaded by `shade` from 0 to 1. `texts` gives a cell's text and its hover text."""
    row_count, column_count = shade.shape
    labels = []
    hovers = []
    for row in range(row_count):
        cells = [texts(row, column) for column in range(column_count)]
        labels.append([label for label, _ in cells])
        hovers.append([hover for _, hover in cells])
    trace = {
        "type": "heatmap",
        "x": [safe(label) for label in columns],
        "y": [safe(label) for label in rows],
        "z": numbers(shade),
        "text": labels,
        "texttemplate": "%{text}",
        "textfont": {"size": 11},
        "hovertext": hovers,
        "hoverinfo": "text",
        "colorscale": colours,
        "zmin": 0,
        "zmax": 1,
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }
    return figure(
        [trace],
        title,
        height=110 + row_count * _row_height(labels),
        xaxis=labelled_axis(side="top", dtick=1),
        yaxis=labelled_axis(autorange="reversed", dtick=1),
        margin={"l": 70, "r": 20, "t": 80, "b": 20},
    )


def _row_height(labels: list[list[str]]) -> int:
    """In pixels: room for two lines if any cell has them, and less room in a long grid."""
    if any("<br>" in label for row in labels for label in row):
        return 38
    return 19 if len(labels) > 15 else 30
