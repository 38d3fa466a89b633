"""Reading the full-size workbook, against acfde76, which looked at less of each cell.

    python benchmarks/reading.py [ROUNDS]

Prints a Markdown table, and fails if reading takes more than a third longer. The workbook is read
as linoplan saves it, and with its grades formatted as percentages, so that their looks count too.
"""

from __future__ import annotations

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import openpyxl
from releases import run_apart

import linoplan

PEER = "acfde76"
MOST = 4 / 3
ROUNDS = 5
READS = 5


def measure(workbook: str) -> float:
    linoplan.load(workbook)  # so that no import is timed
    times = []
    for _ in range(READS):
        started = time.perf_counter()
        linoplan.load(workbook)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def write_workbooks(folder: Path) -> dict[str, Path]:
    saved, formatted = folder / "saved.xlsx", folder / "formatted.xlsx"
    linoplan.save(linoplan.examples.synthetic(), saved)
    book = openpyxl.load_workbook(saved)
    for name in ("Stock grades", "Production grades"):
        for row in book[name].iter_rows():
            for cell in row:
                if isinstance(cell.value, int | float):
                    cell.value /= 100
                    cell.number_format = "0.00%"
    book.save(formatted)
    return {"as saved": saved, "grades as percentages": formatted}


def main(rounds: int) -> None:
    print(f"| workbook | s | {PEER}, s | ratio |\n|---|---:|---:|---:|")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for name, path in write_workbooks(Path(folder)).items():
            # In turns, so that a slow spell of the machine falls on both.
            words = [str(path)]
            runs = [
                (run_apart(__file__, words), run_apart(__file__, words, PEER))
                for _ in range(rounds)
            ]
            ours, peer = map(statistics.median, zip(*runs, strict=True))
            ratios.append(ours / peer)
            print(f"| {name} | {ours:.3f} | {peer:.3f} | {ours / peer:.2f} |", flush=True)
    if max(ratios) > MOST:
        raise SystemExit(f"Reading takes more than a third longer than at {PEER}.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(sys.argv[2])))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else ROUNDS)
