"""Fitting the network to the lessons, with torch."""

import itertools

import numpy as np
import torch

from streamgain._core.jit import Array
from streamgain._forecaster.correction import inputs, tuning
from streamgain._forecaster.correction.adaptation import SYMMETRIC_GAPS
from streamgain._forecaster.correction.network import GAPS, MEAN, MEDIAN, OUTPUTS, Network
from streamgain._forecaster.distribution.quantiles import MIDDLE
from streamgain._forecaster.distribution.tuning import KNOT_LEVELS

from .lessons import Lessons

BATCH, RATE, DECAY = 1024, 4e-3, 0.2
# Noise on the inputs keeps the network from telling the training series apart.
INPUT_NOISE = 0.15
# The mean's squared error counts this much beside the pinball loss. Beyond so many mean absolute
# errors it grows only linearly, since such an error is most likely a fault.
MEAN_WEIGHT, LARGEST_ERROR = 0.07, 10.0
# A site counts less for having large errors, so the fit makes too little of the upper tail. Without
# these two, 1.4% of loads were above the 99% quantile, and homes' means were 2% low. The last gap
# is widened by the first, and the mean moves further from the median by the second, as a share.
UPPER_TAIL, MORE_SKEW = 1.3, 0.12

_LEVELS, _GAPS = torch.tensor(KNOT_LEVELS), torch.tensor(SYMMETRIC_GAPS)
# Each knot is the median plus or minus the gaps between the two.
_SUMS = torch.tensor(
    [
        [float(MIDDLE <= i < k) - float(k <= i < MIDDLE) for k in range(len(_LEVELS))]
        for i in range(len(_GAPS))
    ]
)
# The tails' losses are small, so they are weighed up.
_EMPHASIS = (0.25 / (_LEVELS * (1 - _LEVELS))) ** 0.25


def blank() -> Network:
    """A network that changes nothing. Lessons are gathered with it."""
    return Network(np.zeros((inputs.COUNT + 1, 1)), np.zeros((2, 1)), np.zeros((2, OUTPUTS)))


def knots_of(outputs: torch.Tensor, half_widths: torch.Tensor) -> torch.Tensor:
    gaps = outputs[:, GAPS:].clamp(tuning.LEAST_LOG_GAP, tuning.MOST_LOG_GAP).exp() * _GAPS
    return outputs[:, MEDIAN, None] + half_widths[:, None] * (gaps @ _SUMS)


def _loss(
    outputs: torch.Tensor, errors: torch.Tensor, half_widths: torch.Tensor, weights: torch.Tensor
) -> torch.Tensor:
    misses = weights[:, None] * (errors[:, None] - knots_of(outputs, half_widths))
    pinball = (torch.maximum(_LEVELS * misses, (_LEVELS - 1) * misses) * _EMPHASIS).mean()
    mean = torch.nn.functional.huber_loss(
        weights * outputs[:, MEAN], weights * errors, delta=LARGEST_ERROR
    )
    return pinball + MEAN_WEIGHT * mean


def fit(lessons: Lessons, widths: tuple[int, int], steps: int, seed: int) -> Network:
    torch.manual_seed(seed)
    sizes = (inputs.COUNT, *widths, OUTPUTS)
    layers = [torch.nn.Linear(*pair) for pair in itertools.pairwise(sizes)]
    model = torch.nn.Sequential(layers[0], torch.nn.ReLU(), layers[1], torch.nn.ReLU(), layers[2])
    for parameter in layers[-1].parameters():
        torch.nn.init.zeros_(parameter)
    optimiser = torch.optim.AdamW(model.parameters(), RATE, weight_decay=DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser,
        RATE,
        total_steps=steps,
        pct_start=0.05,
        anneal_strategy="linear",
        cycle_momentum=False,
    )
    x = torch.from_numpy(lessons.inputs)
    targets = torch.from_numpy(
        np.column_stack([lessons.errors, lessons.half_widths, lessons.weights])
    )
    # Drawing the noise afresh would cost more than all the rest.
    noise = INPUT_NOISE * torch.randn(16 * BATCH, inputs.COUNT)
    for _ in range(steps):
        batch, first = torch.randint(len(x), (BATCH,)), int(torch.randint(15 * BATCH, ()))
        outputs = model(x.index_select(0, batch) + noise[first : first + BATCH])
        optimiser.zero_grad()
        _loss(outputs, *targets.index_select(0, batch).T).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 0.3)
        optimiser.step()
        schedule.step()
    fitted = Network(*map(_with_biases, layers))
    fitted.last[-1, -1] += np.float32(np.log(UPPER_TAIL))
    fitted.last[:, MEAN] += np.float32(MORE_SKEW) * (fitted.last[:, MEAN] - fitted.last[:, MEDIAN])
    return fitted


def _with_biases(layer: torch.nn.Linear) -> Array:
    return torch.vstack([layer.weight.T, layer.bias]).detach().numpy()
