"""Train what ships with streamgain: the pretrained sources, and then the network.

    python -m training DATA [--without SET ...] [--out FILE] [--seed 0] [--effort 1]

DATA is a folder with the files that training/sets.toml lists. It needs torch. A seed gives the same
file on the same machine and libraries.
"""

import argparse
import multiprocessing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from streamgain import _archive
from streamgain._core.jit import Array
from streamgain._forecaster.inputs.grid import Grid
from streamgain._forecaster.priors import pretrained, shipped

from . import fit, lessons, sets, sources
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
    Plan({1440: 1_500_000}, steps=30_000, batch=512),
    Plan({60: 800_000, 30: 100_000, 15: 160_000}, steps=88_000, batch=256),
)


def write(path: Path, arrays: dict[str, Array], names: list[str]) -> None:
    """Write the file, and make this process use it."""
    single = {name: np.asarray(values, np.float32) for name, values in arrays.items()}
    with path.open("wb") as file:
        _archive.write(file, _archive.Contents("Pretrained", {"sets": names}, single))
    pretrained.use(path)


def network_arrays(grid: Grid, network: Network) -> dict[str, Array]:
    prefix = f"{shipped.model_name(grid)}.network"
    return {f"{prefix}.{name}": layer.numpy() for name, layer in network.state_dict().items()}


def gathered(plan: Plan, data: list[DataSet], seed: int, effort: float) -> lessons.Lessons:
    """A step that no set is fine enough for is left out.

    Lessons fall as the root of the effort, since the network would learn too few of them by heart.
    """
    simulations = {Simulation(data, Grid(n), seed): count for n, count in plan.lessons.items()}
    return lessons.gather({s: round(effort**0.5 * n) for s, n in simulations.items() if s.sets})


def trained(plan: Plan, data: list[DataSet], seed: int, effort: float) -> dict[str, Array]:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # Faint attention would else make a step half as slow again.
    found, steps = gathered(plan, data, seed, effort), round(effort * plan.steps)
    torch.manual_seed(seed)
    network = Network()
    fit.fit(network, found, steps, plan.batch, compiled=steps > fit.SHORT_STEPS)
    return network_arrays(plan.grid, network)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", type=Path, default=Path(__file__).with_name("sets.toml"))
    parser.add_argument("--without", nargs="*", default=[], help="sets to leave out")
    parser.add_argument("--out", type=Path, default=shipped.PATH)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="a factor on the steps")
    args = parser.parse_args()

    data, arrays = sets.read(args.data, args.sets, args.without)[0], {}
    names, draft = [each.name for each in data], args.out.with_suffix(".draft")
    for plan in PLANS:
        arrays |= sources.arrays_of(data, plan.grid, np.random.default_rng(args.seed))
        arrays |= network_arrays(plan.grid, Network())
    write(draft, arrays, names)
    tasks = [(plan, data, args.seed, args.effort) for plan in PLANS]
    with multiprocessing.get_context("spawn").Pool(len(PLANS), pretrained.use, [draft]) as pool:
        for weights in pool.starmap(trained, tasks):
            arrays |= weights
    write(draft, arrays, names)
    draft.replace(args.out)


if __name__ == "__main__":
    main()
