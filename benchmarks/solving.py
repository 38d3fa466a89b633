"""linoplan against the model as published, on the same HiGHS. Prints a Markdown table.

    python benchmarks/solving.py [CASE ...]

A case is named like `monthly-2` or `scale10-1-tight`. Each run has a process of its own, one after
another, and a small case is solved first so that no import is timed. A weekly year is beyond the
published model, so its peer is linoplan's first release.
"""

from __future__ import annotations

import json
import resource
import statistics
import sys
import time
import warnings

from annex import Figures, solve_published
from cases import make_case
from releases import run_apart

import linoplan

SUITE = [
    f"{size}-{seed}{kind}"
    for size in ("quarterly", "monthly", "scale10")
    for kind in ("", "-tight")
    for seed in (1, 2, 3)
] + ["weekly-1"]
PUBLISHED, FIRST_RELEASE = "published", "a770d02"
CUT_OFF = {PUBLISHED: 12, FIRST_RELEASE: 6}
"""A peer is stopped at so many times linoplan's time, but after a minute at the earliest."""


def measure(name: str, contender: str, seconds: str) -> Figures:
    """One contender on one case, in this process."""
    warnings.simplefilter("ignore")
    case = make_case(name)
    times = 3 if name.startswith(("quarterly", "iron_ore")) else 1
    if contender == PUBLISHED:
        solve_published(make_case("quarterly-1").isel(quarter=[0]), 60)
        runs = [solve_published(case, float(seconds)) for _ in range(times)]
    else:
        linoplan.solve(linoplan.examples.pfin4(), method="tuned")
        runs = [_linoplan(case, float(seconds)) for _ in range(times)]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    median = statistics.median(run["seconds"] for run in runs)
    return runs[0] | {"seconds": median, "memory": memory}


def _linoplan(case: object, seconds: float) -> Figures:
    started = time.perf_counter()
    try:
        plan = linoplan.solve(case, time_limit=seconds)
        objective = plan.objective if plan.status == "optimal" else None
    except linoplan.TimeLimitError:
        objective = None
    return {"seconds": time.perf_counter() - started, "objective": objective}


def measured(name: str, contender: str = "today", seconds: float = 1800) -> Figures:
    """One contender on one case, in a process of its own."""
    return run_apart(__file__, [name, contender, str(seconds)], contender)


def row(name: str) -> str:
    ours = measured(name)
    rival = FIRST_RELEASE if name.startswith("weekly") else PUBLISHED
    peer = measured(name, rival, max(60, CUT_OFF[rival] * ours["seconds"]))
    peer_time = f"{peer['seconds']:.1f}"
    gain = f"{peer['seconds'] / ours['seconds']:.1f} ×"
    if peer["objective"] is None:
        peer_time += " cut off"
        gain = f"> {gain}"
    elif abs(peer["objective"] - ours["objective"]) > 1e-6 * abs(ours["objective"]):
        raise SystemExit(f"{name}: the peer found {peer['objective']}, not {ours['objective']}")
    return f"| {name} | {ours['seconds']:.2f} | {ours['memory']:,.0f} | {peer_time} | {gain} |"


def main(names: list[str]) -> None:
    print("| case | linoplan, s | peak MB | peer, s | linoplan is |")
    print("|---|---:|---:|---:|---:|")
    for name in names or SUITE:
        print(row(name), flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(*sys.argv[2:])))
    else:
        main(sys.argv[1:])
