"""A sweep of 20 small changes to the full-size case, against 20 cold solves in a row."""

from __future__ import annotations

import statistics
import tempfile
import time
from pathlib import Path

import linoplan

ROUNDS = 3
SCENARIOS = {
    **{
        f"TC{n}": [{"scale": "terminal_capacity", "by": 0.95, "where": {"terminal": f"TC{n}"}}]
        for n in range(1, 6)
    },
    **{
        f"PFin{n}": [{"scale": "demand", "by": 1.1, "where": {"product": f"PFin{n}"}}]
        for n in range(1, 6)
    },
    **{
        f"ITM{n}": [{"scale": "production", "by": 0.9, "where": {"plant": f"ITM{n}"}}]
        for n in range(1, 6)
    },
    **{
        f"Fe of PFin{n}": [
            {"add": "target", "by": 0.1, "where": {"product": f"PFin{n}", "parameter": "Fe"}}
        ]
        for n in range(6, 11)
    },
}


def main() -> None:
    case = linoplan.examples.synthetic()
    cases = linoplan.apply_scenarios(case, SCENARIOS)
    linoplan.solve(case)  # so that no import is timed
    seconds: dict[str, list[float]] = {"20 cold solves, nothing written": [], "sweep, written": []}
    cold, warm = seconds.values()
    for _ in range(ROUNDS):
        started = time.perf_counter()
        objectives = [linoplan.solve(changed).objective for changed in cases.values()]
        cold.append(time.perf_counter() - started)
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            result = linoplan.sweep(case, SCENARIOS, Path(folder, "sweep.nc"))
            warm.append(time.perf_counter() - started)
        if abs(result["objective"].values[1:] / objectives - 1).max() > 1e-6:
            raise SystemExit("The sweep and the cold solves disagree.")
    for name, times in seconds.items():
        print(f"{name}: {', '.join(f'{t:.1f}' for t in times)} s")
    ratio = statistics.median(cold) / statistics.median(warm)
    print(f"The sweep is {ratio:.1f} × faster, by the medians.")


if __name__ == "__main__":
    main()
