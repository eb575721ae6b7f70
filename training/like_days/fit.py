"""Fitting the network to forecasts that are drawn from lives."""

import collections
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from .inputs import Case, Inputs, inputs_of
from .lives import Lives
from .network import LEVELS, Network

# By its slots, the share of the batches that each step has.
SHARES = {1: 0.2, 24: 0.56, 48: 0.1, 96: 0.14}
LONGEST_LEAD = 31
SCORED_SLOTS = 12  # Of a day's, so many are scored. The first is the next one.
YOUNG_DAYS, YOUNG_ODDS = 30, 1.5  # A day of a life's first month is drawn so much more often.
RATE, DECAY, WARM_UP = 4e-3, 0.05, 200
# Making a batch costs more than learning it, so each of the last so many is used about so often.
USES, KEPT_BATCHES = 4, 150
# The mean's squared error counts this much beside the pinball loss. Beyond so many naive errors it
# grows only linearly.
MEAN_WEIGHT, LARGEST_ERROR = 0.1, 6.0
# The chances that the coming weather is a forecast, and that it is a mere guess, and their errors.
FORECAST, GUESS = 0.15, 0.08
FORECAST_DOUBT, GUESS_DOUBT = (1.5, 0.25), (4.0, 0.5)


def on_device(lives: Lives, device: str) -> Lives:
    return Lives(*(torch.as_tensor(values, device=device) for values in lives))


class Batch(NamedTuple):
    inputs: Inputs
    first: int  # The first slot that is still to come.
    loads: Tensor
    weights: Tensor  # Each case's.


class Batches:
    def __init__(self, lives: Lives, size: int, rng: np.random.Generator) -> None:
        self.lives, self.rng, self.slots = lives, rng, lives.loads.shape[1]
        # A case of days costs little, and one of quarter hours much.
        self.size = size * 24 // max(self.slots, 24) * (2 if self.slots in (1, 96) else 1)
        usable = (lives.scale > 0) & lives.loads.isfinite().any(1)
        odds = usable * (1 + (YOUNG_ODDS - 1) * (lives.age < YOUNG_DAYS))
        self.odds = odds.double().cumsum(0)

    def draw(self) -> Batch:
        lives, rng, device = self.lives, self.rng, self.odds.device
        far = round(math.exp(rng.uniform(math.log(2), math.log(LONGEST_LEAD))))
        lead = int(
            rng.choice([0, 1, far], p=[0.68, 0.17, 0.15] if self.slots == 1 else [0.45, 0.43, 0.12])
        )
        read = 0 if rng.random() < (0.5 if lead == 0 else 0.1) else int(rng.integers(self.slots))
        draws = torch.rand(self.size, dtype=torch.float64, device=device) * self.odds[-1]
        target = torch.searchsorted(self.odds, draws)
        # A case needs a day to go by. The others stay in the batch, but have no weight.
        began = lives.age[target] >= lead + (read == 0)
        today = (target - lead).clamp(min=0)
        x = inputs_of(lives, Case(today, read, lead, *self._weather_errors()))
        # A case whose past is far off its load would outweigh the batch.
        scale = lives.scale[today + lead].nan_to_num(1.0).maximum(0.2 * x.noise[:, 0])
        weights = (
            (began & x.present.any(1) & (x.noise[:, 0] > 1e-11)) / scale / (1 + lead / 10) ** 0.5
        )
        return Batch(x, read if lead == 0 else 0, lives.loads[today + lead], weights)

    def _weather_errors(self) -> tuple[Tensor, Tensor]:
        draws = torch.rand(self.size, 2, device=self.odds.device)
        forecast, guess = (draws.new_tensor(doubt) for doubt in (FORECAST_DOUBT, GUESS_DOUBT))
        doubt = (draws[:, :1] < FORECAST) * forecast + (draws[:, :1] > 1 - GUESS) * guess
        doubt = doubt * (0.5 + draws[:, 1:])
        return doubt, doubt * torch.randn_like(doubt)


def loss_of(network: Network, batch: Batch, rng: np.random.Generator) -> Tensor:
    x, first, loads, weights = batch
    slots = first + np.append(0, 1 + rng.permutation(loads.shape[1] - first - 1))[:SCORED_SLOTS]
    slots = torch.as_tensor(slots, device=loads.device)
    loads = loads[:, slots]
    mean, quantiles = network(x, slots)
    levels, scored = mean.new_tensor(LEVELS), loads.isfinite() * weights[:, None]
    errors = (loads.nan_to_num()[..., None] - quantiles) * scored[..., None]
    emphasis = (0.25 / (levels * (1 - levels))) ** 0.15  # The tails' losses are small.
    pinball = (torch.maximum(levels * errors, (levels - 1) * errors) * emphasis).mean()
    missed = (loads.nan_to_num() - mean) * scored
    return pinball + MEAN_WEIGHT * F.huber_loss(missed, 0 * missed, delta=LARGEST_ERROR)


def fit(network: Network, lives: Mapping[int, Lives], steps: int, size: int, seed: int) -> None:
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    batches = [Batches(one, size, rng) for one in lives.values()]
    shares = np.array([SHARES[slots] for slots in lives])
    optimiser = torch.optim.AdamW(
        network.parameters(), weight_decay=DECAY, betas=(0.9, 0.98), fused=True
    )
    kept = collections.deque[Batch](maxlen=KEPT_BATCHES)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = RATE * min((step + 1) / WARM_UP, 1) * (1 - step / steps)
        if fresh := step < KEPT_BATCHES or step % USES == 0:
            kept.append(batches[rng.choice(len(batches), p=shares / shares.sum())].draw())
        optimiser.zero_grad()
        loss_of(network, kept[-1 if fresh else rng.integers(len(kept))], rng).backward()
        norm = torch.nn.utils.clip_grad_norm_(network.parameters(), 0.3)
        if norm.isfinite():
            optimiser.step()
