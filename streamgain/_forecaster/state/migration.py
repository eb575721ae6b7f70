"""Today's sources and state, from those of format versions 1 to 3.

Those versions held sums over other features, and few readings or none. So their linear model is
asked for made-up readings, and today's model is what learning those gives.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _archive
from ..._threads import one_thread
from ..engine import Engine
from ..inputs.calendar import without_aliases
from ..inputs.grid import Grid
from ..inputs.scales import scales_view
from ..inputs.temperature_unit import in_fahrenheit
from ..options import Options
from ..priors import pretrained
from ..priors.fitting import SeriesFit, fit_series
from ..priors.mixing import pooled_fits
from ..priors.pool import Panel
from ..priors.sources import LoadSources, decode_fits
from ..priors.tuning import USUAL_EFFECT
from . import layouts, simulation

# The parts of a series' memory that mean what they did.
_UNCHANGED = ("weather.", "sun.", "input_", "evidence.", "correlation.")


def saved_forecaster(contents: _archive.Contents) -> _archive.Contents:
    sources = _sources(contents)
    header, fresh = contents.header, Engine.of(sources, Options.of(**contents.header["options"]))
    engine, arrays = _series(fresh, contents.arrays, contents.version)
    for more_header, more_arrays in (sources.encode(), engine.encode()):
        header, arrays = more_header | header, arrays | more_arrays
    return _archive.Contents(contents.kind, header, arrays)


def unpickled_sources(state: dict[str, Any]) -> dict[str, Any]:
    if "_stored" in state:
        version, header, arrays = state["_stored"]
    else:  # Version 1 pickled the attributes.
        version, header = 1, state
        arrays = _archive.fields("source", state["_fit"]) | {"scales": state["_scales"]}
    return vars(_sources(_archive.Contents("LoadSources", header, arrays, version)))


def unpickled_forecaster(state: dict[str, Any]) -> dict[str, Any]:
    """What today's `__getstate__` would give."""
    state = dict(state)
    if "_stored" in state:
        (version, arrays), (header, priors) = state["_stored"], state["_engine"]
        options, arrays = Options.of(**header["options"]), arrays | priors
    else:
        del state["_possible"], state["_last_day"]
        version, arrays = 1, layouts.named_buffers(state.pop("_prior"), state.pop("_state"))
        state |= {"expected_load": None, "days_off": None}
        options = Options.of(**{name: state[name] for name in vars(Options())})
    engine, arrays = _series(Engine.of(state["sources"], options), arrays, version)
    return state | {"_engine": engine, "_stored": (_archive.VERSION, arrays)}


def shipped_panel(header: Mapping[str, Any], scales: Any) -> Panel:
    """What takes the place of version 3's pretrained sources."""
    climate = scales_view(layouts.scales_of(scales, 0, 3)).climate
    unit = in_fahrenheit(climate) if climate.deviation else None
    return pretrained.panel(without_aliases(header["country"]), Grid.decode(header), unit)


@one_thread()
def source(name: str, prefix: str, contents: _archive.Contents) -> SeriesFit:
    """A source that is fitted on a year of what its stored fit expects."""
    _, header, arrays, version = contents
    grid, country = Grid.decode(header), without_aliases(header["country"])
    scales = layouts.scales_of(arrays["scales"], len(header["extras"]), version)
    fits, typical = decode_fits(prefix, arrays, grid), arrays.get("typical", np.empty(0))
    rows = simulation.of_source(fits, scales, typical, country, grid)
    if (found := fit_series(name, rows, grid, scales)) is None:
        raise ValueError("a source has no weights")
    return found._replace(fits=tuple(fit._replace(rows=fits[0].rows) for fit in found.fits))


def _sources(contents: _archive.Contents) -> LoadSources:
    header = contents.header
    if header.get("pretrained") and not header["extras"]:
        return shipped_panel(header, contents.arrays["scales"]).sources()
    fit, country = source("", "source", contents), without_aliases(header["country"])
    parts = pooled_fits([fit.fits], np.ones(1)), fit.scales, fit.lender
    return LoadSources(country, tuple(header["extras"]), Grid.decode(header), *parts)


@one_thread()
def _series(
    fresh: Engine, arrays: Mapping[str, Any], version: int
) -> tuple[Engine, dict[str, Any]]:
    """A stored series' engine and state."""
    old = layouts.renamed(arrays, version)
    if not old["weather.last.tick"]:
        return fresh, fresh.encode_state(fresh.new_state())
    rows, engine = simulation.of_series(fresh, old), _from_own_weights(fresh, old)
    blank = engine.encode_state(engine.new_state())
    kept = {f"memory.{name}": value for name, value in old.items() if name.startswith(_UNCHANGED)}
    # The sunshine is measured from the first that was seen, so that must be known from the start.
    sun = {name: value for name, value in kept.items() if name.startswith("memory.sun.")}
    state = engine.decode_state(blank | sun | {"memory.sun.totals.has_irradiance": 1.0})
    engine.run_array(state, rows)
    # Made-up readings say nothing of how good the forecasts have been.
    scores = ("memory.calibration.", "memory.evidence.", "memory.sun.")
    unscored = {name: value for name, value in blank.items() if name.startswith(scores)}
    return engine, engine.encode_state(state) | unscored | kept


def _from_own_weights(fresh: Engine, old: simulation.Old) -> Engine:
    """An engine whose sources are moved to the effects that the series had learned.

    Made-up rows alone would be shrunk toward the sources a second time.
    """
    fits = []
    for fit, X, y in zip(
        fresh.sources._fits, *simulation.expected_changes(fresh, old), strict=True
    ):
        ridge = fit.noise_variance / USUAL_EFFECT**2 * np.eye(X.shape[1])
        move = np.linalg.solve(X.T @ X + ridge, X.T @ (y - X @ fit.weights))
        fits.append(fit._replace(weights=fit.weights + move, members=fit.members + move))
    moved = Engine.of(dataclasses.replace(fresh.sources, _fits=tuple(fits)), fresh.options)
    return Engine(fresh.sources, fresh.options, list(moved._constants.priors))
