"""The joint distribution of some coming steps: their paths, their total and their peak.

Each step keeps its own distribution, and a Gaussian copula joins them. The correlation of two steps
is that of their days times that of their slots. Far ahead, the errors that last are drawn apart.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._core.jit import Array
from ..._regressor.inputs import number
from ..._threads import one_thread
from .quantiles import Distribution, ends_of, half_width_of, stretched
from .tuning import (
    LASTING_SHAPE,
    NOMINAL,
    NOMINAL_WIDTH,
    OWN_TAIL,
    SHARED_TAIL,
    SUMMARY_PATHS,
    TAIL,
    TAIL_DOF,
)

MOST_NUMBERS = 100_000_000  # In one sample. They take 800 MB.
_STUDENT_SCALE = NOMINAL_WIDTH / special.stdtrit(TAIL_DOF, (1 + NOMINAL) / 2)
_SUMMARY_NUMBERS = 8_000_000
_BATCH = 2**19  # Paths are drawn about so many numbers at a time.


class Lasting(NamedTuple):
    """Far ahead, each day's loads are off by a factor, once they have been raised by a shift."""

    shifts: Array
    covariance: Array  # Of the factors' logarithms.


class Paths(NamedTuple):
    steps: Distribution  # Of arrays, with an entry for each step.
    days: Any  # Each step's place among the days...
    slots: Any  # ...and its slot.
    across_days: Array  # The correlations between the days...
    within_day: Array  # ...and between a day's slots.
    lasting: Lasting | None = None

    @one_thread()
    def sample(self, count: int, seed: int | None) -> Array:
        """A row for each path."""
        paths, done = np.empty((count, len(self.days))), 0
        for batch in self._batches(count, seed):
            paths[done : done + len(batch)] = batch
            done += len(batch)
        return paths

    @one_thread()
    def total(self) -> "Summary":
        """Its mean is the sum of the steps' forecasts, so that forecasts add up."""
        if len(self.days) == 1:
            return self._lone_step()
        sums = [batch.sum(axis=1) for batch in self._batches(self._enough, 0)]
        return Summary(sum(self.steps.mean.tolist()), np.concatenate(sums))

    @one_thread()
    def peak(self) -> tuple["Summary", int]:
        """The highest load, and the step that is likeliest to have it."""
        if len(self.days) == 1:
            return self._lone_step(), 0
        found = [(b.max(1), b.argmax(1)) for b in self._for_extremes()._batches(self._enough, 0)]
        peaks, places = map(np.concatenate, zip(*found, strict=True))
        if len(self.across_days) > 1:  # Milder tails must not put the peak below one day's own.
            peaks = np.maximum(np.sort(peaks), self._peaks_of_days().max(axis=1))
        # The paths' mean differs a little from the forecasts, and no peak is below those.
        mean = max(peaks.mean(), self.steps.mean.max())
        return Summary(float(mean), peaks), int(np.bincount(places).argmax())

    @one_thread()
    def chance_below(self, floor: float) -> float:
        """The chance that some step is below a floor.

        A step's far lower tail is mostly the chance of an outage, which the steps share. So each
        keeps only a part of that tail for itself, and the whole tail counts once.
        """
        knots, edge = self.steps.knots, self.steps.quantile(TAIL)
        inner = tuple(np.maximum(knot, edge + OWN_TAIL * (knot - edge)) for knot in knots)
        paths = self._for_extremes()._replace(steps=self.steps._replace(knots=inner))
        lows = np.concatenate([batch.min(axis=1) for batch in paths._batches(self._enough, 0)])
        scores = special.ndtri((np.arange(200) + 0.5) / 200)[:, None]
        together = self.steps.at_scores(scores + 0 * self.steps.mean).min(axis=1)
        return float(max(np.mean(lows < floor), np.mean(together < floor)))

    def _peaks_of_days(self) -> Array:
        """A sorted column for each day."""
        firsts = np.flatnonzero(np.diff(self.days, prepend=-1))
        peaks = [np.maximum.reduceat(b, firsts, axis=1) for b in self._batches(self._enough, 0)]
        return np.sort(np.concatenate(peaks), axis=0)

    def _for_extremes(self) -> "Paths":
        """Errors in a day's shape cancel in its mean, so they last longer than the means show.

        And where a day's steps move together, so do their far upper tails over several days.
        """
        steps, pairs = self.steps, self.within_day[np.triu_indices_from(self.within_day, 1)]
        if len(self.across_days) > 1 and len(pairs):
            edge = steps.quantile(1 - TAIL)
            own = np.clip(1 - SHARED_TAIL * pairs.mean(), OWN_TAIL, 1)
            knots = tuple(np.minimum(knot, edge + own * (knot - edge)) for knot in steps.knots)
            steps = steps._replace(knots=knots)
        across = LASTING_SHAPE + (1 - LASTING_SHAPE) * self.across_days
        return self._replace(steps=steps, across_days=across)

    @property
    def _enough(self) -> int:
        """A year of hours gets fewer paths, so that it takes under a second."""
        return min(max(_SUMMARY_NUMBERS // len(self.days), SUMMARY_PATHS // 4), SUMMARY_PATHS)

    def _lone_step(self) -> "Summary":
        step = Distribution.of_numbers(
            np.vstack([*self.steps[:2], *self.steps.knots])[:, 0].tolist()
        )
        return Summary(step.mean, self.sample(SUMMARY_PATHS, 0)[:, 0], step)

    def _batches(self, count: int, seed: int | None) -> Iterator[Array]:
        slots, columns = np.unique(self.slots, return_inverse=True)
        across, within = _root(self.across_days), _root(self.within_day[np.ix_(slots, slots)])
        rng, size = np.random.default_rng(seed), max(_BATCH // (len(across) * len(within)), 1)
        steps, lasting = self.steps, self.lasting
        if lasting:
            sizes = np.maximum(steps.mean + lasting.shifts[self.days], 0.0)
            deviations = np.sqrt(np.diag(lasting.covariance).clip(1e-12))
            root = deviations[:, None] * _root(
                lasting.covariance / np.outer(deviations, deviations)
            )
            share = (
                NOMINAL_WIDTH * sizes * deviations[self.days] / (half_width_of(steps) + 1e-300)
            ) ** 2
            steps = stretched(steps, steps.mean, np.sqrt(1 - np.minimum(share, 0.9)))
        for done in range(0, count, size):
            shape = min(size, count - done), len(across), len(within)
            shocks = _first_shocks(shape) if seed == 0 and count <= size else rng.normal(size=shape)
            scores = np.tensordot(np.tensordot(shocks, across, (1, 1)), within, (1, 1))
            cells = self.days * len(slots) + columns
            loads = steps.at_scores(scores.reshape(len(scores), -1).take(cells, axis=1))
            if lasting:  # Student's t, whose interval at the nominal coverage is the normal's.
                apart = np.random.default_rng(None if seed is None else [seed, done + 1])
                tails = _STUDENT_SCALE / np.sqrt(
                    apart.chisquare(TAIL_DOF, (len(loads), 1)) / TAIL_DOF
                )
                logs = (tails * apart.normal(size=shape[:2]) @ root.T).clip(-3, 3)
                loads = np.maximum(loads + sizes * np.expm1(logs)[:, self.days], steps.floor)
            yield loads


class Summary(NamedTuple):
    """A figure that each path has. If it is just one step's load, that step's quantiles stand."""

    mean: float
    values: Array
    step: Distribution | None = None

    def quantile(self, level: float) -> float:
        return float(self.step.quantile(level) if self.step else np.quantile(self.values, level))

    def row(self, coverage: float) -> dict[str, Any]:
        low, high = map(self.quantile, ends_of(coverage))
        if coverage >= NOMINAL and not self.step:  # Many very uncertain days can sum above it.
            low = min(low, self.mean)
        return {"forecast": self.mean, "low": low, "high": high}

    def chance_above(self, limit: float) -> float:
        return float(np.mean(self.values > limit))


def checked_draws(n: Any, seed: Any, steps: int) -> tuple[int, int | None]:
    """The number of paths, and the seed."""
    for name, value, least in (("n", n, 1), ("seed", 0 if seed is None else seed, 0)):
        if isinstance(value, bool) or not isinstance(value, int | np.integer):
            raise TypeError(f"{name} must be a whole number, but is {value!r:.40}.")
        if value < least:
            raise ValueError(f"{name} must be at least {least}, but is {value}.")
    if int(n) * steps > MOST_NUMBERS:
        raise ValueError(
            f"n is too large: a sample holds at most {MOST_NUMBERS:,} loads, which is "
            f"{MOST_NUMBERS // steps:,} paths of these steps. Draw several, with different seeds."
        )
    return int(n), None if seed is None else int(seed)


def checked_limit(limit: Any) -> float | None:
    return None if limit is None else number(limit, "limit")


@functools.lru_cache(maxsize=2)
def _first_shocks(shape: tuple[int, ...]) -> Array:
    """Every summary draws the same ones, so a table of peaks draws them once."""
    return np.random.default_rng(0).normal(size=shape)


def _root(correlations: Array) -> Array:
    """A symmetric square root. Correlations that were learned apart may need negative parts cut."""
    values, vectors = np.linalg.eigh(correlations)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
