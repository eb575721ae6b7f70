"""The feed as a class."""

import datetime
import threading
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Self

import pandas as pd

from .._files import StrPath
from .._forecaster.engine import Engines
from .._forecaster.inputs import calendar
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.history import split
from .._forecaster.options import Options
from .._forecaster.priors import pretrained
from .._forecaster.priors.pool import Panel
from .._forecaster.state import version1
from . import copies
from .messages import parse
from .replay import Held
from .rules import Rules
from .status import status
from .store import Store

Message = Mapping[str, Any] | str | bytes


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
        The temperatures' unit, for the pretrained sources. Default: °C.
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
    ) -> None:
        country = calendar.country_code(country)
        given: dict[str, Any] = {
            "k": k,
            "rho": rho,
            "significance": significance,
            "forgetting": forgetting,
        }
        given |= {"expected_load": expected_load, "days_off": days_off}
        options, asked = Options.of(**given), Grid.of(every or "1d", timezone)
        given["days_off"] = None if days_off is None else options.days_off
        given |= {"every": every and asked.every, "timezone": asked.timezone}
        self._store = Store(state)
        try:
            if not self._store.started and history is not None:
                data = split(history() if callable(history) else history, country, every, timezone)
                self._store.start(Panel.of(data), data.series, options)
            elif not self._store.started:
                if (country, every, fahrenheit) == (None, None, None):
                    raise ValueError(
                        f"No feed has started on {state} yet, so it needs a history, or a country "
                        "for the pretrained sources."
                    )
                self._store.start(pretrained.panel(country, asked, bool(fahrenheit)), {}, options)
            engines = self._store.load()
            panel = engines.panel
            if country not in (None, panel.country):
                raise ValueError(
                    f"{state} was started with the holidays of {panel.country or 'no country'}, "
                    f"not {country}. Leave the country out, or start a new state file."
                )
            if fahrenheit is not None and pretrained.unit_of(panel) not in (None, bool(fahrenheit)):
                raise ValueError(
                    f"{state} was started with temperatures in {'°C' if fahrenheit else '°F'}. "
                    "Send them in that unit, or start a new state file."
                )
            if (
                days_off is not None
                and Options(days_off=list(days_off)).days_off == engines.options.days_off
            ):
                given["days_off"] = None  # An older file has only the years that a calendar held.
            for name, kept in (vars(engines.options) | panel.grid.encoded()).items():
                if given[name] not in (None, kept):
                    had = f"no {name} given" if kept is None else f"{name} = {kept}"
                    raise ValueError(
                        f"{state} was started with {had}, not {given[name]}. "
                        f"Leave {name} out, or start a new state file."
                    )
        except BaseException:
            self._store.close()
            raise
        self._rules, self._lines, self._lock = Rules(engines, Held()), 0, threading.Lock()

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
                    return [
                        rules.answer(parse(message, rules.grid), self._store.log, number)
                        for number, message in enumerate(messages, first)
                    ]
            except BaseException:  # The models in memory have learned what was not stored.
                self._rules = Rules(rules.engines, Held())
                raise

    def status(self) -> pd.DataFrame:
        """A row for each series: last_date (or last_time), last_load, error, coverage, fine_tuned,
        quiet, and what `LoadForecaster.evidence` gives, as saving, saving_low, saving_high and
        verdict.
        """
        return status(self._store.path)

    def readings(self) -> pd.DataFrame:
        """All that stand, those from the history too, as a tidy table."""
        return copies.readings(self._store.path)

    def refit(self, history: Any) -> None:
        """Borrow from a new history, and keep every reading. All of it is done, or none.

        The history's steps are added to those of the old one, and yield to readings that were sent.
        """
        with self._lock:
            old, options = self._rules.engines.panel, self._rules.engines.options
            data = split(history, old.country, old.grid.every, old.grid.timezone, kept=old.extras)
            if (data.extras, data.grid) != (old.extras, old.grid):
                raise ValueError(
                    f"The feed has the further inputs {list(old.extras)} and the time zone "
                    f"{old.grid.timezone}, but the new history has {list(data.extras)} and "
                    f"{data.grid.timezone}. Give the same, or start a new feed from its readings."
                )
            if old.structure == version1.STRUCTURE:  # It could set no option.
                options = Options()
            engines = Engines(Panel.of(data), options)
            self._store.refit(engines, data.series)
            self._rules = Rules(self._store.load(), Held())

    def close(self) -> None:
        """Close the file and release its lock. Leaving a with block does the same."""
        with self._lock:
            self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
