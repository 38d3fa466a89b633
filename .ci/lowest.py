"""Prints pip constraints that hold each dependency at the lowest version that is allowed."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
for requirement in project["project"]["dependencies"]:
    found = re.match(r"([\w-]+)>=([\w.]+)", requirement)
    if not found:
        raise SystemExit(f"{requirement} has no lowest version")
    print(f"{found[1]}=={found[2]}")
