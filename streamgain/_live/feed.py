"""The feed as a class."""

import datetime
import threading
import time
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Self

import pandas as pd

from .._files import StrPath
from . import copies, opening, record, sent
from .messages import parse
from .replay import Held
from .rules import Rules
from .status import status
from .store import Store

Message = Mapping[str, Any] | str | bytes
PRUNE_SECONDS = 3600  # How often a running feed drops the forecasts that it no longer keeps.


class Feed:
    """Forecasts for many series from readings that come late, twice or corrected, kept on disk.

    It is what `streamgain live` runs. Threads may share it. A file that is in use, damaged or on
    a full disk raises `OSError`, and nothing of that call is then stored. The file keeps the
    country, the step, the zone and the options: to open it again, leave them out or give the same.

    Parameters
    ----------
    state
        The SQLite file. It is made if there is none.
    history
        A tidy table of the sources, or a function that gives one. It is used only to make the
        file, which then holds all that is needed. Without it, a new file gets the pretrained
        sources if `country`, `every` or `fahrenheit` is given.
    fahrenheit
        The temperatures' unit, for the pretrained sources, which also join a history that is young.
        Default: as the history's values suggest, or else °C.
    country
        Whose public holidays apply, as for `LoadForecaster.from_history`.
    every, timezone
        The step, "1d", "1h", "30min" or "15min", and the local clock. Default: the history's.
        Within days, a message has "time" in place of "date", and "times" in place of "days".
    k
        This and those below are as for `LoadForecaster`.
    rho, significance, forgetting, expected_load
        The bound on the gap, the test's level, the daily factor, and a guess at the mean load.
    days_off
        The sites' own closures.
    keep_forecasts
        For how many days the record keeps each forecast that was given, from now on. At first, 60.

    Examples
    --------
    >>> import tempfile
    >>> from streamgain import datasets
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with Feed(f"{folder}/feed.db", datasets.gefcom2012(), country="US") as feed:
    ...         feed.answer({"series": "a", "date": "2009-01-05", "temperature": 41, "load": 171})
    {'series': 'a', 'date': '2009-01-05', 'learned': True}
    """

    def __init__(
        self,
        state: StrPath,
        history: Any = None,
        *,
        country: str | None = None,
        every: str | None = None,
        timezone: str | None = None,
        k: int | None = None,
        rho: float | None = None,
        significance: float | None = None,
        forgetting: float | None = None,
        expected_load: float | None = None,
        days_off: Collection[datetime.date | str] | None = None,
        fahrenheit: bool | None = None,
        keep_forecasts: int | None = None,
    ) -> None:
        settings = dict(locals())
        del settings["self"], settings["state"], settings["keep_forecasts"]
        self._store = Store(state, keep_forecasts)
        try:
            engines = opening.engines_of(self._store, **settings)
        except BaseException:
            self._store.close()
            raise
        self._rules, self._lines, self._lock = Rules(engines, Held()), 0, threading.Lock()
        self._pruned, self._fahrenheit = time.time(), fahrenheit

    def answer(self, message: Message) -> dict[str, Any]:
        """Answer a message, given as a dict or a line of JSON. A reading is on disk by then."""
        return self.answer_many([message])[0]

    def answer_many(self, messages: Iterable[Message]) -> list[dict[str, Any]]:
        """Answer messages in order, with one write to disk, which is much faster."""
        if isinstance(messages, Mapping | str | bytes):
            raise TypeError("answer_many takes a list of messages. For one, call answer.")
        messages = list(messages)
        with self._lock:
            rules = self._rules
            first, self._lines = self._lines + 1, self._lines + len(messages)
            try:
                with self._store.transaction():
                    self._prune()
                    inputs = rules.engines.panel.extras
                    return [
                        rules.answer(parse(message, rules.grid, inputs), self._store.log, number)
                        for number, message in enumerate(messages, first)
                    ]
            except BaseException:  # The models in memory have learned what was not stored.
                self._rules = Rules(rules.engines, Held())
                raise

    def _prune(self) -> None:
        if time.time() > self._pruned + PRUNE_SECONDS:
            record.prune(self._store.db)
            self._pruned = time.time()

    def status(self) -> pd.DataFrame:
        """A row for each series, with the columns of `streamgain status`."""
        return status(self._store.path)

    def readings(self) -> pd.DataFrame:
        """All that stand, those from the history too, as a tidy table."""
        return copies.readings(self._store.path)

    def forecasts(self) -> pd.DataFrame:
        """The record of those that were given, with the loads that came. `scores` takes it."""
        return sent.forecasts(self._store.path)

    def refit(self, history: Any) -> None:
        """Borrow from a new history, and keep every reading. All of it is done, or none.

        The history's steps are added to those of the old one, and yield to readings that were sent.
        """
        with self._lock:
            engines = opening.refit(self._store, self._rules.engines, history, self._fahrenheit)
            self._rules = Rules(engines, Held())

    def close(self) -> None:
        """Close the file and release its lock. Leaving a with block does the same."""
        with self._lock:
            self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
