"""Train the prior that ships with streamgain: the pretrained sources, and then the networks.

    python -m training DATA [--without SET ...] [--out FILE] [--seed 0] [--effort 1]

DATA is a folder with the files that training/sets.toml lists. It needs torch. A seed gives the same
file on the same machine and libraries.
"""

import argparse
import multiprocessing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamgain import _archive
from streamgain._core.jit import Array
from streamgain._forecaster.correction.network import Network
from streamgain._forecaster.inputs.grid import DAYS, Grid
from streamgain._forecaster.priors import pretrained, shipped

from . import data, lessons, network, sources


class Plan(NamedTuple):
    grid: Grid
    episodes: int
    widths: tuple[int, int]
    steps: int


PLANS = (
    Plan(DAYS, episodes=24_000, widths=(64, 32), steps=8_000),
    Plan(Grid(60), episodes=9_000, widths=(128, 96), steps=40_000),
)


def network_arrays(grid: Grid, layers: Network) -> dict[str, Array]:
    return {
        f"{shipped.model_name(grid)}.network.{name}": values
        for name, values in layers._asdict().items()
    }


def write(path: Path, arrays: dict[str, Array], names: list[str]) -> None:
    """Write the file, and make this process use it."""
    single = {name: np.asarray(values, np.float32) for name, values in arrays.items()}
    with path.open("wb") as file:
        _archive.write(file, _archive.Contents("Pretrained", {"sets": names}, single))
    pretrained.use(path)


def gathered(sets: list[data.DataSet], grid: Grid, episodes: int, seed: int) -> lessons.Lessons:
    """The lessons of two halves, which are gathered side by side."""
    halves = [(data.on_grid(sets, grid), episodes // 2, 2 * seed + half) for half in (0, 1)]
    with multiprocessing.get_context("spawn").Pool(2, pretrained.use, [shipped.PATH]) as pool:
        return lessons.joined(pool.starmap(lessons.gather, halves))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", type=Path, default=Path(__file__).with_name("sets.toml"))
    parser.add_argument("--without", nargs="*", default=[], help="sets to leave out")
    parser.add_argument("--out", type=Path, default=shipped.PATH)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="a factor on episodes and steps")
    args = parser.parse_args()

    sets, arrays = data.read(args.data, args.sets, args.without), {}
    names, draft = [each.name for each in sets], args.out.with_suffix(".draft")
    for plan in PLANS:
        rng = np.random.default_rng(args.seed)
        arrays |= sources.arrays_of(data.on_grid(sets, plan.grid), plan.grid, rng)
        arrays |= network_arrays(plan.grid, network.blank())
    write(draft, arrays, names)
    for plan in PLANS:
        found = gathered(sets, plan.grid, round(args.effort * plan.episodes), args.seed)
        print(f"{shipped.model_name(plan.grid)}: {len(found.errors):,} lessons", flush=True)
        layers = network.fit(found, plan.widths, round(args.effort * plan.steps), args.seed)
        arrays |= network_arrays(plan.grid, layers)
    write(draft, arrays, names)
    draft.replace(args.out)


if __name__ == "__main__":
    main()
