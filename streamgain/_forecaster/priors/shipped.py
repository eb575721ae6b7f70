"""The file of what was learned from many real series: the pretrained sources, and the network.

It is an archive of plain arrays, with no pickle in it. `training` in the repository makes it.
"""

import functools
import hashlib
from pathlib import Path

import numpy as np

from ... import _archive
from ..._core.fit import Fit
from ..._core.jit import Array
from ..inputs.grid import Grid
from ..model.network import PADDING, Network
from .sources import decode_fits

PATH = Path(__file__).with_name("pretrained.npz")


def model_name(grid: Grid) -> str:
    """Steps shorter than an hour share what was learned for hours."""
    return "days" if grid.daily else "hours"


@functools.cache
def arrays() -> dict[str, Array]:
    with PATH.open("rb") as file:
        stored = _archive.read(file, str(PATH)).arrays
    return {name: np.asarray(values, float) for name, values in stored.items()}


@functools.cache
def network(model: str) -> Array:
    """The weights of a `Network`, in one buffer."""
    layers = [arrays()[f"{model}.network.{name}"].ravel() for name in Network._fields]
    return np.concatenate([*layers, np.zeros(PADDING)], dtype=np.float32)


@functools.cache
def network_name(model: str) -> str:
    return hashlib.sha256(network(model).astype("<f4").tobytes()).hexdigest()[:12]


def pooled_fits(grid: Grid) -> tuple[Fit, ...]:
    """The pool of the training series, for each part of the day."""
    return decode_fits(f"{model_name(grid)}.source", arrays(), grid)


def lender(grid: Grid) -> Array:
    """That pool's `Lender`, on days or by the hour."""
    return arrays()[f"{model_name(grid)}.lender"]
