"""What a forecast or a backtest of a table is asked for. Python, commands and Spark all ask so."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from .._forecaster.distribution.quantiles import checked_levels
from .._forecaster.inputs import calendar
from .._forecaster.options import Options
from .._forecaster.prices import Prices
from .._regressor.inputs import number, whole_days
from .._sites.bills import Bill, read_bills
from .._sites.sites import Site, read_sites
from .gate import Gate
from .metrics import level_of
from .periods import Periods
from .plan import Window

_OWN_COLUMNS = ("forecast", "low", "high", "model", "p_value", "bid", "cutoff")


class Request(NamedTuple):
    target: str | None = None
    days: int | None = None
    sites: Mapping[str, Site] = {}
    totals: bool = False
    levels: tuple[float, ...] = ()
    prices: Prices | None = None
    periods: Periods | None = None
    fahrenheit: bool | None = None
    options: Options = Options()
    # Only a backtest has these.
    sources: Sequence[str] = ()
    start: int | None = None
    gate: Gate = Gate()
    warm_up: int = 0
    rivals: Sequence[str] = ()
    # Only a forecast has these.
    bills: Mapping[str, tuple[Bill, ...]] = {}
    explain: bool = False
    warmer: float = 0.0

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Check some keywords of `forecast` or `backtest`. Any others are passed over."""
        asked, prices = keywords.get, Prices.of(keywords.get("prices"))
        target, days, start, warmer = map(asked, ("target", "days", "start", "warmer"))
        levels, sources = checked_levels(asked("quantiles", ())), asked("sources", ())
        request = cls(
            target=None if target is None else str(target),
            days=None if days is None else whole_days(days, "days"),
            sites=read_sites(asked("sites")),
            totals=asked("totals", False),
            levels=levels,
            prices=prices,
            periods=Periods.of(asked("per"), asked("peaks"), asked("limit"), levels, prices),
            fahrenheit=asked("fahrenheit"),
            options=Options.of(**asked("options", {})),
            sources=[sources] if isinstance(sources, str) else list(map(str, sources)),
            start=None if start is None else calendar.day_number(start),
            gate=Gate.of(asked("horizon", 1), asked("issued"), asked("delay")),
            warm_up=whole_days(asked("warm_up", 0), "warm_up", least=0),
            rivals=_rivals(asked("rival")),
            bills=read_bills(asked("bills")),
            explain=bool(asked("explain")),
            warmer=0.0 if warmer is None else number(warmer, "warmer"),
        )
        if request.periods and request.rivals:
            raise ValueError("A rival forecasts steps, so it cannot go with per or peaks.")
        if request.periods and request.periods.peaks and request.explain:
            raise ValueError("explain cannot go with peaks, since a peak is no sum of parts.")
        return request

    def window(self, start: float) -> Window:
        return Window(int(start), self.days, self.gate, self.warm_up)


def _rivals(given: Any) -> list[Any]:
    names = list(dict.fromkeys(given)) if isinstance(given, list | tuple) else [given]
    for name in names:
        if name in _OWN_COLUMNS or level_of(name):
            raise ValueError(f"The rows have a column {name!r} of their own. Rename the rival's.")
    return [] if given is None else names
