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
    """Write the model with names like `flow(PPri1,stock,PFin4,Q1)` and `demand(PFin4,Q1)`."""
    column_names = _names(model, model.columns)
    row_names = _names(model, model.rows)
    with plainly_named(path) as file:
        Engine(model.program, Clock()).write(file, column_names, row_names)
        _check_complete(file)


def _check_complete(file: Path) -> None:
    """Look for the file's last line, since HiGHS reports success even on a full disk."""
    with file.open("rb") as stream:
        size = stream.seek(0, os.SEEK_END)
        stream.seek(max(0, size - 16))
        ending = stream.read()
    if not ending.endswith((b"\nENDATA\n", b"\nENDATA\r\n")):
        raise OSError(tr("only a part of it was stored"))


def _names(model: Snapshot, blocks: dict[str, Block]) -> list[str]:
    """A name for each row or column: that of its block, with its labels in brackets."""
    plain = cache(_plain_text)
    names = []
    for name, block in blocks.items():
        labels = model.flows.labels() if name == "flow" else block.labels(block.cells)
        if not labels:
            names += [plain(name) for _ in block.cells]
            continue
        columns = [column.tolist() for column in labels.values()]
        for record in zip(*columns, strict=True):
            in_brackets = ",".join([plain(label) for label in record if label])
            names.append(f"{plain(name)}({in_brackets})")
    return _made_unique(names)


def _made_unique(names: list[str]) -> list[str]:
    """Number the repeats, since two labels may differ only in their spaces and accents."""
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return unique


def _plain_text(label: str) -> str:
    """The label with no accents, and with `_` for each character that MPS does not allow."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.+\-]", "_", letters)
