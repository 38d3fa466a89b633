"""Runs a benchmark's measurement in a process of its own, on today's package or on a release."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

RELEASES = ("a770d02", "acfde76")
ROOT = Path(__file__).parents[1]


def run_apart(script: str, words: list[str], release: str = "") -> Any:
    """The script is given `--one` and the words, and prints its figures as a last line of JSON."""
    with tempfile.TemporaryDirectory() as folder:
        if release in RELEASES:
            files = subprocess.check_output(["git", "archive", release, "linoplan"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
        environment = os.environ | {"PYTHONPATH": folder, "PYTHONDONTWRITEBYTECODE": ""}
        command = [sys.executable, str(Path(script).resolve()), "--one", *words]
        output = subprocess.check_output(command, text=True, env=environment, cwd=folder)
    return json.loads(output.splitlines()[-1])
