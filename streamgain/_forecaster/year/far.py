"""Taking forecasts over from the network as their lead grows."""

from typing import Any

import numpy as np

from ..._core.jit import Array
from ..._threads import one_thread
from ..distribution.paths import Lasting
from ..distribution.quantiles import KNOT_NAMES, MIDDLE, SYMMETRIC, Distribution, half_width_of
from ..distribution.tuning import NOMINAL_WIDTH
from ..inputs.schema import DAY, TEMPERATURE
from ..priors import shipped
from . import process
from .spans import Shown

# The network alone forecasts up to the first lead, in days, and the process from the second.
NEAR, FAR = 10, 30
# Far ahead, this share of the network's variance is the step's own. The rest is the drift that it
# allows for, which the process then gives.
OWN_SHARE = 0.5
SHARED = 0.4  # The correlation of two meters' lasting errors.
_DAYS_AT_ONCE = 400


def lasting(shown: Shown, rows: Array) -> tuple[Array, Lasting]:
    """For the rows' days, the logarithm of the factor on the plain forecast, and its errors."""
    weights = process.Weights(
        *(shipped.arrays()[f"year.{name}"] for name in process.Weights._fields)
    )
    days, places = np.unique(rows[:, DAY], return_inverse=True)
    coming = shown.of_days(days)[1]
    guessed = np.isnan(rows[:, TEMPERATURE : TEMPERATURE + 2]).all(axis=1)
    coming = coming._replace(swings=coming.swings * (np.bincount(places, guessed) > 0))
    mean, covariance = process.posterior(
        weights, shown.context, *shown.described(shown.seen), coming
    )
    return mean, Lasting(np.full(len(days), shown.shift * shown.level), covariance)


@one_thread()
def taken_over(shown: Shown, rows: Array, leads: Array, records: Any) -> Any:
    """Change some rows' FORECAST records, and return them."""
    places = np.unique(rows[:, DAY], return_inverse=True)[1]
    some = [
        lasting(shown, rows[places // _DAYS_AT_ONCE == i])
        for i in range(places.max() // _DAYS_AT_ONCE + 1)
    ]
    factors = np.exp(np.concatenate([mean for mean, _ in some]))[places]
    spreads = np.sqrt(np.concatenate([np.diag(one.covariance) for _, one in some]).clip(0))[places]
    steps = Distribution.of_records(records["distribution"].copy())
    shift = shown.shift * shown.level
    share = 1.0 if shown.is_unread else np.clip((leads - NEAR) / (FAR - NEAR), 0, 1)
    plain = records["plain"] + records["prediction"] - records["fine_tuned"]  # As the switch chose.
    moved = share * (np.maximum((plain + shift) * factors - shift, steps.floor) - steps.mean)
    size = np.maximum(steps.mean + moved + shift, shift)
    larger = np.clip(size / np.maximum(steps.mean + shift, shift), 0.5, 2.0)
    own, median = larger * np.sqrt(1 - share * (1 - OWN_SHARE)), steps.knots[MIDDLE]
    for name, knot, usual in zip(KNOT_NAMES, steps.knots, SYMMETRIC, strict=True):
        added = np.sqrt(share) * size * np.expm1(NOMINAL_WIDTH * usual * spreads)
        reach = np.copysign(np.hypot(own * (knot - median), added), usual)
        records["distribution"][name] = steps.mean + moved + larger * (median - steps.mean) + reach
    for column in (
        records["distribution"]["mean"],
        *(records[n] for n in ("prediction", "target", "fine_tuned")),
    ):
        column[:] = np.maximum(column + moved, steps.floor)
    # A total adds up in full what its meters share: the unknown weather, and a part of this.
    width = half_width_of(Distribution.of_records(records["distribution"]))
    shared = (own * half_width_of(steps)) ** 2 * (1 - (1 + records["guessed"]) ** -2)
    shared += SHARED * share * (NOMINAL_WIDTH * size * spreads) ** 2
    records["guessed"] = (1 - np.minimum(shared / (width**2 + 1e-300), 0.9)) ** -0.5 - 1
    return records


class LastingSum:
    """Adds up meters' lasting errors, on a total's days."""

    def __init__(self, days: Array) -> None:
        self._days, self._covariance = days, np.zeros((len(days), len(days)))
        self._deviations, self._sizes, self._shifts = np.zeros((3, len(days)))

    def add(self, days: Array, means: Array, errors: Lasting) -> None:
        """Take a meter's days, and its mean forecasts on them."""
        own, sizes = np.isin(days, self._days), means + errors.shifts
        places = self._days.searchsorted(days[own])
        covariance = (np.outer(sizes, sizes) * errors.covariance)[np.ix_(own, own)]
        self._covariance[np.ix_(places, places)] += covariance
        self._deviations[places] += np.sqrt(np.diag(covariance).clip(0))
        self._sizes[places] += sizes[own]
        self._shifts[places] += errors.shifts[own]

    def on(self, days: Array) -> Lasting:
        places = self._days.searchsorted(days)
        apart, sizes = self._covariance[np.ix_(places, places)], self._sizes[places].clip(1e-100)
        wider = self._deviations[places] / np.sqrt(np.diag(apart).clip(1e-300))
        together = apart * (1 - SHARED + SHARED * np.outer(wider, wider))
        return Lasting(self._shifts[places], together / np.outer(sizes, sizes))
