"""Identifies the code that solves, so that a sweep reuses no result of other code.

The version number is not enough, since the source may be edited between releases.
"""

from __future__ import annotations

import hashlib
from contextlib import suppress
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).parents[2]
LIBRARIES = ("highspy", "linopy", "numpy", "pandas", "polars", "scipy", "xarray")


def code_version() -> str:
    """A digest of linoplan's source and messages, and of the solving libraries' versions.

    It is read afresh each time, since what is on the disk is what a new worker runs.
    """
    digest = hashlib.sha256()
    for file in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.po")]):
        with suppress(OSError):  # an editor's lock file is a link to nowhere
            content = hashlib.sha256(file.read_bytes()).hexdigest()
            digest.update(f"{file.relative_to(PACKAGE).as_posix()} {content}\n".encode())
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            digest.update(f"{library} {metadata.version(library)}\n".encode())
    return digest.hexdigest()
