"""The full-size case with 13 kt trains: linoplan against plain HiGHS, for equal time.

python benchmarks/trains.py [CASE:SECONDS ...]
"""

from __future__ import annotations

import sys
import time
import warnings

from cases import make_case

import linoplan
from linoplan.solver import threads

SUITE = ["quarterly-1:20", "quarterly-2:20", "quarterly-1-tight:20", "monthly-1:120"]


def main(runs: list[str]) -> None:
    warnings.simplefilter("ignore", linoplan.LinoplanWarning)
    linoplan.solve(linoplan.examples.pfin4())  # so that no import is timed
    print("| case | limit, s | contender | took, s | objective | bound | proven gap |")
    print("|---|---:|---|---:|---:|---:|---:|")
    for run in runs:
        name, seconds = run.split(":")
        case = make_case(name).assign(train_size=13)
        for method, contender in (("auto", "**linoplan**"), ("plain", "plain HiGHS")):
            while threads.lingering():  # nothing may run beside a contender
                time.sleep(0.1)
            started = time.perf_counter()
            try:
                about = linoplan.solve(case, method=method, time_limit=float(seconds)).dataset.attrs
                cells = "{objective:,.0f} | {bound:,.0f} | {gap:.2%}".format(**about)
            except linoplan.TimeLimitError:
                cells = "no plan | | "
            took = time.perf_counter() - started
            print(f"| {name} | {seconds} | {contender} | {took:.1f} | {cells} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or SUITE)
