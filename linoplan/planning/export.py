"""The model as an MPS file whose names a person can read."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import Counter
from functools import cache
from pathlib import Path

from linoplan.io.atomic import plainly_named
from linoplan.solver.methods.clock import Clock
from linoplan.solver.methods.engine import Engine
from linoplan.solver.snapshot import Block, Snapshot
from linoplan.text.language import tr


def write_mps(model: Snapshot, path: Path) -> None:
    """Names are like `flow(PPri1,stock,PFin4,Q1)` and `demand(PFin4,Q1)`."""
    columns, rows = (_names(model, b) for b in (model.columns, model.rows))
    with plainly_named(path) as file:
        Engine(model.program, Clock()).write(file, columns, rows)
        _check_complete(file)


def _check_complete(file: Path) -> None:
    """HiGHS reports success on a full disk."""
    with file.open("rb") as stream:
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - 16))
        if not stream.read().endswith((b"\nENDATA\n", b"\nENDATA\r\n")):
            raise OSError(tr("only a part of it was stored"))


def _names(model: Snapshot, blocks: dict[str, Block]) -> list[str]:
    names, plain = [], cache(_plain)
    for name, block in blocks.items():
        labels = block.labels(block.cells)
        if name == "flow":
            labels = model.flows.labels()
        records = zip(*(column.tolist() for column in labels.values()), strict=True)
        inside = [f"({','.join(map(plain, filter(None, record)))})" for record in records]
        names += [plain(name) + part for part in inside or [""] * len(block.cells)]
    # Two labels can lose their difference with their spaces and accents.
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            names[position] = f"{name}#{seen[name]}"
    return names


def _plain(label: str) -> str:
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.+\-]", "_", letters)
