"""The totals of groups of meters, and of all.

A total's forecast is the sum of its members'. Each member's error has two parts. What comes from
unknown weather is shared in full. The rest has one correlation between any two members, which is
learned from the total's errors so far. All that this needs are sums over the members at each step,
so meters can be added up in any batches, on any machine.
"""

import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._core.gain_test.decide import TOO_FEW_ROWS
from ..._core.jit import Array
from ..._forecaster.distribution import correlation
from ..._forecaster.distribution.paths import Paths
from ..._forecaster.distribution.quantiles import (
    KNOT_NAMES,
    Distribution,
    half_width_of,
    stretched,
    symmetric,
)
from ..._forecaster.inputs.grid import Grid
from ..._forecaster.model.parts import PART_NAMES
from ..._forecaster.records import MODEL_NAMES
from ..._steps import DAY_MINUTES
from ..columns import TOTAL, Columns, rivals_in
from . import tuning
from .members import Portfolio

_OTHER_MODELS = ("target", "fine_tuned", "control", "yesterday", "last_week", "river")
KnownTo = Callable[[Array], Array]
_WIDTHS = ("own", "own_squares", "shared")
# The correlations that are tried. Among thousands of meters, a small one outweighs all the rest.
_ROOTS = np.append(0.0, np.geomspace(0.003, 1, 24))
_BATCH = 128  # So many meters' terms are in memory at once.


def sums_of(parts: Mapping[str, Columns], portfolio: Portfolio) -> pd.DataFrame:
    """Some meters' terms, added up by group and tick. Meters without a group are under ""."""
    names, found = list(parts), []
    for first in range(0, len(names), _BATCH):
        batch = [parts[name] for name in names[first : first + _BATCH]]
        columns = {key: np.concatenate([part[key] for part in batch]) for key in batch[0]}
        groups = pd.Categorical([portfolio.site(n).group for n in names[first : first + _BATCH]])
        keys = [groups.repeat([len(part["tick"]) for part in batch]), columns["tick"]]
        found.append(pd.DataFrame(_terms(columns), copy=False).groupby(keys, observed=True).sum())
    return added(found)


def added(sums: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(sums).groupby(level=[0, 1], observed=True).sum()


def _terms(columns: Columns) -> dict[str, Array]:
    steps, load = Distribution.of_columns(columns), columns["load"]
    width = half_width_of(steps)
    own = width / (1 + columns["guessed"])
    widths = own, own**2, np.sqrt(np.maximum(width**2 - own**2, 0.0))
    scored = columns["informed"] & ~np.isnan(load)
    terms = {"forecast": steps.mean, "load": load, "unread": np.isnan(load)}
    terms |= {"informed": columns["informed"], "unbounded": steps.floor < 0}
    terms |= dict(zip(KNOT_NAMES, steps.knots, strict=True)) | dict(
        zip(_WIDTHS, widths, strict=True)
    )
    for name, values in (("error", load - steps.mean), *zip(_WIDTHS, widths, strict=True)):
        terms[f"scored_{name}"] = np.where(scored, values, 0.0)
    terms |= {name: columns[name] for name in PART_NAMES if name in columns}
    for name in _other_models(columns):
        # Before a meter's first reading, a baseline has no guess of its own.
        stands_in = ~columns["informed"] & (name in _OTHER_MODELS)
        terms[name] = values = np.where(stands_in, steps.mean, columns[name])
        terms[f"lacking_{name}"] = np.isnan(values)
    return terms


def _other_models(names: Collection[str]) -> list[str]:
    return [name for name in _OTHER_MODELS if name in names] + rivals_in(names)


class Total:
    """One total, from its sums by tick.

    `known_to` takes some days, and gives for each the last day that its forecast knew whole.
    """

    def __init__(self, sums: pd.DataFrame, grid: Grid, known_to: KnownTo) -> None:
        self.sums = {str(name): values.to_numpy(float) for name, values in sums.items()}
        self.ticks, self.grid = sums.index.to_numpy(float), grid
        self.days, self.slots = self.ticks, np.zeros(len(sums), int)
        if not grid.daily:
            self.days, minutes = np.divmod(grid.clock(self.ticks), DAY_MINUTES)
            self.slots = (minutes // grid.minutes).astype(int)
        self._known_to, self._taught = known_to(self.days), 0
        self._record = correlation.Correlation(*np.zeros((4, grid.slots)))
        # Meters that have never been read are all sized by one guess.
        self.roots = np.where(self.sums["informed"], self._learned_roots(), 1.0)

    def _width(self, roots: Any, of: str = "") -> Any:
        """The half-width at the square root of a correlation."""
        own, squares, shared = (self.sums[of + name] for name in _WIDTHS)
        return np.sqrt(squares + roots**2 * np.maximum(own**2 - squares, 0.0) + shared**2)

    def _learned_roots(self) -> Array:
        """For each step, the one at which the errors known at its gate had the right size."""
        widths = self._width(_ROOTS[:, None], "scored_")
        widths[:, widths[0] == 0] = 1.0
        sizes = np.minimum(np.abs(self.sums["scored_error"]) / widths, tuning.LARGEST_ERROR)
        # A step at which one meter outweighs the others says little of their correlation.
        weights = (1 - (widths[0] / widths[-1]) ** 2) / self.grid.slots
        days, firsts = np.unique(self.days, return_index=True)
        surplus = np.add.reduceat(weights * (tuning.MEAN_ERROR - sizes), firsts, axis=1).T
        counts = np.cumsum(np.add.reduceat(weights, firsts))
        learned, sums = np.zeros(len(days) + 1), np.zeros(len(_ROOTS))
        for i, more in enumerate(surplus, 1):
            sums = tuning.KEPT * sums + more if more.any() else sums
            learned[i] = np.interp(0.0, sums, _ROOTS)
        first = tuning.FIRST_CORRELATION_DAYS * tuning.KEPT**counts
        trust = np.append(0.0, counts / (counts + first))
        roots = trust * learned + (1 - trust) * tuning.FIRST_CORRELATION**0.5
        return np.asarray(roots[days.searchsorted(self._known_to, "right")])

    @functools.cached_property
    def distribution(self) -> Distribution:
        """The more the members' errors cancel, the less of their skew is left in the sum."""
        mean, floor = self.sums["forecast"], np.where(self.sums["unbounded"], -np.inf, 0.0)
        summed = Distribution(mean, floor, tuple(self.sums[name] for name in KNOT_NAMES))
        width, whole = self._width(self.roots), half_width_of(summed)
        left = np.minimum(width / np.where(whole > 0, whole, np.inf), 1.0)
        pairs = zip(
            stretched(summed, mean, left).knots, symmetric(mean, width, floor).knots, strict=True
        )
        return summed._replace(knots=tuple(left * skew + (1 - left) * even for skew, even in pairs))

    def paths(self, wanted: Any) -> Paths:
        """The joint distribution of some of the steps. Ask for periods in their order."""
        last = self._known_to[wanted][0]
        days, places = np.unique(self.days[wanted], return_inverse=True)
        self._learn_within_days(int(self.days.searchsorted(last, "right")))
        across, within = np.eye(1), correlation.within_day(self._record, tuning.FIRST_HOURS)
        if len(days) > 1:  # Its errors last as its recent days' loads have.
            recent = (self.days <= last) & (self.days > last - tuning.RECORD_DAYS)
            recent &= self.sums["unread"] == 0
            means = pd.Series(self.sums["load"][recent]).groupby(self.days[recent]).mean()
            means -= means.groupby(means.index % 7).transform("mean")
            across = correlation.across_days(means.index.to_numpy(), means.to_numpy(), days)
        return Paths(self.distribution.taken(wanted), places, self.slots[wanted], across, within)

    def _learn_within_days(self, end: int) -> None:
        """Learn how the errors at a day's slots go together, from the steps before `end`."""
        record, steps = self._record, symmetric(0.0, 1.0, 0.0)
        widths, errors = self._width(self.roots, "scored_"), self.sums["scored_error"]
        new = [i for i in range(self._taught, end) if widths[i]]
        for _, places in itertools.groupby(new, self.days.__getitem__):
            record.weights[:] = 0.0
            for i in places:
                record.scores[self.slots[i]] = correlation.normal_score(
                    steps, errors[i] / widths[i]
                )
                record.weights[self.slots[i]] = widths[i]
            correlation.learn_day(record)
        self._taught = max(self._taught, end)

    def columns(self) -> Columns:
        """The total's steps, as `columns.joined` takes a meter's."""
        steps, sums, count = self.distribution, self.sums, len(self.ticks)
        low, high = steps.interval()
        others = _other_models(sums)
        return {
            "tick": self.ticks,
            "date": self.days,
            "forecast": steps.mean,
            "low": low,
            "high": high,
            "model": np.full(count, MODEL_NAMES.index(TOTAL), np.int8),
            "p_value": np.full(count, np.nan),
            "load": np.where(sums["unread"], np.nan, sums["load"]),
            "reason": np.full(count, TOO_FEW_ROWS, np.int8),
            "guessed": np.zeros(count),
            "day": (self.days - self.days[0] + 1).astype(np.int32),
            "informed": sums["informed"] > 0,
            "weather_used": np.zeros(count, np.int8),
            **steps.columns(),
            **{name: sums[name] for name in PART_NAMES if name in sums},
            **{name: np.where(sums[f"lacking_{name}"], np.nan, sums[name]) for name in others},
        }


def totals_of(
    sums: pd.DataFrame, portfolio: Portfolio, grid: Grid, known_to: KnownTo
) -> dict[str, Total]:
    """Each group's that has a member at some step, and then that of all."""
    groups = {str(name): part.droplevel(0) for name, part in sums.groupby(level=0, observed=True)}
    each = {name: groups[name] for name in portfolio.groups if name in groups}
    each[TOTAL] = sums.groupby(level=1).sum()
    return {name: Total(part, grid, known_to) for name, part in each.items()}
