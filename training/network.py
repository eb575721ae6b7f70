"""The package's network in torch, for a batch of lessons."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from streamgain._core.layout import size_of, take_view
from streamgain._forecaster.distribution.quantiles import HIGH, LOW, MIDDLE
from streamgain._forecaster.model import network as shapes
from streamgain._forecaster.model.descriptions import PAIR, TERM_COUNT
from streamgain._forecaster.model.network import ATTENTION_WIDTH, HEADS, MOVES

from .lessons import Lessons

# The heads begin as usual rules: recent like days, the weekday, a like lead-up or like weather.
FIRST_SCORES = {
    "typical": [-3, -3, -3, -3, -3, -3, -3, 2],
    "age": [-1.2, -3, -1, -0.3, -2, -1, -1, -1],
    "day_off": [3, 3, 1, 3, 0, 3, 3, 2],
    "weekday": [0, 0, 4, 0, 0, 0, 0, 2],
    "lead_up": [0, 0, 0, 0, 0, -3, 0, 0],
    "warmth": [0, 0, 0, 0, 0, 0, -2, 0],
}


class Network(nn.Module):
    """Each layer is one matrix of the package's shape, with any biases in its last row."""

    def __init__(self) -> None:
        super().__init__()
        blank = take_view(shapes.Network, torch.zeros(size_of(shapes.Network, None)).numpy(), None)
        for name, layer in blank[0]._asdict().items():
            size = {"score": 0.3, "last": 0.02}.get(name, 1.0) / len(layer) ** 0.5
            setattr(self, name, nn.Parameter(size * torch.randn(layer.shape)))
        with torch.no_grad():
            self.pair[:, ATTENTION_WIDTH:] = 0
            for name, scores in FIRST_SCORES.items():
                self.pair[getattr(PAIR, name), ATTENTION_WIDTH:] = torch.tensor(scores)
        self.register_buffer("gaps", torch.tensor(shapes.FIRST_GAPS), persistent=False)

    def forward(self, x: Lessons) -> tuple[Tensor, Tensor]:
        """By lesson and slot, the mean and the quantiles."""
        series, pairs = _layer(x.series, self.series), x.pairs @ self.pair
        hidden = F.hardswish(pairs[..., :ATTENTION_WIDTH] + series[:, None, :ATTENTION_WIDTH])
        scores = hidden @ self.score + pairs[..., ATTENTION_WIDTH:]
        attention = scores.mT.masked_fill(x.present[:, None] == 0, -1e4).softmax(2).mT

        count, slots = x.ratios.shape
        own = (x.channels.flatten(1, 2) @ attention).view(count, slots, -1)
        drifts = (x.drifts @ attention).view(count, 1, -1) * x.ratios[..., None]
        squares = x.channels[:, :, 0] ** 2 @ attention
        spread = ((squares - own[..., :HEADS] ** 2).clamp(min=0) + 0.01).log() / 2
        terms, context = x.steps[..., :TERM_COUNT], x.steps[..., TERM_COUNT:]
        moves = torch.cat([terms, own, drifts], 2)
        inputs = torch.cat([moves, spread, context], 2)
        inputs = inputs * torch.rsqrt(1 + inputs.abs() / 2)

        first = F.hardswish(inputs @ self.first + series[:, None, ATTENTION_WIDTH:])
        second = F.hardswish(_layer(first, self.second))
        out = _layer(second + F.hardswish(_layer(second, self.third)), self.last)

        mixed = slice(TERM_COUNT, TERM_COUNT + HEADS)
        added = out[..., :MOVES] * moves
        median = shapes.TRUST * (added.sum(2) - added[..., mixed].sum(2)) + out[..., shapes.SHIFT]
        median = median + (out[..., mixed].softmax(2) * own[..., :HEADS]).sum(2)
        logs = out[..., shapes.SPREAD, None] + out[..., shapes.GAPS :]
        gaps = self.gaps * logs.clamp(-shapes.LOG_GAP_LIMIT, shapes.LOG_GAP_LIMIT).exp()
        knots = F.pad((gaps * (1 + x.doubts[..., None] ** 2).sqrt()).cumsum(2), (1, 0))
        knots = knots - knots[..., MIDDLE, None] + median[..., None]
        width = (knots[..., HIGH] - knots[..., LOW]).detach()
        return median + width / 4 * out[..., shapes.SKEW].tanh(), knots


def _layer(x: Tensor, weights: Tensor) -> Tensor:
    return F.linear(x, weights[:-1].T, weights[-1])
