"""The totals of groups of meters, and of all.

A total's forecast is the sum of its members'. Each member's error has two parts. What comes from
unknown weather is shared in full. The rest has one correlation between any two members, which is
learned from the total's errors so far. All that this needs are sums over the members at each step,
so meters can be added up in any batches, on any machine.
"""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._core.gain_test.decide import TOO_FEW_ROWS
from ..._core.jit import Array
from ..._forecaster.distribution import correlation
from ..._forecaster.distribution.quantiles import (
    KNOT_NAMES,
    Distribution,
    half_width_of,
    stretched,
    symmetric,
)
from ..._forecaster.inputs.grid import Grid
from ..._forecaster.records import MODEL_NAMES
from ..._steps import DAY_MINUTES
from ..columns import TOTAL, Columns
from . import tuning
from .members import Portfolio

_OTHER_MODELS = ("target", "fine_tuned", "control", "yesterday", "last_week", "river", "rival")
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
    for name in (name for name in _OTHER_MODELS if name in columns):
        # Before a meter's first reading, a baseline has no guess of its own.
        stands_in = ~columns["informed"] & (name != "rival")
        terms[name] = values = np.where(stands_in, steps.mean, columns[name])
        terms[f"lacking_{name}"] = np.isnan(values)
    return terms


class Total:
    """One total, from its sums by tick. A day is forecast from those `days_back` before it."""

    def __init__(self, sums: pd.DataFrame, grid: Grid, days_back: int = 1) -> None:
        self.sums = {str(name): values.to_numpy(float) for name, values in sums.items()}
        self.ticks, self.grid = sums.index.to_numpy(float), grid
        self.days, self.slots = self.ticks, np.zeros(len(sums), int)
        if not grid.daily:
            self.days, minutes = np.divmod(grid.clock(self.ticks), DAY_MINUTES)
            self.slots = (minutes // grid.minutes).astype(int)
        # Meters that have never been read are all sized by one guess.
        self.roots = np.where(self.sums["informed"], self._learned_roots(days_back), 1.0)

    def _width(self, roots: Any, of: str = "") -> Any:
        """The half-width at the square root of a correlation."""
        own, squares, shared = (self.sums[of + name] for name in _WIDTHS)
        return np.sqrt(squares + roots**2 * np.maximum(own**2 - squares, 0.0) + shared**2)

    def _learned_roots(self, days_back: int) -> Array:
        """For each step, the one at which the errors known at its gate had the right size."""
        widths = self._width(_ROOTS[:, None], "scored_")
        widths[:, widths[0] == 0] = 1.0
        sizes = np.minimum(np.abs(self.sums["scored_error"]) / widths, tuning.LARGEST_ERROR)
        # A step at which one meter outweighs the others says little of their correlation.
        weights = (1 - (widths[0] / widths[-1]) ** 2) / self.grid.slots
        days, firsts, places = np.unique(self.days, return_index=True, return_inverse=True)
        surplus = np.add.reduceat(weights * (tuning.MEAN_ERROR - sizes), firsts, axis=1).T
        counts = np.cumsum(np.add.reduceat(weights, firsts))
        learned, sums = np.zeros(len(days) + 1), np.zeros(len(_ROOTS))
        for i, more in enumerate(surplus, 1):
            sums = tuning.KEPT * sums + more if more.any() else sums
            learned[i] = np.interp(0.0, sums, _ROOTS)
        first = tuning.FIRST_CORRELATION_DAYS * tuning.KEPT**counts
        trust = np.append(0.0, counts / (counts + first))
        roots = trust * learned + (1 - trust) * tuning.FIRST_CORRELATION**0.5
        return np.asarray(roots[days.searchsorted(days - days_back, "right")][places])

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

    def within_day(self) -> Array:
        """The correlations between the total's errors at a day's slots."""
        record = correlation.Correlation(*np.zeros((4, self.grid.slots)))
        widths, steps = self._width(self.roots, "scored_"), symmetric(0.0, 1.0, 0.0)
        for _, places in itertools.groupby(np.flatnonzero(widths), self.days.__getitem__):
            record.weights[:] = 0.0
            for i in places:
                error = self.sums["scored_error"][i] / widths[i]
                record.scores[self.slots[i]] = correlation.normal_score(steps, error)
                record.weights[self.slots[i]] = widths[i]
            correlation.learn_day(record)
        return correlation.within_day(record, tuning.FIRST_HOURS)

    def columns(self) -> Columns:
        """The total's steps, as `columns.joined` takes a meter's."""
        steps, sums, count = self.distribution(), self.sums, len(self.ticks)
        low, high = steps.interval()
        others = (name for name in _OTHER_MODELS if name in sums)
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
            "weather": np.zeros(count, np.int8),
            **steps.columns(),
            **{name: np.where(sums[f"lacking_{name}"], np.nan, sums[name]) for name in others},
        }


def totals_of(
    sums: pd.DataFrame, portfolio: Portfolio, grid: Grid, days_back: int = 1
) -> dict[str, Total]:
    """Each group's that has a member at some step, and then that of all."""
    groups = {str(name): part.droplevel(0) for name, part in sums.groupby(level=0, observed=True)}
    each = {name: groups[name] for name in portfolio.groups if name in groups}
    each[TOTAL] = sums.groupby(level=1).sum()
    return {name: Total(part, grid, days_back) for name, part in each.items()}
