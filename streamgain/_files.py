"""Writing a file so that it is whole or untouched, and so that a kill leaves nothing for long.

A draft has one of a few names that follow from its target's, and its writer holds a lock on it. The
system frees that lock on a kill, so the next writer of that target knows to remove the draft.
"""

import contextlib
import io
import itertools
import os
import shutil
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

if sys.platform != "win32":
    import fcntl

StrPath = str | os.PathLike[str]
SWEPT_DRAFTS = 8  # So many writers of one file may be killed at once, and leave nothing for good.


@contextlib.contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete and on disk."""
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe or device cannot be replaced.
        with io.BufferedWriter(_Output(path, path)) as file:
            yield file
        return
    with replacing(path) as draft, io.BufferedWriter(_Output(draft, path)) as file:
        yield file
        file.flush()
        with _blaming(path):
            os.fsync(file.fileno())


@contextlib.contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """An empty file to write to, which then takes the place of `path`."""
    target = Path(os.path.realpath(path))
    with contextlib.ExitStack() as lock:
        with _blaming(path):
            draft = _new_draft(target, lock)
        made = draft.lstat()
        try:
            yield draft
            with _blaming(path):
                _replace(target, draft)
        finally:
            with contextlib.suppress(OSError):
                _remove(draft, made)


def _replace(target: Path, draft: Path) -> None:
    if target.exists():
        shutil.copymode(target, draft)
    try:
        os.replace(draft, target)
    except PermissionError as error:  # Windows cannot replace a file that is open.
        raise OSError(error.errno, f"{error.strerror}. Is it open in another program?") from None


def _new_draft(target: Path, lock: contextlib.ExitStack) -> Path:
    """It stays locked until `lock` is closed. Its name is short, however long the target's is."""

    def draft_at(place: int) -> Path:
        return target.with_name(f".{zlib.crc32(os.fsencode(target.name)):08x}-{place}.tmp")

    for place in range(SWEPT_DRAFTS):
        with contextlib.suppress(OSError):
            _remove_if_abandoned(draft_at(place))
    drafts = map(draft_at, itertools.count())
    return next(draft for draft in drafts if _claim(draft, lock))


def _claim(draft: Path, lock: contextlib.ExitStack) -> bool:
    """False if the name is another writer's."""
    try:
        file = lock.enter_context(io.FileIO(draft, "x"))
    except FileExistsError:
        return False
    if sys.platform == "win32":  # It can neither rename nor remove a file that is open.
        file.close()
        return True
    with contextlib.suppress(OSError):  # On a file system without locks, no draft is swept.
        fcntl.flock(file, fcntl.LOCK_EX)
    return os.fstat(file.fileno()).st_nlink > 0  # It may have been swept before it was locked.


def _remove_if_abandoned(draft: Path) -> None:
    """It raises OSError if there is no such draft, or its writer is alive."""
    if sys.platform == "win32":
        draft.unlink()
        return
    with io.FileIO(os.open(draft, os.O_WRONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        _remove(draft, os.fstat(file.fileno()))


def _remove(draft: Path, meant: os.stat_result) -> None:
    """Once a draft has been renamed, its name may be another writer's."""
    if os.path.samestat(draft.lstat(), meant):
        draft.unlink()


@contextlib.contextmanager
def _blaming(path: StrPath) -> Iterator[None]:
    """An error in this block names the file that the user asked for, and not its draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None


class _Output(io.FileIO):
    """Only its own errors name it. The work that goes on while it is open may fail otherwise."""

    def __init__(self, file: StrPath, known_as: StrPath) -> None:
        self._known_as = known_as
        with _blaming(known_as):
            super().__init__(file, "w")

    def write(self, data: Any) -> int:
        with _blaming(self._known_as):
            return super().write(data)
