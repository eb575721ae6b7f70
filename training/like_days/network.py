"""The network: attention over the like days, and then each step's mean and quantiles."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from .inputs import CONTEXT_INPUTS, PAIRS, PLAIN_INPUTS, SERIES_INPUTS, Inputs, known, smoother

LEVELS = (0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)
# The gaps between those levels before training, outward from the median.
FIRST_GAPS = (0.45, 0.45, 0.65, 0.9)
HEADS, ATTENTION_WIDTH = 8, 48
TRUSTED = 3  # The network may add each of the regressor's effects again, for so many heads.
RECENT_HOURS = (0, 2, 6, 12, 24)
LARGEST_GRADIENT = 8.0  # Of one case, over that of the median case.


def _bounded(values: Tensor) -> Tensor:
    """Limit each case's gradient, or one whose past is in another unit would outweigh its batch."""

    def limit(gradient: Tensor) -> Tensor:
        sizes = gradient.square().sum((1, 2), True).sqrt()
        return gradient * (LARGEST_GRADIENT * sizes.median() / (sizes + 1e-30)).clamp(max=1)

    if values.requires_grad:
        values.register_hook(limit)
    return values


class Network(nn.Module):
    def __init__(self, width: int = 128, depth: int = 1) -> None:
        super().__init__()
        self.pair = nn.Linear(len(PAIRS), ATTENTION_WIDTH)
        self.series = nn.Linear(SERIES_INPUTS, ATTENTION_WIDTH)
        self.score = nn.Linear(ATTENTION_WIDTH, HEADS)
        self.direct = nn.Linear(len(PAIRS), HEADS, bias=False)
        of_day = (len(RECENT_HOURS) + 2) * HEADS + SERIES_INPUTS
        self.day = nn.Sequential(nn.Linear(of_day, width), nn.SiLU(), nn.Linear(width, width))
        self.moves = 4 + 4 * TRUSTED + 8 + 2
        of_step = 3 * HEADS + 4 * TRUSTED + PLAIN_INPUTS + 8 + 1 + 2 * TRUSTED + 1 + CONTEXT_INPUTS
        self.step = nn.Linear(of_step, width)
        self.first = nn.Sequential(nn.SiLU(), nn.Linear(width, width), nn.SiLU())
        self.more = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.out = nn.Linear(width, HEADS + self.moves + 3 + 2 * len(FIRST_GAPS))
        self.register_buffer("first_gaps", torch.tensor(FIRST_GAPS * 2), persistent=False)
        self._start_as_usual_rules()

    @torch.no_grad()
    def _start_as_usual_rules(self) -> None:
        """The heads begin with recent like days, the weekday, a like lead-up or like weather."""
        age, weekday, day_off, weather, lead_up = map(
            PAIRS.index, "age weekday day_off weather lead_up".split()
        )
        start = self.direct.weight.zero_()
        start[:, age] = -torch.tensor([1.2, 3, 1, 0.3, 2, 1, 1, 2])
        start[:, day_off] = torch.tensor([3.0, 3, 1, 3, 0, 3, 3, 2])
        start[[2, 7], weekday], start[5, lead_up], start[6, weather] = 4.0, -3.0, -3.0
        self.score.weight.mul_(0.3)
        self.out.weight.mul_(0.1)
        self.out.bias.zero_()

    def forward(self, x: Inputs, slots: Tensor | slice = slice(None)) -> tuple[Tensor, Tensor]:
        """Some slots' means and quantiles, in the load's units."""
        count = x.latest.shape[1]
        hidden = F.silu(self.pair(x.pairs) + self.series(x.series)[:, None])
        scores = (self.direct(x.pairs) + self.score(hidden)).masked_fill(~x.present[..., None], -50)
        attention = _bounded(scores).softmax(1).mT
        seen, *sums, lead_up_seen, lead_up = (attention @ x.values).split(count, 2)
        mean, square, *effects, heating, cooling = (total / (seen + 1e-12) for total in sums)
        # A slot that no day has yet is taken from the pool's typical day.
        borrowed = x.plain[:, -1:]
        mean = mean.where(seen > 1e-10, borrowed)
        deviation = ((square - mean**2).clamp(min=0) + 0.05**2).sqrt()

        # How far the last 24 hours were from what led up to each head's days.
        comparable = x.latest.isfinite()[:, None] & (lead_up_seen > 1e-4)
        residual = (known(x.latest)[:, None] - lead_up / (lead_up_seen + 1e-12)) * comparable
        in_time = residual.roll(-x.read, 2)
        lately = [in_time[..., -max(hours * count // 24, 1) :].mean(2) for hours in RECENT_HOURS]
        base = mean[:, :1]
        near, wide = (smoother(count, count, hours, base.device) for hours in (1.0, 3.0))
        scale = (deviation[:, :1] @ near + 1) / 2
        spread = (attention**2).sum(2).log() / 2 + 1
        day = torch.cat(
            [torch.asinh(torch.cat([*lately, (mean - base).mean(2)], 1)), spread, x.series], 1
        )

        effects = torch.cat([effect[:, :TRUSTED] for effect in effects], 1)
        shape = torch.cat([base @ near, base @ wide, base.roll(1, 2), base.roll(-1, 2)], 1) - base
        plain = known(x.plain - base)
        smooth = [residual[:, :2] @ wide, residual[:, 2:4] @ near]
        relative = torch.cat([mean - base, residual, effects, plain, shape, *smooth], 1)
        level = torch.asinh((base + x.centre[:, None]) / scale) / 2
        warmer = [x.warmth[:, :1] - heating[:, :TRUSTED], x.warmth[:, 1:] - cooling[:, :TRUSTED]]
        others = torch.cat([*warmer, level, x.context], 1)
        drifts = torch.cat([lately[0][:, :4], lately[2][:, :2], lately[4][:, :2]], 1)[..., None]
        moves = torch.cat(
            [residual[:, :4], effects, drifts.expand(-1, -1, count), plain[:, -1:], shape[:, :1]], 1
        )
        deviation = torch.cat([deviation, torch.ones_like(base)], 1)
        relative, deviation, others, moves, mean, scale = (
            values[..., slots].mT for values in (relative, deviation, others, moves, mean, scale)
        )
        step = torch.cat([torch.asinh(relative / scale), (deviation / scale).log(), others], 2)
        hidden = self.first(self.step(step) + self.day(day)[:, None])
        for layer in self.more:
            hidden = hidden + F.silu(layer(hidden))
        mix, trust, shift, skew, width, gaps = _bounded(self.out(hidden)).split(
            [HEADS, self.moves, 1, 1, 1, 2 * len(FIRST_GAPS)], 2
        )
        median = (
            (mix.softmax(2) * mean).sum(2, True)
            + 0.3 * (trust * moves).sum(2, True)
            + scale * shift
        )
        below, above = (scale * (gaps + width).clamp(-7, 4).exp() * self.first_gaps).chunk(2, 2)
        quantiles = torch.cat(
            [median - below.cumsum(2).flip(2), median, median + above.cumsum(2)], 2
        )
        mean = median + 0.5 * (above[..., 1:2] + below[..., 1:2]).detach() * torch.tanh(skew)
        noise, centre = x.noise, x.centre
        return (mean[..., 0] + centre) * noise, (quantiles + centre[..., None]) * noise[..., None]
