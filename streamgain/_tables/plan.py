"""Which series a backtest treats as new, from when, and what it may know beforehand."""

import dataclasses
from collections.abc import Collection, Sequence
from typing import Any

from .._core.jit import Array
from .._forecaster.inputs import calendar
from .._forecaster.inputs.history import History
from .._forecaster.inputs.schema import DAY
from .._forecaster.priors.choice import Census
from .._sites.sites import Site
from .._text import not_found
from .gate import Gate

# A lone series with fewer days before the default start is replayed from its first load.
LONE_DAYS = 180


@dataclasses.dataclass(frozen=True)
class Window:
    """Sources are fitted on what was known before `start`, and targets are replayed from it."""

    start: int
    days: int | None = None
    gate: Gate = dataclasses.field(default_factory=Gate)
    warm_up: int = 0  # So many days from the start are learned, but not forecast.

    def __post_init__(self) -> None:
        if self.days is not None and self.warm_up >= self.days:
            raise ValueError(
                f"warm_up={self.warm_up} leaves nothing to score of days={self.days}, which "
                "include it."
            )

    @property
    def end(self) -> float:
        """The first day that is not replayed."""
        return self.start + (self.days or float("inf"))

    @property
    def sources_end(self) -> int:
        """The first day whose readings have not all arrived when the first forecast is issued."""
        return self.start - self.gate.days_back + 1

    def before(self, rows: Array) -> Array:
        return rows[rows[:, DAY] < self.sources_end]

    def holds(self, rows: Array) -> Any:
        """Whether each row is replayed."""
        return (rows[:, DAY] >= self.start) & (rows[:, DAY] < self.end)

    def meets(self, site: Site, last_day: float) -> bool:
        """Whether some of a site's days are to be returned, if the loads end on `last_day`."""
        begins = site.start < self.end and not site.start > last_day
        return begins and site.end >= self.start + self.warm_up

    def nothing_to_replay(self) -> ValueError:
        needed = max(self.gate.days_back, self.warm_up) + 1
        return ValueError(
            f"No target has {'two' if needed == 2 else needed} days of load to replay from "
            f"{calendar.date_of(self.start)}. Check {self._flags}."
        )

    def too_short(self) -> str:
        """Why a series has no forecasts."""
        return (
            f"no load from {calendar.date_of(self.start + self.warm_up)} on that could be forecast "
            "from an earlier one of the replay"
        )

    def no_source(self, error: ValueError) -> ValueError:
        shorter = "" if self.gate.days_back == 1 else ", or a shorter --horizon or --delay"
        return ValueError(
            f"{error} Only days before {calendar.date_of(max(self.sources_end, 1))} count: "
            f"try a later --start{shorter}."
        )

    @property
    def _flags(self) -> str:
        given = {"--horizon": self.gate.horizon > 1, "--delay": self.gate.delay}
        given["--warm-up"] = self.warm_up
        return ", ".join([*(flag for flag in given if given[flag]), "--start and --days"])


def default_start(first: float, last: float, gate: Gate) -> int:
    """A year after the first load, or halfway through less than two years."""
    if gate.days_back > max(last - first + 1, 2):
        raise gate.too_far_for(int(last - first + 1))
    return int(first + min(365, (last - first + 1) // 2))


def lends_too_little(table: History, census: Census) -> bool:
    """Whether the days before the usual start are better replayed than kept to fit sources on."""
    is_short_and_lone = census.series == 1 and census.first_days < LONE_DAYS
    return not table.extras and (is_short_and_lone or not (census.can_lend or census.all_constant))


def check_names(wanted: Sequence[str], known: Collection[str]) -> None:
    for name in wanted:
        if name not in known:
            raise not_found("series", name, known)
