"""The pretrained sources: one pool of many series' fits, in the reference climate."""

import numpy as np

from streamgain._core.jit import Array
from streamgain._forecaster.inputs.grid import Grid
from streamgain._forecaster.inputs.schema import DAY, LOAD
from streamgain._forecaster.priors import mixing, pretrained, shipped
from streamgain._forecaster.priors.fitting import fit_series
from streamgain._forecaster.priors.sources import encode_fits

from .series import DataSet

YEAR, HALF_YEAR = 365, 182
FITS_OF_A_SET = 16
# A new series is further from this pool than from one of its own kind, so each k travels further.
PACE = 1.6
USUAL_LOAD = 100.0  # What is forecast for a series of which nothing is known.


def arrays_of(sets: list[DataSet], grid: Grid, rng: np.random.Generator) -> dict[str, Array]:
    """The shipped file's arrays for a grid.

    Every other fit has its seasons half a year on, so that the pool is of neither hemisphere.
    """
    scales, fits, weights = pretrained.reference_scales(False), [], []
    for data in sets:
        for i, place in enumerate(np.resize(rng.permutation(len(data.series)), FITS_OF_A_SET)):
            series = data.series[place]
            if series.load.shape[1] < grid.slots or np.isnan(series.temperature).all():
                continue
            year = series.days(rng.integers(max(len(series.load) - YEAR, 1)), YEAR)
            rows = year.coarser(grid.slots).rows()
            rows[:, DAY] += HALF_YEAR * (i % 2)
            rows[:, LOAD] *= USUAL_LOAD / (np.nansum(np.abs(rows[:, LOAD])) / len(rows) or 1)
            if fit := fit_series(data.name, rows, grid, scales):
                fits.append(fit)
                weights.append(data.weight * fit.days)
    name, shares = shipped.model_name(grid), np.array(weights)
    parts = mixing.pooled_fits([fit.fits for fit in fits], shares, PACE)
    lender = mixing.pooled_lenders([fit.lender for fit in fits], shares, parts)
    return encode_fits(f"{name}.source", parts, grid) | {f"{name}.lender": lender}
