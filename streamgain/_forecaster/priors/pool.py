"""Drawing a target's pool from the fitted sources, and mixing it with the pretrained ones."""

import hashlib
import heapq
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..._core.jit import Array
from ..._text import listing, say
from ..inputs.grid import DAYS, Grid
from ..inputs.scales import ALL_SEASONS, MIN_DAYS, pooled
from ..model.buffers import lender_view
from .fitting import SeriesFit, days_with_load
from .mixing import mixed, pooled_fits, pooled_lenders, with_inputs_of
from .seasons import pool_seasons
from .sources import LoadSources
from .tuning import ENOUGH_SOURCES, FIRST_DAYS, MAX_SOURCES, ONE_SOURCE_SHARE

PRETRAINED = "\npretrained"  # No table gives this name, so no series is left out of that pool.


def maturity(days: float) -> float:
    """How far a source with so many days is trusted, from 0 to 1."""
    return float(np.interp(days, [FIRST_DAYS, ALL_SEASONS], [0.0, 1.0]))


class Loan(NamedTuple):
    """Fits that take a `share` of a target's start from whatever else it would borrow."""

    fits: list[SeriesFit]
    share: float
    maturity: float


class Panel:
    """The fits that any target's pool is drawn from.

    It keeps one more than a pool takes, so a target can be left out of its own pool exactly, at a
    cost that does not grow with the number of series.

    Given the `pretrained` sources, a target starts from those, and the fits take their place as
    they mature. Without them, the fits are all that there is, however young.
    """

    def __init__(
        self,
        fits: Iterable[SeriesFit | None],
        country: str | None,
        extras: tuple[str, ...],
        grid: Grid = DAYS,
        pretrained: LoadSources | None = None,
    ) -> None:
        self.fits, self.pretrained = drawn(fits), pretrained
        self.country, self.extras, self.grid = country, extras, grid
        self._by_name = {fit.name: fit for fit in self.fits[:MAX_SOURCES]}
        self._pools: dict[str | None, LoadSources] = {}
        if not self.fits:
            raise ValueError(
                f"No series can serve as a source: one needs at least {MIN_DAYS} days of load "
                "that is not constant."
            )

    @property
    def is_pretrained(self) -> bool:
        """Whether the pretrained sources are all that it has."""
        return self.fits[0].name == PRETRAINED

    def sources(self, without: str | None = None) -> LoadSources:
        """What a target starts from."""
        target = without if without in self._by_name and len(self.fits) > 1 else None
        if target not in self._pools:
            self._pools[target] = self._mixed(target)
        return self._pools[target]

    def loans(self, target: str | None) -> list[Loan]:
        """What a target takes from its own past, and then from the other series.

        Its own past counts only by as much as it is more mature than theirs.
        """
        theirs = _loan_of(self._others(target))
        own = _loan_of([self._by_name[target]] if target in self._by_name else [], theirs.maturity)
        return [loan for loan in (own, theirs) if loan.share > 0]

    def _others(self, target: str | None) -> list[SeriesFit]:
        return [fit for fit in self.fits if fit.name != target][:MAX_SOURCES]

    def _mixed(self, target: str | None) -> LoadSources:
        if (sources := self.pretrained) is None:
            return self._pooled(self._others(target))
        loans = self.loans(target)
        if loans and loans[-1].share == 1:
            return self._pooled(loans[-1].fits)
        if self.extras:
            sources = with_inputs_of(self._pooled(self._others(target)), sources)
        for loan in loans:
            # Part of a year misplaces the knots of heating and cooling, so its climate lags behind.
            sources = mixed(self._pooled(loan.fits), sources, loan.share, loan.maturity**2)
        return sources

    def _pooled(self, fits: list[SeriesFit]) -> LoadSources:
        quality = np.array([fit.quality for fit in fits])
        parts = pooled_fits([fit.fits for fit in fits], quality)
        scales = pooled(np.array([fit.scales for fit in fits]), quality)
        lender = pooled_lenders([fit.lender for fit in fits], quality, parts)
        pool_seasons(lender_view(lender).seasons, [lender_view(fit.lender).seasons for fit in fits])
        return LoadSources(self.country, self.extras, self.grid, parts, scales, lender)


def _loan_of(fits: list[SeriesFit], matched: float = 0.0) -> Loan:
    """The loan of some fits, beside others whose maturity is `matched`."""
    trusted = [(fit, trust) for fit in fits if (trust := maturity(fit.days))]
    if not trusted:
        return Loan([], 0.0, 0.0)
    fits = [fit._replace(quality=fit.quality * trust) for fit, trust in trusted]
    mature = maturity(np.average([fit.days for fit in fits], weights=[fit.quality for fit in fits]))
    count = sum(trust for _, trust in trusted) / mature
    most = float(np.interp(count, [1, ENOUGH_SOURCES], [ONE_SOURCE_SHARE, 1.0]))
    lead = 0.0 if math.isclose(mature, matched) else max(mature - matched, 0.0)
    return Loan(fits, most * lead, lead)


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
