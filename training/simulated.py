"""Made-up sets, whose loads are a linear model of real weather and calendars, and plain noise.

A real load's errors nearly always last. From real sets alone, the network would chase noise that
does not, and would never trust the regressor fully.
"""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from streamgain._core.jit import Array

from .changes import Random, stored_warmth
from .series import DAY_OFF, HOLIDAY, WEEKDAY, DataSet, Series

SETS, MEMBERS, DAYS = 150, 4, 600
SHARE = 0.075  # Their weight together, over that of the real sets.


def sets_beside(real: Sequence[DataSet], rng: Random) -> list[DataSet]:
    """Each has the days of a real series that has temperatures."""
    odds, found = np.array([data.weight for data in real]), []
    for chosen in rng.choice(len(real), SETS, p=odds / odds.sum()):
        data = real[chosen]
        whole = data.series[rng.integers(len(data.series))]
        days = whole.days(rng.integers(max(len(whole.load) - DAYS, 1)), DAYS)
        if np.isfinite(days.temperature).mean() > 0.9:
            kind = int(rng.integers(2**32))
            members = [_member(days, np.random.default_rng(kind), rng) for _ in range(MEMBERS)]
            found.append(DataSet("simulated", SHARE * odds.sum() / SETS, members, data.southern))
    return found


def _member(days: Series, kind: Random, own: Random) -> Series:
    """`kind` draws what a set's series share, and `own` how this one differs."""
    unlike = kind.choice([0.02, 0.1, 0.3])

    def effect(largest: float, chance: float) -> float:
        return kind.uniform(0, largest) * (kind.random() < chance) * own.lognormal(0, unlike)

    hours = (np.arange(days.load.shape[1]) + 0.5) * 24 / days.load.shape[1]
    since = (hours - kind.uniform(4, 12)) % 24
    swing = effect(0.4, 0.6) * np.sin(2 * np.pi * since / 24)
    swing = swing + effect(1.5, 0.6) * (since < kind.uniform(6, 18))
    flags = days.flags[:, None]
    off = flags[..., DAY_OFF] if kind.random() < 0.6 else 1.0 * (flags[..., WEEKDAY] > 5)
    if kind.random() < 0.2:  # Its week is its own.
        off = (kind.random(8) < kind.uniform(0.3, 0.85))[flags[..., WEEKDAY].astype(int)]
    usual = 1 + swing * (1 - min(effect(1.3, 0.5), 1) * off)
    usual *= 1 - min(effect(kind.choice([0.3, 1.2]), 0.7) * kind.random(), 0.95) * off
    usual += effect(0.1, 0.1) * flags[..., HOLIDAY]

    degrees = stored_warmth(days, hours=kind.choice([0, 0, 0, 3, 12]))
    weather = effect(0.06, 0.7) * (kind.uniform(12, 20) - degrees).clip(0)
    weather += effect(0.06, 0.35) * (degrees - kind.uniform(17, 23)).clip(0)
    weather += effect(0.02, 0.15) * (40 - degrees).clip(0)
    load = usual + kind.choice([0.3, 1]) * weather * (usual if kind.random() < 0.25 else 1)
    if kind.random() < 0.1:  # As in a home, the noise is large and skewed.
        return days._replace(
            load=load * np.exp(kind.uniform(0.4, 1) * _noise(load.shape, kind, own))
        )
    noise = kind.choice([0.005, 0.01, 0.02, 0.05, 0.1]) * _noise(load.shape, kind, own)
    return days._replace(load=load + noise * (load if kind.random() < 0.4 else load.mean()))


def _noise(shape: tuple[int, int], kind: Random, own: Random) -> Array:
    """It is white, or lasts for some steps. Some sets have a day's own noise besides."""
    kept = kind.choice([0, 0, 0, 0.5, 0.9])
    steps = signal.lfilter([1], [1, -kept], own.normal(0, np.sqrt(1 - kept**2), np.prod(shape)))
    return steps.reshape(shape) + kind.choice([0, 0, 0.7]) * own.normal(size=(shape[0], 1))
