"""The saved-model format: a NumPy .npz archive of named arrays, one of them a JSON header."""

import json
import sys
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np

FORMAT, VERSION = "streamgain", 4


class Contents(NamedTuple):
    kind: str
    header: dict[str, Any]
    arrays: dict[str, Any]
    version: int = VERSION  # That it was read from.


def write(file: BinaryIO, contents: Contents) -> None:
    header = {"format": FORMAT, "version": VERSION, "kind": contents.kind, **contents.header}
    np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **contents.arrays)


def read(file: BinaryIO, name: str) -> Contents:
    foreign = ValueError(f"{name} is not a model saved by streamgain.")
    if not b"PK\x03\x04".startswith(file.read(4)):
        raise foreign
    file.seek(0)
    try:
        with zipfile.ZipFile(file) as archive:
            if archive.testzip():
                raise zipfile.BadZipFile
            if "header.npy" not in archive.namelist():
                raise LookupError
        file.seek(0)
        with np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        header = json.loads(arrays.pop("header").tobytes())
        form, version, kind = (header.pop(key) for key in ("format", "version", "kind"))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError):
        raise damaged(name) from None
    except (LookupError, ValueError, TypeError, AttributeError):
        raise foreign from None
    if form != FORMAT or not isinstance(version, int):
        raise foreign
    check_version(version, name)
    return Contents(kind, header, arrays, version)


def check_version(version: int, name: str) -> None:
    if version > VERSION:
        raise ValueError(
            f"{name} was saved by a newer streamgain, in format version {version}. "
            f"This one reads up to version {VERSION}: upgrade streamgain."
        )


def damaged(name: str) -> ValueError:
    return ValueError(f"{name} is cut short or damaged. Restore it from a backup.")


def _parts(prefix: str, value: Any) -> Iterator[tuple[str, Any, Any]]:
    """Each array or scalar in nested named tuples and records: its name, holder and index."""
    for name, part in value._asdict().items():
        if isinstance(part, tuple):
            yield from _parts(f"{prefix}.{name}", part)
        elif keys := np.asarray(part).dtype.names:
            yield from ((f"{prefix}.{name}.{key}", part, key) for key in keys)
        else:
            yield f"{prefix}.{name}", np.asarray(part), ...


def fields(prefix: str, value: Any) -> dict[str, Any]:
    """A named tuple's numbers by name, so that files outlast a change in the buffers' layout."""
    return {name: holder[index] for name, holder, index in _parts(prefix, value)}


def compact(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """For a pickle, where a plain number is a tenth the size of an array that holds one.

    The names are interned, so that a pickle of many models holds each of them once.
    """
    return {sys.intern(name): v if v.ndim else float(v) for name, v in arrays.items()}


def fill(prefix: str, views: Any, arrays: Mapping[str, Any]) -> None:
    """Copy what `fields` gave into a named tuple of views."""
    for name, holder, index in _parts(prefix, views):
        if np.shape(arrays[name]) != holder[index].shape:
            raise ValueError(f"{name} has the wrong shape")
        holder[index] = arrays[name]
