"""The model that is borrowed."""

import dataclasses
from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np

from .._core import fit as fitting
from .._core.fit import Fit
from .._threads import one_thread
from . import inputs


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Source:
    """A linear model fitted where data is plentiful, for a `TransferRegressor` to start from.

    It is frozen data that holds no rows. Make one with `Source.fit` or `Source.pool`.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame({"cold": [0, 1, 2, 3]})
    >>> source = Source.fit(X, [10.1, 11.9, 13.9, 16.1])
    >>> {name: round(weight, 2) for name, weight in source.weights.items()}
    {'intercept': 10.0, 'cold': 2.0}
    """

    features: tuple[Hashable, ...]
    intercept: bool
    _fit: Fit

    @classmethod
    def fit(cls, X: Any, y: Any, intercept: bool = True) -> Self:
        """Fit by least squares. Collinear and constant columns are fine.

        Parameters
        ----------
        X
            A DataFrame, a list of dicts, or an array whose features are then named 0, 1, ...
        y
            One number for each row of `X`, matched by position.
        intercept
            Whether to add a constant feature, here and in every regressor on this source.
        """
        table = inputs.frame(X)
        if len(table) < 2:
            raise ValueError(f"The source has too few rows: {len(table)}.")
        if intercept:
            inputs.refuse_intercept_name(table.columns)
        columns = inputs.columns(table)
        if not intercept and not any(values.any() for values in columns.values()):
            raise ValueError("The source has no intercept and no feature that is ever nonzero.")
        design = np.column_stack([np.ones(len(table))] * bool(intercept) + list(columns.values()))
        fit = fitting.least_squares(design, inputs.targets(y, len(table)))
        return cls(tuple(columns), bool(intercept), fit)

    @classmethod
    @one_thread()
    def pool(cls, sources: Iterable["Source"]) -> Self:
        """Several fitted sources as one, whatever their sizes.

        A regressor starts from their weighted mean, moves first where they differ, and shifts
        weight toward those that resemble its target. A feature that a source lacks takes the
        other sources' weight.
        """
        sources = list(sources)
        if not sources or not all(isinstance(source, Source) for source in sources):
            error = TypeError if sources else ValueError
            raise error("pool takes a list of one or more Sources.")
        intercept = sources[0].intercept
        if any(source.intercept != intercept for source in sources):
            raise ValueError("Either all sources of a pool have an intercept, or none has.")
        features = tuple(dict.fromkeys(name for source in sources for name in source.features))
        names = (inputs.INTERCEPT,) * intercept + features
        fits = [source._fit_on(names) for source in sources]
        quality = np.array([fitting.explained_share(fit, intercept) ** 2 for fit in fits])
        return cls(features, intercept, fitting.pool(fits, quality + 1e-6))

    @property
    def weights(self) -> dict[Hashable, float]:
        """β̂_S by feature, with the intercept under "intercept"."""
        return dict(zip(self._names, self._fit.weights.tolist(), strict=True))

    @property
    def noise_variance(self) -> float:
        """σ̂_S², the variance of the source's residuals."""
        return self._fit.noise_variance

    @property
    def _names(self) -> tuple[Hashable, ...]:
        return (inputs.INTERCEPT,) * self.intercept + self.features

    def _fit_on(self, names: tuple[Hashable, ...]) -> Fit:
        place = {name: i for i, name in enumerate(self._names)}
        return fitting.select(self._fit, [place.get(name, -1) for name in names])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Source)
            and (self.features, self.intercept) == (other.features, other.intercept)
            and fitting.same(self._fit, other._fit)
        )

    def __hash__(self) -> int:
        return hash((self.features, self.noise_variance))

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        return f"Source({len(self.features)} features, {self._fit.rows:.0f} rows)"
