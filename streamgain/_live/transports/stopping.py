"""Stopping on SIGTERM or Ctrl-C, between one batch of messages and the next."""

import contextlib
import signal
from collections.abc import Iterator


class _Stopped(BaseException):
    pass


class Stop:
    def __init__(self) -> None:
        self._asked = self._busy = False

    @contextlib.contextmanager
    def on_signals(self) -> Iterator[None]:
        """A signal leaves this block, without an error."""
        before = {n: signal.signal(n, self._handle) for n in (signal.SIGINT, signal.SIGTERM)}
        try:
            with contextlib.suppress(_Stopped):
                yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        """Only a second signal cuts this block short."""
        self._busy = True
        try:
            yield
        finally:
            self._busy = False
        if self._asked:
            raise _Stopped

    def _handle(self, *_: object) -> None:
        again, self._asked = self._asked, True
        if again or not self._busy:
            raise _Stopped
