"""The file of what was learned from many real series: the pretrained sources, and the networks.

It is an archive of plain arrays, with no pickle in it. `training` in the repository makes it.
"""

import functools
from pathlib import Path

import numpy as np

from ... import _archive
from ..._core.fit import Fit
from ..._core.jit import Array
from ..correction.network import Network
from ..inputs.grid import Grid
from ..state.storage import decode_fits

PATH = Path(__file__).with_name("pretrained.npz")


def model_name(grid: Grid) -> str:
    """Steps shorter than an hour share what was learned for hours."""
    return "days" if grid.daily else "hours"


def sources_name(grid: Grid, weather: bool) -> str:
    return f"{model_name(grid)}.{'with' if weather else 'without'}_weather"


@functools.cache
def arrays() -> dict[str, Array]:
    with PATH.open("rb") as file:
        stored = _archive.read(file, str(PATH)).arrays
    return {name: np.asarray(values, float) for name, values in stored.items()}


def network(grid: Grid) -> Network:
    return Network(*(arrays()[f"{model_name(grid)}.network.{name}"] for name in Network._fields))


def pooled_fits(grid: Grid, weather: bool) -> tuple[Fit, ...]:
    """The pool of the training series, for each part of the day."""
    return decode_fits(sources_name(grid, weather), arrays(), grid)


def typical_hours() -> Array:
    """The load and the noise of the training series' `TypicalDay`, by the hour."""
    return arrays()["hours.typical"].reshape(-1, 24)[:2]
