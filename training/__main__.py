"""Train what ships with streamgain: the pretrained sources, the year's process and the network.

    python -m training DATA [--without SET ...] [--out FILE] [--seed 0] [--effort 1]
                            [--start FILE]

DATA is a folder with the files that training/sets.toml lists. It needs torch. A seed gives the same
file on the same machine and libraries.
"""

import argparse
import multiprocessing
from pathlib import Path

import numpy as np

from streamgain import _archive
from streamgain._core.jit import Array
from streamgain._forecaster.priors import pretrained, shipped

from . import sets, sources, year
from .network import Network
from .plans import PLANS, network_arrays, trained


def write(path: Path, arrays: dict[str, Array], names: list[str]) -> None:
    """Write the file, and make this process use it."""
    single = {name: np.asarray(values, np.float32) for name, values in arrays.items()}
    with path.open("wb") as file:
        _archive.write(file, _archive.Contents("Pretrained", {"sets": names}, single))
    pretrained.use(path)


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
    parser.add_argument("--start", type=Path, help="a file whose network skips the first round")
    args = parser.parse_args()

    data, arrays = sets.read(args.data, args.sets, args.without)[0], {}
    names, draft = [each.name for each in data], args.out.with_suffix(".draft")
    for plan in PLANS:
        arrays |= sources.arrays_of(data, plan.grid, np.random.default_rng(args.seed))
        arrays |= network_arrays(plan.grid, Network())
    write(draft, arrays, names)
    arrays |= year.arrays_of(year.cases_by_set(data, args.seed, args.effort), args.effort)
    start = args.start and dict(np.load(args.start))
    tasks = [(plan, data, args.seed, args.effort, start) for plan in PLANS]
    with multiprocessing.get_context("spawn").Pool(len(PLANS), pretrained.use, [draft]) as pool:
        for weights in pool.starmap(trained, tasks):
            arrays |= weights
    write(draft, arrays, names)
    draft.replace(args.out)


if __name__ == "__main__":
    main()
