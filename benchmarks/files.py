"""Whole commands on the full-size case, and the reading and writing within them."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import linoplan

ROUNDS = 3


def median_seconds(task: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        task()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def command(words: str) -> None:
    """Prints its time and peak memory, Python's start and all imports included."""
    peaks = []

    def run() -> None:
        process = subprocess.Popen(
            [sys.executable, "-m", "linoplan", *words.split()], stdout=subprocess.DEVNULL
        )
        peaks.append(os.wait4(process.pid, 0)[2].ru_maxrss / 1024)

    print(f"| `linoplan {words}` | {median_seconds(run):.1f} | {max(peaks):.0f} |", flush=True)


def main() -> None:
    print("| task | seconds | peak MB |\n|---|---:|---:|")
    for name in ("case.nc", "case.xlsx"):
        subprocess.run(
            [sys.executable, "-m", "linoplan", "example", "synthetic", "-o", name],
            check=True,
            stdout=subprocess.DEVNULL,
        )
    for words in (
        "solve case.nc -o plan.nc",
        "check case.xlsx",
        "explain plan.nc",
        "report plan.nc -o r.html",
        "report plan.nc -o r.xlsx",
    ):
        command(words)
    linoplan.solve(linoplan.examples.synthetic(periods=12)).save("months.nc")
    case = linoplan.load("case.nc")
    rejecting = case.assign(min_delivery=case.demand, hard_lower=case.lower, hard_upper=case.upper)

    def report(name: str) -> None:
        linoplan.load_plan("months.nc").report(name)

    def explain_conflict() -> None:
        try:
            linoplan.solve(rejecting)
        except linoplan.InfeasibleError:
            return
        raise SystemExit("The case was meant to be infeasible.")

    tasks: dict[str, Callable[[], object]] = {
        "read the workbook": lambda: linoplan.load("case.xlsx"),
        "reopen the monthly plan and write the page": lambda: report("r.html"),
        "reopen the monthly plan and write the workbook": lambda: report("r.xlsx"),
        "explain a conflict, with every demand committed and every limit hard": explain_conflict,
    }
    for name, task in tasks.items():
        print(f"| {name} | {median_seconds(task):.1f} | |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
        os.chdir(Path.home())
