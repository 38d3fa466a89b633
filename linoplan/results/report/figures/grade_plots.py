"""Figures of grades: which are off limit, and each product's against its limits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from linoplan.results.report.figures import style
from linoplan.results.report.figures.style import BLUE, GRID, INK, RED, Figure, numbers, safe
from linoplan.results.solution.solution import Solution
from linoplan.text.language import tr
from linoplan.text.wording import number

Trace = dict[str, Any]

TOP_RIGHT = {"x": 1, "xanchor": "right", "y": 1, "yref": "container", "yanchor": "top"}
COMPLIANCE_COLOURS = [(0, "#EDF2F6"), (0.39, "#EDF2F6"), (0.4, "#FBD9C3"), (1, "#F0906F")]
"""Grey for no period off limit. From 0.4 up it is red, deepening with the share of periods."""
MOST_PERIODS_IN_HOVER = 12
SPECIFICATION = ("target", "lower", "upper", "pinned_grade", "hard_lower", "hard_upper")


def worst_first(plan: Solution) -> np.ndarray:
    """The products, from the costliest off limit to those within all limits."""
    cost = np.where(plan.off_limit != 0, plan.deliveries[0].limit_penalty, 0).sum(axis=(1, 2))
    is_within_limits = ~plan.off_limit.any(axis=(1, 2))
    return np.lexsort((is_within_limits, -cost))  # the last key counts most


def compliance(plan: Solution) -> Figure:
    """A grid of products and ships by parameters, which counts the periods off limit."""
    case = plan.case
    order = worst_first(plan)
    names = case.names("product", order).tolist()
    for ships in plan.deliveries[1:]:
        names += [ships.destination.name(ship) for ship in range(len(ships.mass))]

    def by_row(attribute: str) -> np.ndarray:
        """By row of the grid, period and parameter."""
        of_products, *of_ships = (getattr(each, attribute) for each in plan.deliveries)
        return np.concatenate([of_products[order], *of_ships])

    grade = by_row("grade")
    off_limit = by_row("off_limit")
    judged = by_row("judged").sum(axis=1)
    above = (off_limit > 0).sum(axis=1)
    below = (off_limit < 0).sum(axis=1)
    missed = above + below
    shade = np.where(missed > 0, 0.4 + 0.6 * missed / np.maximum(judged, 1), 0.0)

    def texts(row: int, parameter: int) -> tuple[str, str]:
        hover = [f"{names[row]} {case.axes['parameter'][parameter]}"]
        for period in np.flatnonzero(off_limit[row, :, parameter])[:MOST_PERIODS_IN_HOVER]:
            line = tr(
                "{period}: {grade}, off by {miss}",
                period=case.periods[period],
                grade=number(grade[row, period, parameter], 5),
                miss=number(off_limit[row, period, parameter], 3),
            )
            hover.append(line)
        cell = (row, parameter)
        return _signs(above[cell], below[cell], judged[cell]), "<br>".join(map(safe, hover))

    title = tr("Periods off limit: ▲ above, ▼ below, ✓ none, – not judged")
    return style.cell_map(title, names, case.axes["parameter"], shade, texts, COMPLIANCE_COLOURS)


def _signs(above: int, below: int, judged: int) -> str:
    """From counts of periods to a cell's text, such as "▲ 2 ▼ 1"."""
    signs = []
    if above:
        signs.append(f"▲ {above}")
    if below:
        signs.append(f"▼ {below}")
    if signs:
        return " ".join(signs)
    return "✓" if judged else "–"


def grades(plan: Solution, product: str | None = None) -> Figure:
    """One panel for each parameter that the product controls, by default for the worst product."""
    case = plan.case
    position = int(worst_first(plan)[0]) if product is None else case.position("product", product)
    parameters = np.flatnonzero(case.controls[position].any(axis=0)).tolist()
    if not parameters:
        parameters = list(range(len(case.axes["parameter"])))

    traces = []
    axes = {}
    panel_titles = []
    in_legend = set()
    for panel, parameter in enumerate(parameters, start=1):
        suffix = str(panel) if panel > 1 else ""  # Plotly's axes are x, x2, x3 and so on
        grade_range = _axis_range(plan, position, parameter)
        for trace in _panel_traces(plan, position, parameter, grade_range):
            name = trace["name"]
            trace |= {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
            trace |= {"showlegend": name not in in_legend, "legendgroup": name}
            in_legend.add(name)
            traces.append(trace)
        axes[f"xaxis{suffix}"] = style.labelled_axis(automargin=False)
        axes[f"yaxis{suffix}"] = {"range": grade_range, "gridcolor": GRID, "zeroline": False}
        panel_titles.append(_panel_title(case.axes["parameter"][parameter], suffix))

    most_columns = 4 if len(case.periods) <= 6 else 2
    columns = max(1, min(len(parameters), most_columns))
    rows = max(1, math.ceil(len(parameters) / columns))
    return style.figure(
        traces,
        tr("{product}: grades against their limits", product=safe(case.axes["product"][position])),
        height=130 + 190 * rows,
        grid={"rows": rows, "columns": columns, "pattern": "independent", "ygap": 0.35},
        annotations=panel_titles,
        legend={"orientation": "h", **TOP_RIGHT},
        margin={"l": 55, "r": 20, "t": 70, "b": 50},
        bargap=0,
        **axes,
    )


def _panel_title(name: str, suffix: str) -> dict[str, Any]:
    return {
        "xref": f"x{suffix} domain",
        "yref": f"y{suffix} domain",
        "x": 0,
        "y": 1,
        "text": f"<b>{safe(name)}</b>",
        "showarrow": False,
        "yanchor": "bottom",
    }


def _axis_range(plan: Solution, product: int, parameter: int) -> list[float]:
    """From a little under to a little over the grades and all their limits."""
    arrays = [plan.grade, *(plan.case[name] for name in SPECIFICATION)]
    values = np.concatenate([array[product, :, parameter] for array in arrays])
    values = values[np.isfinite(values)]
    if not values.size:
        values = np.zeros(1)
    padding = 0.15 * (np.ptp(values) or plan.case.grade_spread[parameter])
    return [float(values.min() - padding), float(values.max() + padding)]


def _panel_traces(
    plan: Solution, product: int, parameter: int, grade_range: list[float]
) -> list[Trace]:
    """One grade by period, over those of its limits that the case gives."""
    periods = [safe(period) for period in plan.case.periods]
    grade = plan.grade[product, :, parameter]
    off_limit = plan.off_limit[product, :, parameter]
    limits = {name: plan.case[name][product, :, parameter] for name in SPECIFICATION}

    def dots(name: str, values: np.ndarray, **look: Any) -> Trace:
        trace = {"type": "scatter", "mode": "markers", "name": tr(name), "x": periods}
        return {**trace, "y": numbers(values), **look}

    def ticks(name: str, values: np.ndarray, colour: str, width: float) -> Trace:
        line = {"color": colour, "width": width}
        return dots(name, values, marker={"symbol": "line-ew", "size": 20, "line": line})

    square = {"symbol": "square-open", "size": 14, "color": INK}
    directions = np.where(off_limit > 0, "triangle-up", "triangle-down").tolist()
    arrows = {"symbol": directions, "size": 13, "color": RED}
    grade_line = dots("grade", grade, mode="lines+markers", line={"color": BLUE, "width": 1.5})
    traces = [
        _area_within_limits(periods, limits["lower"], limits["upper"], grade_range),
        ticks("target", limits["target"], INK, 1),
        dots("pin", limits["pinned_grade"], marker=square),
        ticks("hard limit", limits["hard_lower"], RED, 4),
        ticks("hard limit", limits["hard_upper"], RED, 4),
        grade_line,
        dots("off limit", np.where(off_limit != 0, grade, np.nan), marker=arrows),
    ]
    return [trace for trace in traces if trace is grade_line or _has_points(trace)]


def _area_within_limits(
    periods: list[str], lower: np.ndarray, upper: np.ndarray, grade_range: list[float]
) -> Trace:
    """A shaded bar between the soft limits. Where one is absent it runs to the panel's edge."""
    bottom_edge, top_edge = grade_range
    bottom = np.fmax(lower, bottom_edge)
    top = np.fmin(upper, top_edge)
    has_limit = ~np.isnan(lower) | ~np.isnan(upper)
    return {
        "type": "bar",
        "name": tr("within limits"),
        "x": periods,
        "base": numbers(bottom),
        "y": numbers(np.where(has_limit, top - bottom, np.nan)),
        "hoverinfo": "skip",
        "marker": {"color": "#DCE9F3", "line": {"width": 0}},
    }


def _has_points(trace: Trace) -> bool:
    return any(value is not None for value in trace["y"])
