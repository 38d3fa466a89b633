"""What it costs to build through linopy, against acfde76, which had an algebra of its own.

    python benchmarks/building.py [TASK ...]

A task is a case such as `iron_ore-1`, or one of explain, explain-command, sweep and help. Prints
a Markdown table. A solve's time varies by more than its building takes, so the last columns give
the time outside the numerical method: checking, building, and working out the results.
"""

from __future__ import annotations

import json
import resource
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable

from cases import make_case
from releases import run_apart
from sweeping import SCENARIOS

import linoplan

PEER = "acfde76"
LARGE = ("monthly_iron_ore-1", "weekly-1")
SUITE = ["quarterly-1", "iron_ore-1", *LARGE, "explain", "explain-command", "sweep", "help"]
ROUNDS = 3


def prepared(task: str) -> Callable[[], object]:
    def command(words: str) -> Callable[[], object]:
        line = [sys.executable, "-m", "linoplan", *words.split()]
        subprocess.run(line, capture_output=True, check=True)  # so that no compiling is timed
        return lambda: subprocess.run(line, capture_output=True, check=True)

    if task == "help":
        return command("--help")
    if task == "sweep":
        return lambda: linoplan.sweep(make_case("quarterly-1"), SCENARIOS)
    if task.startswith("explain"):
        linoplan.solve(make_case("quarterly-1")).save("plan.nc")
        if task == "explain-command":
            return command("explain plan.nc")
        return lambda: linoplan.load_plan("plan.nc").explain().text()
    case = make_case(task)
    return lambda: linoplan.solve(case)


def measure(task: str) -> dict[str, float]:
    warnings.simplefilter("ignore")
    linoplan.solve(linoplan.examples.pfin4(), method="tuned")  # so that no import is timed
    run = prepared(task)
    started = time.perf_counter()
    outcome = run()
    figures = {"seconds": time.perf_counter() - started}
    if isinstance(outcome, linoplan.Plan):
        figures["outside"] = figures["seconds"] - outcome.dataset.attrs["seconds_solve"]
        figures["memory"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        figures["objective"] = outcome.objective
    return figures


def medians(runs: list[dict[str, float]]) -> dict[str, float]:
    return {name: statistics.median(run[name] for run in runs) for name in runs[0]}


def main(tasks: list[str]) -> None:
    print(f"| task | s | {PEER}, s | ratio | outside the method, s | added, s | peak MB |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    for task in tasks or SUITE:
        # In turns, so that a slow spell of the machine falls on both.
        rounds = range(1 if task in LARGE else ROUNDS)
        runs = [(run_apart(__file__, [task]), run_apart(__file__, [task], PEER)) for _ in rounds]
        ours, peer = (medians(list(side)) for side in zip(*runs, strict=True))
        cells = [task, f"{ours['seconds']:.2f}", f"{peer['seconds']:.2f}"]
        cells.append(f"{ours['seconds'] / peer['seconds']:.2f}")
        if "objective" in ours:
            if abs(ours["objective"] / peer["objective"] - 1) > 1e-6:
                raise SystemExit(f"{task}: {PEER} found another optimum")
            added = ours["outside"] - peer["outside"]
            cells += [f"{ours['outside']:.2f}", f"{added:.2f}", f"{ours['memory']:,.0f}"]
        else:
            cells += ["", "", ""]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(sys.argv[2])))
    else:
        main(sys.argv[1:])
