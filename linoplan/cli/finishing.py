"""Runs the steps that follow a solve, such as its report, so that none can fail the command.

Once the plan's file is written the work is safe, and the exit status is 0 whatever else happens.
"""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from linoplan.cli.failures import as_our_error, is_debugging
from linoplan.errors import LinoplanError
from linoplan.text.language import tr
from linoplan.text.wording import printable


@contextmanager
def later_step(advice: str) -> Iterator[list[str]]:
    """Turn a failure within into a warning, with `advice` on how to make up for it.

    It yields a list, which afterwards holds that warning, if there was one.
    """
    warnings: list[str] = []
    try:
        yield warnings
    except (BrokenPipeError, SystemExit):  # rich exits when its reader has left, as `head` does
        _discard_output()
    except KeyboardInterrupt:
        interrupted = tr("Interrupted.")
        warnings.append(f"{interrupted} {advice}")
    except Exception as error:
        if is_debugging() and not isinstance(error, LinoplanError | MemoryError | OSError):
            raise
        if isinstance(error, OSError):
            _discard_output_if_stuck()
        warnings.append(f"{as_our_error(error)} {advice}")
    for warning in warnings:
        with suppress(OSError):
            click.echo(printable(tr("Warning: {warning}", warning=warning)), err=True)


def command_line(*words: str | Path, rules: Path | None = None) -> str:
    """A linoplan command, quoted for this system's shell."""
    parts = ["linoplan", *map(str, words)]
    if rules:
        parts += ["--rules", str(rules)]
    return subprocess.list2cmdline(parts) if sys.platform == "win32" else shlex.join(parts)


def _discard_output_if_stuck() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()


def _discard_output() -> None:
    """Send the rest to nowhere, or Python would fail to print it at exit, and change the status."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
