"""How much of linoplan's speed is owed to its formulation, and how much to its method.

    python benchmarks/speedup.py [CASE ...]

Prints a Markdown table, in about four minutes. Each case is solved three ways, one after another
and each in a process of its own:

1. The model as published, by HiGHS. It cannot state the iron ore business, so that has no figure.
2. linoplan's model, exported to a file, by HiGHS.
3. linoplan's model, by `linoplan.solve`.

The formulation's gain is 1 ÷ 2, and the method's is 2 ÷ 3. HiGHS uses its interior point with
crossover, and only its solving is timed. All of `linoplan.solve` is timed, from checking the case
to the results, which counts against the method.
"""

from __future__ import annotations

import json
import statistics
import sys
import time
import warnings

import highspy
import xarray as xr
from annex import Figures, solve_published
from cases import make_case
from releases import run_apart

import linoplan

SUITE = ["iron_ore-1", "monthly_iron_ore-1", "quarterly-1", "monthly-1"]
TIME_LIMIT = 120.0
ROUNDS_OF_A_QUARTERLY_CASE = 3


def published_by_highs(case: xr.Dataset) -> Figures:
    return solve_published(case, TIME_LIMIT)


def exported_by_highs(case: xr.Dataset) -> Figures:
    linoplan.build(case).export("model.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "ipm")
    highs.setOptionValue("time_limit", TIME_LIMIT)
    highs.readModel("model.mps")
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return {"seconds": seconds, "objective": highs.getObjectiveValue() if is_solved else None}


def by_linoplan(case: xr.Dataset) -> Figures:
    linoplan.solve(linoplan.examples.pfin4(), method="tuned")  # so that no import is timed
    started = time.perf_counter()
    plan = linoplan.solve(case)
    return {"seconds": time.perf_counter() - started, "objective": plan.objective}


CONTENDERS = {
    "published": published_by_highs,
    "exported": exported_by_highs,
    "linoplan": by_linoplan,
}


def measure(name: str, contender: str) -> Figures:
    """One contender on one case, in this process."""
    warnings.simplefilter("ignore")
    case = make_case(name)
    rounds = ROUNDS_OF_A_QUARTERLY_CASE if "quarter" in case.dims else 1
    runs = [CONTENDERS[contender](case) for _ in range(rounds)]
    return runs[0] | {"seconds": statistics.median(run["seconds"] for run in runs)}


def peer_seconds(name: str, contender: str, optimum: float) -> float:
    """A peer's time, which counts only if it reached linoplan's optimum."""
    peer = run_apart(__file__, [name, contender])
    if peer["objective"] is None:
        raise SystemExit(f"{name}: the {contender} model was not solved in {TIME_LIMIT:g} s")
    if abs(peer["objective"] - optimum) > 1e-6 * abs(optimum):
        raise SystemExit(f"{name}: the {contender} model gave {peer['objective']}, not {optimum}")
    return peer["seconds"]


def row(name: str) -> str:
    ours = run_apart(__file__, [name, "linoplan"])
    exported = peer_seconds(name, "exported", ours["objective"])
    published_cell = formulation_cell = "n/a"
    if "iron_ore" not in name:
        published = peer_seconds(name, "published", ours["objective"])
        published_cell = f"{published:.1f}"
        formulation_cell = f"{published / exported:.1f} ×"
    return (
        f"| `{name}` | {published_cell} | {exported:.1f} | {ours['seconds']:.1f} | "
        f"{formulation_cell} | {exported / ours['seconds']:.1f} × |"
    )


def main(names: list[str]) -> None:
    print(
        "| case | published model by HiGHS, s | linoplan's model by HiGHS, s "
        "| `linoplan.solve`, s | gain from the formulation | gain from the method |"
    )
    print("|---|---:|---:|---:|---:|---:|")
    for name in names or SUITE:
        print(row(name), flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(*sys.argv[2:])))
    else:
        main(sys.argv[1:])
