"""Where machine code is kept, and under what name."""

import functools
import hashlib
import os
import re
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_WITHOUT_KERNELS = ("state", "year")  # No kernel reads from these folders.
_PROSE = re.compile(r'^ *""".*?"""| *#[^\n]*', re.DOTALL | re.MULTILINE)


@functools.cache
def source_digest() -> str:
    """It changes with the kernels' code, but not with their comments.

    numba checks only an entry point's own file for changes, and not those of its kernels.
    """
    files = sorted([*PACKAGE.glob("_core/**/*.py"), *PACKAGE.glob("_forecaster/**/*.py")])
    files = [file for file in files if file.parent.name not in _WITHOUT_KERNELS]
    return digest_of("\n".join(file.read_text("utf-8") for file in files))


def digest_of(source: str) -> str:
    lines = filter(None, _PROSE.sub("", source).splitlines())
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:12]


def folder_for(name: str) -> Path | None:
    """The first folder that holds this code, even read-only, or that can be written."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    folders = (
        Path(chosen, "streamgain").absolute() if chosen else PACKAGE / "__pycache__",
        Path(os.path.expanduser(users), "streamgain").absolute(),
    )
    return next((one for one in folders if holds(one, name) or is_writable(one)), None)


def holds(folder: Path, name: str) -> bool:
    try:
        return any(folder.glob(f"*.{name}-*.nbi"))
    except OSError:
        return False


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
