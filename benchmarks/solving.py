"""linoplan against the model as published, on the same HiGHS. Prints a Markdown table.

    python benchmarks/solving.py [CASE ...]

A case is named like `monthly-2` or `scale10-1-tight`. Each run has a process of its own, one after
another, and a small case is solved first so that no import is timed.
"""

from __future__ import annotations

import json
import resource
import statistics
import subprocess
import sys
import time
import warnings
from typing import Any

from annex import Figures, with_linopy, with_pyomo
from cases import make_case

import linoplan

PEERS = ("Pyomo, default", "Pyomo, ipm", "linopy, default", "linopy, ipm")
SUITE = {
    "quarterly-1": ("plain", *PEERS),
    "quarterly-2": ("plain", *PEERS[:2]),
    "quarterly-3": ("plain", *PEERS[:2]),
    "quarterly-1-tight": ("plain", *PEERS),
    "quarterly-2-tight": ("plain", *PEERS[:2]),
    "monthly-1": ("plain", *PEERS),
    "monthly-2": ("Pyomo, ipm",),
    "monthly-1-tight": ("Pyomo, ipm",),
    "scale10-1": ("Pyomo, ipm", "linopy, ipm"),
    "scale10-2": ("Pyomo, ipm",),
    "scale10-1-tight": ("Pyomo, ipm",),
    "weekly-1": (),
}
CUT_OFF = {"default": 30, "ipm": 180}
"""Seconds of HiGHS after which a peer is stopped."""
STAGES = ("check", "build", "highs", "results", "total")


def measure(name: str, contender: str) -> Figures:
    """One contender on one case, in this process."""
    warnings.simplefilter("ignore")
    case = make_case(name)
    if contender in PEERS:
        library, method = contender.split(", ")
        solve = with_pyomo if library == "Pyomo" else with_linopy
        solve(linoplan.examples.synthetic(periods=1), {})
        figures = solve(
            case,
            {"time_limit": float(CUT_OFF[method])} | ({"solver": "ipm"} if method == "ipm" else {}),
        )
    else:
        linoplan.solve(linoplan.examples.pfin4())
        runs = [_linoplan(case, contender) for _ in range(3 if name.startswith("quarterly") else 1)]
        figures = {key: statistics.median(run[key] for run in runs) for key in runs[0]}
    return figures | {"memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def measured(name: str, contender: str) -> Figures:
    """The same in a process of its own."""
    command = [sys.executable, __file__, "--one", name, contender]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def _linoplan(case: Any, method: str) -> Figures:
    started = time.perf_counter()
    plan = linoplan.solve(case, method=method)
    total = time.perf_counter() - started
    figures = {stage: plan.dataset.attrs[f"seconds_{stage}"] for stage in STAGES[:-1]}
    # As for the peers, all the work around HiGHS counts as building.
    figures["build"] += plan.dataset.attrs["seconds_solve"] - figures["highs"]
    return figures | {"total": total, "objective": plan.objective}


def row(name: str, contender: str, figures: Figures, ours: Figures) -> str:
    cut = figures["objective"] is None
    if not cut and abs(figures["objective"] - ours["objective"]) > 1e-6 * abs(ours["objective"]):
        raise SystemExit(
            f"{name}: {contender} found {figures['objective']}, not {ours['objective']}"
        )
    times = [f"{figures[stage]:.2f}" if stage in figures else "" for stage in STAGES]
    times[2] += " cut off" * cut
    ratio = f"{'> ' * cut}{figures['highs'] / ours['total']:.1f} ×" if contender in PEERS else ""
    label = {"auto": "**linoplan**", "plain": "linoplan, plain"}.get(contender, contender)
    cells = [name if contender == "auto" else "", label, *times, f"{figures['memory']:,.0f}", ratio]
    return f"| {' | '.join(cells)} |"


def main(names: list[str]) -> None:
    print("| case | contender | check | build | HiGHS | results | total | peak MB | linoplan is |")
    print("|---|---|" + "---:|" * 7)
    for name in names or SUITE:
        results = {}
        for contender in ("auto", *SUITE.get(name, PEERS)):
            results[contender] = measured(name, contender)
            print(row(name, contender, results[contender], results["auto"]), flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(*sys.argv[2:])))
    else:
        main(sys.argv[1:])
