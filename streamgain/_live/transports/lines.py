"""The feed over JSON Lines."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from ..feed import Feed
from ..messages import MAX_BYTES, encode
from ..refusal import Refusals
from .sizes import in_parts
from .stopping import Stop

CHUNK, BATCH = 2**20, 15_000  # A page that several lines of a batch change is written once.


def follow(feed: Feed, source: Any, sink: Any, stop: Stop, refusals: Refusals) -> None:
    _widen(source)
    for batch in _batches(source):
        with stop.deferred():
            for part in in_parts(feed, batch):
                refusals.note(answers := feed.answer_many(part))
                _write(sink, "".join(f"{encode(answer)}\n" for answer in answers))


def _write(sink: Any, text: str) -> None:
    rest = memoryview(text.encode())
    while rest:  # An unbuffered stream may take only a part.
        rest = rest[sink.write(rest) :]
    sink.flush()


def _widen(source: Any) -> None:
    """Let a pipe hold a whole chunk, so that a backlog comes in large batches."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(source, fcntl.F_SETPIPE_SZ, CHUNK)


def _batches(source: Any) -> Iterator[list[bytes]]:
    """The lines that have come so far. One that is too long is cut, to a length that shows it."""
    rest = b""
    while chunk := source.read1(CHUNK):
        *lines, last = chunk.split(b"\n")
        if lines:
            lines[0], rest = rest + lines[0], b""
        rest = rest if len(rest) > MAX_BYTES else rest + last
        for start in range(0, len(lines), BATCH):
            yield lines[start : start + BATCH]
    if rest:
        yield [rest]
