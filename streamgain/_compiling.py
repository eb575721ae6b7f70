"""Where compiled code is cached, and whether a command had better do without it.

A command asks before it imports any kernel, so this module must not import numba.
"""

import functools
import hashlib
import os
import sys
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).parent
ALWAYS = "STREAMGAIN_COMPILE"  # If this variable is set, even a small job is compiled.
# As Python, jobs of this many steps take half a minute. Compiling takes a minute or more.
MOST_DAYS, MOST_SHORTER_STEPS = 500, 1500

spared = False  # Whether this process runs its kernels as Python, to be spared the compiler.


class NeedsCompiler(Exception):
    """Python raised an error where compiled code would have gone on with a NaN or an infinity."""


def spare_if_small(steps: int, daily: bool) -> None:
    """Run the kernels as Python, if the job is small and its code has not been compiled yet."""
    global spared
    small = steps <= (MOST_DAYS if daily else MOST_SHORTER_STEPS)
    if small and not os.environ.get(ALWAYS) and f"{__package__}._core.jit" not in sys.modules:
        name = f"run_rows_{source_digest()}"
        spared = not any(_holds(folder, name) for folder in _folders())


def cache_folder(name: str) -> Path | None:
    """The first folder that holds this function's code, even read-only, or that can be written."""
    return next((one for one in _folders() if _holds(one, name) or _is_writable(one)), None)


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "streamgain")]
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return [PACKAGE / "__pycache__", Path(os.path.expanduser(users), "streamgain")]


def _holds(folder: Path, name: str) -> bool:
    version = "py{}{}".format(*sys.version_info)
    try:
        return any(folder.glob(f"*.{name}*.{version}*.nbi"))
    except OSError:
        return False


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def source_digest() -> str:
    """numba checks only an entry point's own file for changes, and not those of its kernels."""
    files = sorted([*PACKAGE.glob("_core/**/*.py"), *PACKAGE.glob("_forecaster/**/*.py")])
    files = [file for file in files if file.parent.name != "state"]  # No kernel reads from there.
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
