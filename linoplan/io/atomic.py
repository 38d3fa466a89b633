"""Paths, and writing that either completes or leaves the old file as it was."""

from __future__ import annotations

import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from linoplan.errors import InputError, bad_input
from linoplan.text.language import tr, translatable

FilePath = str | os.PathLike[str]

# The system gives its reasons in English. They are listed so that the catalogue translates them.
_USUAL_REASONS = (
    translatable("Device or resource busy"),
    translatable("Disk quota exceeded"),
    translatable("File name too long"),
    translatable("File too large"),
    translatable("Input/output error"),
    translatable("Is a directory"),
    translatable("No space left on device"),
    translatable("No such file or directory"),
    translatable("Operation not permitted"),
    translatable("Permission denied"),
    translatable("Read-only file system"),
)


def expanded(path: FilePath) -> Path:
    """With `~` as the home folder. `Path.expanduser` would raise on a name like `~case.nc`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def existing_file(path: FilePath) -> Path:
    """The path of a file to read. Raises an `InputError` if there is no such file."""
    file = expanded(path)
    if not file.is_file():
        problem = tr("is a folder, not a file") if file.is_dir() else tr("no such file")
        raise bad_input("", problem, tr("Check the name and the working folder."), str(path))
    return file


def check_writable(path: FilePath) -> Path:
    """Refuse a path that cannot be written, before any work. Gives it with links followed."""
    target = expanded(path).resolve()
    if not target.parent.is_dir():
        problem = tr("its folder does not exist")
        fix = tr("Create the folder first.")
    elif target.exists() and not target.is_file():
        problem = tr("is a folder or a device, not a file")
        fix = tr("Name a file.")
    elif not os.access(target.parent, os.W_OK):
        problem = tr("its folder is not writable")
        fix = tr("Choose another folder.")
    else:
        return target
    raise bad_input("", problem, fix, str(path))


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A fresh hidden folder in `parent`, which is removed afterwards.

    `tempfile` will not do: on Windows, a file moved out of its folders stays private to its owner.
    """
    folder = parent / f".linoplan-{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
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


def save_or_keep(save: Callable[[FilePath], None], path: FilePath) -> None:
    """Save results that took long to make, and do not lose them if `path` cannot be written.

    They are then kept under another name, which the error gives.
    """
    try:
        save(path)
    except InputError as error:
        target = expanded(path)
        kept = keep(save, target.stem, target.parent)
        if kept is None:
            raise
        fix = tr(
            "The results are kept in {kept}: use that file, or rename it once {output} is free.",
            kept=kept,
            output=path,
        )
        raise InputError(replace(finding, fix=fix) for finding in error.findings) from error


def keep(save: Callable[[FilePath], None], stem: str, *folders: Path) -> Path | None:
    """Save under a new name in the first folder that takes it, or else in a temporary one.

    Gives the file, or None if it could be saved nowhere.
    """
    for folder in folders:
        with suppress(InputError, OSError):
            names = (folder / f"{stem}.kept-{number}.nc" for number in count(1))
            file = next(name for name in names if not os.path.lexists(name))
            save(file)
            return file
    with suppress(InputError, OSError):
        private = Path(tempfile.mkdtemp(prefix="linoplan-"))
        try:
            save(private / "kept.nc")
        except InputError:
            private.rmdir()
            raise
        return private / "kept.nc"
    return None


@contextmanager
def plainly_named(scratch: Path) -> Iterator[Path]:
    """Gives a path without accents, whose content then goes to `scratch`.

    It is for libraries written in C, which on Windows cannot open any other.
    """
    parent = _folder_without_accents()
    suffix = scratch.suffix.encode("ascii", "ignore").decode()
    with tempfile.TemporaryDirectory(
        prefix="linoplan-", dir=parent, ignore_cleanup_errors=True
    ) as folder:
        file = Path(folder, f"new{suffix}")
        try:
            yield file
        except OSError as error:
            reason = tr(
                "{reason}, while it was made in {folder}", reason=_reason(error), folder=parent
            )
            raise OSError(reason) from error
        shutil.copyfile(file, scratch)


def _folder_without_accents() -> str:
    """A folder for temporary files. On Windows the usual one has the user's name in its path."""
    usual = tempfile.gettempdir()
    for folder in (usual, os.environ.get("PUBLIC", ""), "/tmp"):
        if folder.isascii() and os.access(folder, os.W_OK):
            return folder
    return usual


def _reason(error: Exception) -> str:
    return tr(getattr(error, "strerror", None) or str(error))


def unreadable(path: FilePath, error: OSError) -> InputError:
    """The error to raise when the system will not let a file be read."""
    problem = tr("cannot be read ({reason})", reason=_reason(error))
    return bad_input("", problem, tr("Close it in other programs."), str(error.filename or path))


def unwritable(path: FilePath, error: Exception) -> InputError:
    """The error to raise when the system will not let a file be written."""
    problem = tr("cannot be written ({reason})", reason=_reason(error))
    fix = tr("Close it in other programs, and check the disk's free space.")
    return bad_input("", problem, fix, str(path))
