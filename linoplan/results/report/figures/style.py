"""What the figures share. Every colour comes with a sign, a shape or a number."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from linoplan.text.wording import localised

Figure = dict[str, Any]

BLUE, RED, INK, GRID = "#24608F", "#B8321A", "#22282E", "#E3E8ED"
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#777777")
"""Okabe and Ito's colours, which stay apart under colour blindness."""
TITLE = {"x": 0, "xref": "container", "font": {"size": 15}, "pad": {"l": 8}}


def safe(label: str) -> str:
    """Plotly reads tags in any text, and Jupyter mathematics between dollar signs."""
    return html.escape(label, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def numbers(values: np.ndarray) -> list[Any]:
    """For JSON, which has no NaN."""
    if values.ndim > 1:
        return [numbers(row) for row in values]
    return [None if value != value else float(f"{value:.8g}") for value in values.tolist()]


def figure(data: Sequence[dict[str, Any]], title: str, height: int, **layout: Any) -> Figure:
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
    """Labels stay text and stay in order, even 007 or a date."""
    return {"type": "category", "automargin": True, "showgrid": False} | more


def cell_map(
    title: str,
    rows: Iterable[str],
    columns: Iterable[str],
    level: np.ndarray,
    texts: Callable[[int, int], tuple[str, str]],
    colours: list[tuple[float, str]],
) -> Figure:
    """A grid shaded by `level` from 0 to 1. `texts` gives a cell's text and its hover text."""
    cells = [[texts(n, m) for m in range(level.shape[1])] for n in range(len(level))]
    text, hover = ([[cell[part] for cell in row] for row in cells] for part in (0, 1))
    trace = {
        "type": "heatmap",
        "x": [safe(label) for label in columns],
        "y": [safe(label) for label in rows],
        "z": numbers(level),
        "text": text,
        "texttemplate": "%{text}",
        "textfont": {"size": 11},
        "hovertext": hover,
        "hoverinfo": "text",
        "colorscale": colours,
        "zmin": 0,
        "zmax": 1,
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }
    tall = any("<br>" in cell for row in text for cell in row)
    return figure(
        [trace],
        title,
        110 + len(level) * (38 if tall else 19 if len(level) > 15 else 30),
        xaxis=labelled_axis(side="top", dtick=1),
        yaxis=labelled_axis(autorange="reversed", dtick=1),
        margin={"l": 70, "r": 20, "t": 80, "b": 20},
    )
