"""Fitting the network to lessons."""

from collections.abc import Iterable

import torch
import torch.nn.functional as F
from torch import Tensor

from streamgain._forecaster.distribution.tuning import KNOT_LEVELS

from .lessons import Lessons
from .network import Network

DECAY, WARM_UP = 0.02, 100
# The mean's squared error counts this much beside the pinball loss. Beyond so many noises it grows
# only linearly.
MEAN_WEIGHT, LARGEST_ERROR = 0.15, 8.0
LARGEST_GRADIENT = 0.5
SHORT_STEPS = 1000  # Fewer steps do not repay torch's compiler.


def losses(network: Network, batch: Lessons) -> Tensor:
    """By lesson: the pinball loss, and that of the mean."""
    mean, knots = network(batch)
    levels = torch.tensor(KNOT_LEVELS)
    errors = (batch.loads[..., None] - knots) * batch.weights[..., None]
    emphasis = (0.25 / (levels * (1 - levels))) ** 0.15  # The tails' losses are small.
    pinball = (torch.maximum(levels * errors, (levels - 1) * errors) * emphasis).mean((1, 2))
    missed = (batch.loads - mean) * batch.weights
    squared = F.huber_loss(missed, 0 * batch.loads, reduction="none", delta=LARGEST_ERROR)
    return torch.stack([pinball, MEAN_WEIGHT * squared.mean(1)], 1)


def batch_of(lessons: Lessons, places: Tensor) -> Lessons:
    return Lessons(*(torch.from_numpy(part).index_select(0, places).float() for part in lessons))


def fit(network: Network, lessons: Lessons, steps: int, size: int, rate: float) -> None:
    """torch's compiler halves the time, but needs a C++ compiler."""
    optimiser = Soap(network.parameters())
    loss_of = torch.compile(losses) if steps > SHORT_STEPS else losses
    for step in range(steps):
        batch = batch_of(lessons, torch.randint(len(lessons.loads), (size,)))
        network.zero_grad()
        loss_of(network, batch).mean(0).sum().backward()
        if torch.nn.utils.clip_grad_norm_(network.parameters(), LARGEST_GRADIENT).isfinite():
            optimiser.step(rate * min((step + 1) / WARM_UP, 1) * (1 - step / steps))


class Soap:
    """Adam in the eigenbasis of each matrix's gradients (Vyas et al., SOAP, 2024).

    The network's inputs are far from independent, so this needs a fraction of Adam's steps.
    """

    MOMENTUM, KEPT, REFRESH = 0.9, 0.99, 40

    def __init__(self, matrices: Iterable[Tensor]) -> None:
        self.matrices, self.steps = list(matrices), 0
        self.means = [torch.zeros_like(one) for one in self.matrices]
        self.squares = [torch.zeros_like(one) for one in self.matrices]
        self.grams = [[torch.zeros(n, n) for n in one.shape] for one in self.matrices]
        self.bases = [[torch.eye(n) for n in one.shape] for one in self.matrices]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.steps += 1
        unbiased = (1 - self.KEPT**self.steps) ** 0.5 / (1 - self.MOMENTUM**self.steps)
        parts = zip(self.matrices, self.means, self.squares, self.grams, self.bases, strict=True)
        for matrix, mean, squares, grams, bases in parts:
            gradient = matrix.grad
            grams[0].addmm_(gradient, gradient.T, beta=self.KEPT)
            grams[1].addmm_(gradient.T, gradient, beta=self.KEPT)
            if self.steps == 1 or self.steps % self.REFRESH == 0:
                bases[:] = (torch.linalg.eigh(gram.double())[1].float() for gram in grams)
            left, right = bases
            mean.lerp_(gradient, 1 - self.MOMENTUM)
            squares.lerp_((left.T @ gradient @ right) ** 2, 1 - self.KEPT)
            move = left @ (left.T @ mean @ right / (squares.sqrt() + 1e-9)).clamp(-3, 3) @ right.T
            matrix.mul_(1 - rate * DECAY).sub_(move, alpha=rate * unbiased)
