"""How the network for days and the one for shorter steps are each trained."""

from typing import NamedTuple

import torch

from streamgain._core.jit import Array
from streamgain._forecaster.inputs.grid import Grid
from streamgain._forecaster.priors import shipped

from . import fit, lessons
from .lives import Simulation
from .network import Network
from .series import DataSet


class Plan(NamedTuple):
    """How one set of the network's weights is trained."""

    lessons: dict[int, int]  # By the minutes of a step. The first grid's sources ship.
    steps: int
    batch: int

    @property
    def grid(self) -> Grid:
        return Grid(next(iter(self.lessons)))


PLANS = (
    Plan({1440: 1_800_000}, steps=26_000, batch=768),
    Plan({60: 840_000, 30: 90_000, 15: 150_000}, steps=84_000, batch=256),
)


class Round(NamedTuple):
    """A part of the training that has lessons of its own."""

    lessons: float  # These two are shares of a plan's.
    steps: float
    rate: float


ROUNDS = Round(1.0, 1.0, rate=3e-3), Round(0.6, 0.16, rate=6e-4)


def network_arrays(grid: Grid, network: Network) -> dict[str, Array]:
    prefix = f"{shipped.model_name(grid)}.network"
    return {f"{prefix}.{name}": layer.numpy() for name, layer in network.state_dict().items()}


def gathered(plan: Plan, data: list[DataSet], seed: int, share: float) -> lessons.Lessons:
    """A step that no set is fine enough for is left out."""
    simulations = {Simulation(data, Grid(n), seed): count for n, count in plan.lessons.items()}
    return lessons.gather({s: round(share * n) for s, n in simulations.items() if s.sets})


def trained(
    plan: Plan, data: list[DataSet], seed: int, effort: float, start: dict[str, Array] | None
) -> dict[str, Array]:
    """The arrays in `start` take the place of the first round.

    Lessons fall as the root of the effort, since the network would learn too few of them by heart.
    """
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # Faint attention would else make a step half as slow again.
    torch.manual_seed(seed)
    network = Network()
    for name, layer in network_arrays(plan.grid, network).items() if start else ():
        layer[:] = start[name]
    for i, part in list(enumerate(ROUNDS))[bool(start) :]:
        found = gathered(plan, data, len(ROUNDS) * seed + i, part.lessons * effort**0.5)
        fit.fit(network, found, round(part.steps * effort * plan.steps), plan.batch, part.rate)
        del found  # Two rounds' lessons would not fit in memory.
    return network_arrays(plan.grid, network)
