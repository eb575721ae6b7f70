"""What a user may set."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable
from typing import Any, Self

from .._core.model import LARGEST
from .._regressor import inputs, stored
from .._text import not_found
from .inputs import calendar


@dataclasses.dataclass(frozen=True)
class Options:
    """The keyword arguments of `LoadForecaster`, checked."""

    k: int | None = None
    rho: float | None = None
    significance: float = 0.05
    forgetting: float | None = None
    expected_load: float | None = None
    days_off: Any = ()  # Becomes a sorted tuple of YYYY-MM-DD.

    def __post_init__(self) -> None:
        online = {"forgetting": 1.0} if self.forgetting is None else {}
        inputs.check_options(**self.of_regressor | online)
        if self.expected_load is not None:
            inputs.between(self.expected_load, "expected_load", 0, LARGEST)
        if isinstance(self.days_off, str) or not hasattr(self.days_off, "__len__"):
            raise TypeError("days_off must be a list of dates.")
        days = sorted({calendar.day_number(date) for date in calendar.all_dates(self.days_off)})
        object.__setattr__(self, "days_off", tuple(str(calendar.date_of(day)) for day in days))

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Options in which each value that is None takes its default."""
        return cls(**{name: value for name, value in given.items() if value is not None})

    @property
    def of_regressor(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("k", "rho", "significance", "forgetting")}

    def encoded(self) -> dict[str, Any]:
        numbers = stored.encode_options(self.of_regressor | {"expected_load": self.expected_load})
        return numbers | {"days_off": self.days_off or None}


def check_keywords(function: Callable[..., Any], given: Iterable[str]) -> None:
    """Check the further keywords of a function that hands them on as options."""
    own = [name for name in inspect.signature(function).parameters if name != "options"]
    options = [field.name for field in dataclasses.fields(Options)]
    for name in given:
        if name not in options:
            raise TypeError(
                *not_found(f"keyword of {function.__name__}", name, own + options, 99).args
            )
