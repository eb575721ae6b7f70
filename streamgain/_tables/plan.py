"""Which series a backtest treats as new, from when, and what it may know beforehand."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, Self

from .._core.jit import Array
from .._forecaster.distribution.quantiles import checked_levels
from .._forecaster.inputs import calendar
from .._forecaster.inputs.schema import DAY
from .._forecaster.options import Options
from .._regressor.inputs import whole_days
from .._sites.sites import Site, read_sites
from .._text import not_found
from .gate import Gate

# A lone series with fewer days before the default start is replayed from its first load.
LONE_DAYS = 180


class Request(NamedTuple):
    """What a backtest is asked for, checked. Python, the command and Spark all make one."""

    start: int | None
    days: int | None
    gate: Gate
    warm_up: int
    sites: Mapping[str, Site]
    totals: bool
    levels: tuple[float, ...]
    fahrenheit: bool | None
    options: Options

    @classmethod
    def of(
        cls, *, start: Any, days: Any, sites: Any, options: Mapping[str, Any], **asked: Any
    ) -> Self:
        return cls(
            gate=Gate.of(asked["horizon"], asked["issued"], asked["delay"]),
            warm_up=whole_days(asked["warm_up"], "warm_up", least=0),
            days=None if days is None else whole_days(days, "days"),
            start=None if start is None else calendar.day_number(start),
            levels=checked_levels(asked["quantiles"]),
            options=Options.of(**options),
            sites=read_sites(sites),
            totals=asked["totals"],
            fahrenheit=asked["fahrenheit"],
        )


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
    def last_source_day(self) -> int:
        """The last day whose readings have all arrived when the first forecast is issued."""
        return self.start - self.gate.days_back

    def before(self, rows: Array) -> Array:
        return rows[rows[:, DAY] <= self.last_source_day]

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
            f"{error} Only days before {calendar.date_of(max(self.last_source_day + 1, 1))} count: "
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


def check_names(wanted: Sequence[str], known: Collection[str]) -> None:
    for name in wanted:
        if name not in known:
            raise not_found("series", name, known)
