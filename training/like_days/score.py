"""Forecasting lives as they were, and scoring the forecasts."""

import numpy as np
import torch

from streamgain._core.jit import Array

from .fit import on_device
from .inputs import Case, inputs_of
from .lives import Lives, Pool, joined, life_of
from .network import LEVELS, Network
from .series import DataSet

BATCH = 256
LIFE_DAYS, FIRST_MONTH = 120, 30
GATE_HOUR = 10  # Tomorrow is forecast from today's readings up to this hour.


@torch.no_grad()
def forecasts(network: Network, lives: Lives, read: int, lead: int) -> tuple[Array, Array]:
    """Each day's means and quantiles, `lead` days ahead with `read` slots of that day known."""
    device = next(network.parameters()).device
    means, quantiles = (
        np.full(lives.loads.shape, np.nan),
        np.full((*lives.loads.shape, len(LEVELS)), np.nan),
    )
    tensors, days = on_device(lives, device.type), np.flatnonzero(lives.age >= lead + (read == 0))
    for some in np.split(days, range(BATCH, len(days), BATCH)):
        exact = torch.zeros(len(some), 2, device=device)
        case = Case(torch.as_tensor(some - lead, device=device), read, lead, exact, exact)
        means[some], quantiles[some] = (one.cpu() for one in network(inputs_of(tensors, case)))
    return means, quantiles


def at_the_gate(network: Network, data: DataSet, pools: dict[int, Pool], count: int) -> str:
    """For lone new meters of a set: the pinball loss over a naive error, and the 90% coverage."""
    rng, lives = np.random.default_rng(0), []
    for place in rng.integers(len(data.series), size=count):
        whole = data.series[place]
        series = whole.days(rng.integers(max(len(whole.load) - LIFE_DAYS, 1)), LIFE_DAYS)
        lives.append(life_of(series, series.load, pools[series.load.shape[1]]))
    every = joined(lives)
    quantiles = forecasts(network, every, GATE_HOUR * every.loads.shape[1] // 24, 1)[1]
    errors, levels = every.loads[..., None] - quantiles, np.array(LEVELS)
    losses = np.maximum(levels * errors, (levels - 1) * errors).mean(axis=2) / every.scale[:, None]
    scored, young = np.isfinite(losses), (every.age < FIRST_MONTH)[:, None]
    first, later = (losses[scored & part].mean() for part in (young, ~young))
    covered = ((errors[..., LEVELS.index(0.05)] >= 0) & (errors[..., LEVELS.index(0.95)] <= 0))[
        scored
    ]
    return f"{data.name}: pinball loss {first:.3f} / {later:.3f}, coverage {covered.mean():.1%}"
