"""Drawing a target's pool from the fitted sources."""

import hashlib
import heapq
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Self

import numpy as np

from ..._core.jit import Array
from ..._text import listing, say
from ..inputs.grid import DAYS, Grid
from ..inputs.history import History
from ..inputs.scales import MIN_DAYS, pooled
from ..models.kinds import structure_for
from ..models.structure import Structure
from .fitting import days_with_load, fit_series, prior_kind_for
from .interface import SeriesFit
from .sources import LoadSources
from .tuning import MAX_SOURCES


class Panel:
    """The fits that any target's pool is drawn from.

    It keeps one more than a pool takes, so a target can be left out of its own pool exactly, at a
    cost that does not grow with the number of series.
    """

    def __init__(
        self,
        fits: Iterable[SeriesFit | None],
        country: str | None,
        extras: tuple[str, ...],
        grid: Grid = DAYS,
        structure: Structure | None = None,
    ) -> None:
        self.fits = drawn(fits)
        self.country, self.extras, self.grid = country, extras, grid
        self.structure = structure or structure_for(grid)
        self._names = {fit.name for fit in self.fits[:MAX_SOURCES]}
        self._pools: dict[str | None, LoadSources] = {}
        if not self.fits:
            raise ValueError(
                f"No series can serve as a source: one needs at least {MIN_DAYS} days of load "
                "that is not constant."
            )

    @classmethod
    def of(cls, history: History, *, targets: bool = True) -> Self:
        """The panel of a history. `targets` is as for `say_unfit`."""
        unfit = {}

        def fits() -> Iterator[SeriesFit | None]:
            for name, rows in history.series.items():
                if (fit := fit_series(name, rows, history.grid)) is None:
                    unfit[name] = rows
                yield fit

        panel = cls(fits(), history.country, history.extras, history.grid)
        say_unfit(unfit, targets=targets)
        return panel

    def sources(self, without: str | None = None) -> LoadSources:
        """The pool for a target. It is its own source only where there is no other."""
        left_out = without if without in self._names and len(self.fits) > 1 else None
        if left_out not in self._pools:
            fits = [fit for fit in self.fits if fit.name != left_out][:MAX_SOURCES]
            self._pools[left_out] = self._pooled(fits)
        return self._pools[left_out]

    def _pooled(self, fits: list[SeriesFit]) -> LoadSources:
        quality = np.array([fit.quality for fit in fits])
        parts, structure, typical = prior_kind_for(self.grid).pool(self.structure, fits, quality)
        scales = pooled(np.array([fit.scales for fit in fits]), quality)
        return LoadSources(self.country, self.extras, self.grid, parts, scales, structure, typical)


def say_unfit(unfit: Mapping[str, Array], *, targets: bool) -> None:
    """Name the series that could not be fitted as sources, given their rows.

    If they are `targets` too, those that are merely new are to be expected, and are not named.
    """
    names = [name for name in unfit if not targets or days_with_load(unfit[name]) >= MIN_DAYS]
    if names:
        say(
            f"Not borrowed from: {listing(names)}. A source needs at least {MIN_DAYS} days of "
            "load that is not constant."
        )


def drawn(fits: Iterable[SeriesFit | None]) -> list[SeriesFit]:
    return heapq.nsmallest(MAX_SOURCES + 1, filter(None, fits), key=_draw_order)


def _draw_order(fit: SeriesFit) -> tuple[float, str]:
    """A draw without replacement in proportion to quality, the same in any order of series."""
    digest = hashlib.sha256(fit.name.encode(errors="surrogatepass")).digest()
    return -math.log((int.from_bytes(digest[:6]) + 1) / 2**48) / fit.quality, fit.name
