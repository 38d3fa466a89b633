"""What runs in a local worker's process. It imports little, so that it can start at once."""

from __future__ import annotations

import gc
import importlib
import os
import signal
import sys
import sysconfig
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from linoplan.planning.whatif.code_version import PACKAGE

JOBS = "linoplan.planning.whatif.jobs"
SECONDS_BETWEEN_LOOKS = 0.2

_modules_at_start: set[str] = set()


def begin(parent: int) -> None:
    """The first thing that a new worker does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """Exit once the parent is gone, since one that is killed cannot end its workers."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(SECONDS_BETWEEN_LOOKS)
    os._exit(1)


def prepare(folder: Path, environment: dict[str, str], import_path: list[str]) -> None:
    """Load the solver, and copy the parent's folder and settings, which a user's rules may read."""
    if not _modules_at_start:
        importlib.import_module(JOBS)
        _modules_at_start.update(sys.modules)
        gc.freeze()  # loky often collects garbage, and the libraries hold none
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:] = import_path
    importlib.invalidate_caches()


def work(job: bytes, settings: dict[str, str]) -> tuple[Any, bool]:
    """The job's result, and whether this worker can serve another sweep."""
    jobs = importlib.import_module(JOBS)
    jobs.use_library_settings(settings)
    result = jobs.run_pickled(job)
    # The worker may be ended at any time, and what the rules printed would be lost.
    for stream in (sys.stdout, sys.stderr):
        if stream:
            with suppress(OSError):
                stream.flush()
    return result, not _holds_user_modules()


def _holds_user_modules() -> bool:
    """Whether a user's rules imported a module that is not installed.

    Such a module may be edited before the next sweep, or keep what it read in this one.
    """
    paths = sysconfig.get_paths()
    installed = [Path(paths[kind]) for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    for name in set(sys.modules) - _modules_at_start:
        spec = getattr(sys.modules[name], "__spec__", None)
        if spec and spec.has_location:
            folders = set(Path(spec.origin).parents)
            if folders.isdisjoint([PACKAGE, *installed]):
                return True
    return False


def rest() -> None:
    """Leave the working folder, which Windows could not otherwise remove."""
    os.chdir(Path(sys.executable).anchor)
