"""The pretrained sources: one pool of many series' linear fits, in the reference climate."""

import numpy as np

from streamgain._core import fit as fitting
from streamgain._core.jit import Array
from streamgain._forecaster.inputs.grid import Grid
from streamgain._forecaster.inputs.schema import DAY, LOAD, TEMPERATURE
from streamgain._forecaster.models.buffers import typical_view
from streamgain._forecaster.priors import pretrained, shipped
from streamgain._forecaster.priors.fitting import fit_series
from streamgain._forecaster.priors.interface import SeriesFit, paced
from streamgain._forecaster.priors.tuning import METRIC_POWER
from streamgain._forecaster.state.storage import encode_fits

from .data import DataSet

HALF_YEAR = 182
FITS_OF_A_SET = 24
# A series counts by its set's weight, and by this power of the quality that a user's own pool would
# give it. With the full power, zones would drown out buildings and homes.
QUALITY_POWER = 0.5
# A new series is further from this pool than from one of its own kind, so each k travels further.
PACE = 1.3


def arrays_of(sets: list[DataSet], grid: Grid, rng: np.random.Generator) -> dict[str, Array]:
    """The shipped file's arrays for a grid, with weather and without."""
    arrays = {}
    for weather in (False, True):
        fits = [fit for each in sets for fit in _fits(each, weather, rng)]
        quality = np.array([fit.quality for fit in fits])
        by_part = zip(*(fit.fits for fit in fits), strict=True)
        power = 1.0 if grid.daily else METRIC_POWER
        parts = tuple(paced(fitting.pool(part, quality, power), PACE) for part in by_part)
        arrays |= encode_fits(shipped.sources_name(grid, weather), parts, grid)
    return arrays if grid.daily else arrays | {"hours.typical": _typical(fits, quality)}


def _fits(data: DataSet, weather: bool, rng: np.random.Generator) -> list[SeriesFit]:
    """Every other one has its seasons half a year on, so that the pool is of neither hemisphere."""
    scales, fits = pretrained.reference_scales(False if weather else None), []
    order = np.resize(rng.permutation(len(data.series)), FITS_OF_A_SET)
    for i, rows in enumerate(data.series[place] for place in order):
        first = rng.integers(rows[0, DAY], max(rows[-1, DAY] - 365, rows[0, DAY]) + 1)
        rows = rows[(first <= rows[:, DAY]) & (rows[:, DAY] < first + 365)]
        if weather and np.isnan(rows[:, TEMPERATURE]).all():
            continue
        rows[:, DAY] += HALF_YEAR * (i % 2)
        rows[:, LOAD] /= (
            np.nanmean(np.abs(rows[:, LOAD])) / 100 if np.isfinite(rows[:, LOAD]).any() else 1
        )
        fit = fit_series(data.name, rows, data.grid, scales=scales)
        if fit and all(part.weights.any() for part in fit.fits):
            fits.append(fit._replace(quality=data.weight * fit.quality**QUALITY_POWER))
    return fits


def _typical(fits: list[SeriesFit], quality: Array) -> Array:
    """The noise is a geometric mean, since a home's is ten times a zone's."""
    loads, noises, _ = np.stack([typical_view(fit.typical) for fit in fits], axis=1)
    shares = quality / quality.sum()
    return np.array([shares @ loads, np.exp(shares @ np.log(noises))])
