"""Train the model of like days, and score it on the sets that were left out.

    python -m training.like_days DATA OUT [--without SET ...] [--lives 4500] [--steps 30000]

DATA is a folder with the files that training/like_days/sets.toml lists. It needs torch. The package
does not load the weights in OUT: its forecaster is the one that `python -m training` trains.
"""

import argparse
from pathlib import Path

import numpy as np
import torch

from . import fit, score, sets
from .lives import Simulation
from .network import Network

# By its slots, how many lives each step has for one of hours.
LIVES = {1: 1.2, 24: 1.0, 48: 0.2, 96: 0.15}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--sets", type=Path, default=Path(__file__).with_name("sets.toml"))
    parser.add_argument("--without", nargs="*", default=[], help="sets to leave out, and to score")
    parser.add_argument("--lives", type=int, default=4500, help="of hours")
    parser.add_argument("--steps", type=int, default=30_000)
    parser.add_argument("--batch", type=int, default=192)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--device", default="cpu")
    args = parser.parse_args()

    torch.set_flush_denormal(True)  # Faint attention would else make a step half as slow again.
    used, left_out = sets.read(args.data, args.sets, args.without)
    finest = max(series.load.shape[1] for one in used for series in one.series)
    simulations = {n: Simulation(used, n, args.seed) for n in LIVES if finest % n == 0}
    lives = {
        slots: fit.on_device(one.lives(int(args.lives * LIVES[slots]) + 1, args.seed), args.device)
        for slots, one in simulations.items()
    }
    torch.manual_seed(args.seed)
    network = Network().to(args.device)
    fit.fit(network, lives, args.steps, args.batch, args.seed)
    with args.out.open("wb") as file:
        np.savez(file, **{name: one.cpu().numpy() for name, one in network.state_dict().items()})
    pools = {slots: one.pretrained for slots, one in simulations.items()}
    for one in left_out:
        print(score.at_the_gate(network, one, pools, count=20))


if __name__ == "__main__":
    main()
