"""Writing a file so that it is whole or untouched."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

StrPath = str | os.PathLike[str]


@contextlib.contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete and on disk."""
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe or device cannot be replaced.
        with open(path, "wb") as file:
            yield file
        return
    with replacing(path) as draft, open(draft, "xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextlib.contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """A name to make a file under, which then takes the place of `path`."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        try:
            os.replace(draft, target)
        except PermissionError as error:  # Windows cannot replace a file that is open.
            raise OSError(
                error.errno, f"{error.strerror}. Is it open in another program?"
            ) from None
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
