"""Which model serves a grid."""

from ..inputs.grid import Grid
from . import days, hours
from .interface import ModelKind
from .structure import Structure


def kind_for(grid: Grid) -> ModelKind:
    if grid.daily:
        return days
    return hours


def structure_for(grid: Grid) -> Structure:
    """The structure that new fits on this grid get."""
    return kind_for(grid).structure_for(grid.minutes)
