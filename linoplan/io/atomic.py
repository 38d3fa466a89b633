"""Writing that either completes or leaves the old file as it was."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from linoplan.errors import InputError, bad_input


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Fail before the work, not after it. Gives the path with links followed."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise bad_input("", "its folder does not exist", "Create the folder first.", str(path))
    if target.exists() and not target.is_file():
        raise bad_input("", "is a folder or a device, not a file", "Name a file.", str(path))
    if not os.access(target.parent, os.W_OK):
        raise bad_input("", "its folder is not writable", "Choose another folder.", str(path))
    return target


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A fresh hidden folder in `parent`, which is removed afterwards.

    Not tempfile's: on Windows, what is moved out of those keeps their owner-only permissions.
    """
    folder = parent / f".linoplan-{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a scratch path, which takes the place of `path` once it is written.

    A notebook that has the old file open keeps reading the old content.
    """
    target = check_writable(path)
    try:
        with scratch_folder(target.parent) as folder:
            scratch = Path(folder, f"new{Path(path).suffix.lower()}")
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    except OSError as error:
        raise unwritable(path, error) from error


def unwritable(path: str | os.PathLike[str], error: Exception) -> InputError:
    problem = f"cannot be written ({getattr(error, 'strerror', None) or error})"
    fix = "Close it in other programs, and check the disk's free space."
    return bad_input("", problem, fix, str(path))
