"""The reader's flags, which a state keeps from one run to the next."""

import shlex
from collections.abc import Mapping
from typing import Any

from .._files import StrPath

# These say what a stored load is, so they cannot change. Leaving one out chooses its default.
FIXED = {"daily": "mean", "timezone": None}
OF_ONE_RUN = ("every", "temperature", "past_weather")


def merged(
    earlier: Mapping[str, Any], given: Mapping[str, Any], state: StrPath, chosen: bool
) -> dict[str, Any]:
    """The flags of this run. `chosen` says that an earlier run has read files into the state."""
    for name, default in FIXED.items():
        before = earlier.get(name, default)
        if name in given and (chosen or name in earlier) and (given[name] or default) != before:
            had = f"by --{name} {before}, not" if before else f"by no --{name}, and not by"
            raise ValueError(
                f"{state} has readings {had} {given[name] or 'none'}. Leave the flag out, or start "
                "a new state file."
            )
    return {name: value for name, value in {**earlier, **given}.items() if value not in ("", [""])}


def remembered(earlier: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    """A note on the flags that hold though they were not given, if there are any."""
    said = [
        f"--{name.replace('_', '-')}" + ("" if one is True else f" {shlex.quote(one)}")
        for name, value in earlier.items()
        for one in (value if isinstance(value, list) else [value])
        if name not in given
    ]
    return f"As in earlier runs: {' '.join(said)}" if said else ""


def kept(flags: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if name not in OF_ONE_RUN}


def changed(earlier: Mapping[str, Any], flags: Mapping[str, Any]) -> set[str]:
    return {name for name in earlier if earlier[name] != flags.get(name)}
