"""Figures of grades."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from linoplan.results.report.figures import style
from linoplan.results.report.figures.style import BLUE, GRID, INK, RED, Figure, numbers, safe
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import number

TOP_RIGHT = {"x": 1, "xanchor": "right", "y": 1, "yref": "container", "yanchor": "top"}


def worst_first(plan: Solution) -> np.ndarray:
    """The products, from the costliest off limit to those within all limits."""
    cost = np.where(plan.off_limit != 0, plan.deliveries[0].limit_penalty, 0).sum(axis=(1, 2))
    return np.lexsort((~plan.off_limit.any(axis=(1, 2)), -cost))


def compliance(plan: Solution) -> Figure:
    case, order = plan.case, worst_first(plan)
    pool, *ships = plan.deliveries
    names = [
        *case.names("product", order).tolist(),
        *(d.destination.name(s) for d in ships for s in range(len(d.mass))),
    ]
    judged, off, grades = (
        np.concatenate([getattr(pool, part)[order], *(getattr(d, part) for d in ships)])
        for part in ("judged", "off_limit", "grade")
    )
    judged = judged.sum(axis=1)
    above, below = (off > 0).sum(axis=1), (off < 0).sum(axis=1)
    level = np.where(above + below > 0, 0.4 + 0.6 * (above + below) / np.maximum(judged, 1), 0.0)

    def texts(j: int, k: int) -> tuple[str, str]:
        signs = [f"{arrow} {n}" for arrow, n in (("▲", above[j, k]), ("▼", below[j, k])) if n]
        lines = [f"{names[j]} {case.axes['parameter'][k]}"]
        for t in np.flatnonzero(off[j, :, k])[:12]:
            grade, miss = number(grades[j, t, k], 5), number(off[j, t, k], 3)
            lines.append(
                tr(
                    "{period}: {grade}, off by {miss}",
                    period=case.periods[t],
                    grade=grade,
                    miss=miss,
                )
            )
        return " ".join(signs) or ("✓" if judged[j, k] else "–"), "<br>".join(map(safe, lines))

    title = tr("Periods off limit: ▲ above, ▼ below, ✓ none, – not judged")
    colours = [(0, "#EDF2F6"), (0.39, "#EDF2F6"), (0.4, "#FBD9C3"), (1, "#F0906F")]
    return style.cell_map(title, names, case.axes["parameter"], level, texts, colours)


def grades(plan: Solution, product: str | None = None) -> Figure:
    """One panel for each parameter that the product controls."""
    case = plan.case
    j = int(worst_first(plan)[0]) if product is None else case.position("product", product)
    shown = np.flatnonzero(case.controls[j].any(axis=0)).tolist()
    shown = shown or list(range(len(case.axes["parameter"])))
    columns = min(len(shown), 4 if len(case.periods) <= 6 else 2) or 1
    rows = max(1, math.ceil(len(shown) / columns))
    data, layout, titles, named = [], {}, [], set()
    for panel, k in enumerate(shown):
        suffix = str(panel + 1) if panel else ""
        traces, span = _panel(plan, j, k)
        axes = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
        for trace in traces:
            name = trace["name"]
            data.append(trace | axes | {"showlegend": name not in named, "legendgroup": name})
            named.add(name)
        layout[f"xaxis{suffix}"] = style.labelled_axis(automargin=False)
        layout[f"yaxis{suffix}"] = {"range": span, "gridcolor": GRID, "zeroline": False}
        place = {"xref": f"x{suffix} domain", "yref": f"y{suffix} domain", "x": 0, "y": 1}
        text = f"<b>{safe(case.axes['parameter'][k])}</b>"
        titles.append(place | {"text": text, "showarrow": False, "yanchor": "bottom"})
    return style.figure(
        data,
        tr("{product}: grades against their limits", product=safe(case.axes["product"][j])),
        130 + 190 * rows,
        grid={"rows": rows, "columns": columns, "pattern": "independent", "ygap": 0.35},
        annotations=titles,
        legend={"orientation": "h", **TOP_RIGHT},
        margin={"l": 55, "r": 20, "t": 70, "b": 50},
        bargap=0,
        **layout,
    )


def _panel(plan: Solution, j: int, k: int) -> tuple[list[dict[str, Any]], list[float]]:
    case, grade, off = plan.case, plan.grade[j, :, k], plan.off_limit[j, :, k]
    names = ("target", "lower", "upper", "pinned_grade", "hard_lower", "hard_upper")
    spec = {name: case[name][j, :, k] for name in names}
    known = np.concatenate([grade, *spec.values()])
    known = known[np.isfinite(known)] if np.isfinite(known).any() else np.zeros(1)
    pad = 0.15 * (np.ptp(known) or case.grade_spread[k])
    low, high = float(known.min() - pad), float(known.max() + pad)
    x = [safe(period) for period in case.periods]

    def dots(name: str, y: np.ndarray, **look: Any) -> dict[str, Any]:
        return {
            "type": "scatter",
            "mode": "markers",
            "name": tr(name),
            "x": x,
            "y": numbers(y),
        } | look

    def ticks(name: str, values: np.ndarray, colour: str, width: float) -> dict[str, Any]:
        line = {"color": colour, "width": width}
        return dots(name, values, marker={"symbol": "line-ew", "size": 20, "line": line})

    # An absent limit leaves the band open to the panel's edge.
    limited = ~np.isnan(spec["lower"]) | ~np.isnan(spec["upper"])
    floor, ceiling = np.fmax(spec["lower"], low), np.fmin(spec["upper"], high)
    band = {
        "type": "bar",
        "name": tr("within limits"),
        "x": x,
        "base": numbers(floor),
        "y": numbers(np.where(limited, ceiling - floor, np.nan)),
        "hoverinfo": "skip",
        "marker": {"color": "#DCE9F3", "line": {"width": 0}},
    }
    square = {"symbol": "square-open", "size": 14, "color": INK}
    symbols = np.where(off > 0, "triangle-up", "triangle-down").tolist()
    arrows = {"symbol": symbols, "size": 13, "color": RED}
    traces: list[dict[str, Any]] = [
        band,
        ticks("target", spec["target"], INK, 1),
        dots("pin", spec["pinned_grade"], marker=square),
        ticks("hard limit", spec["hard_lower"], RED, 4),
        ticks("hard limit", spec["hard_upper"], RED, 4),
        dots("grade", grade, mode="lines+markers", line={"color": BLUE, "width": 1.5}),
        dots("off limit", np.where(off != 0, grade, np.nan), marker=arrows),
    ]
    shown = [t for t in traces if t["name"] == tr("grade") or any(y is not None for y in t["y"])]
    return shown, [low, high]
