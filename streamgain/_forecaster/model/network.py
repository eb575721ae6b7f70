"""The network: attention over the past days, and then a step's mean and quantiles.

`training/network.py` is the same network in torch. Its outputs are in units of the step's scale,
and are measured from the plain mean of like days.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ..._core.jit import Array, compiled_for, kernel
from ..._core.lanes import WIDTH, if_below, load, store
from ..._core.vectors import add_multiple, dot, fill, matrix_product, set_multiple
from ..distribution.quantiles import HIGH, KNOT_COUNT, LOW, MIDDLE, SYMMETRIC
from .descriptions import CHANNEL_COUNT, CONTEXT_COUNT, PAIR_COUNT, SERIES_COUNT, TERM_COUNT
from .tuning import DAYS

HEADS, ATTENTION_WIDTH, STEP_WIDTH = 8, 32, 128
# A step's inputs are the terms, the heads' means by channel, and the context. The means of the
# squares come last among the heads', and all before them are moves that the network may add.
MOVES = TERM_COUNT + (CHANNEL_COUNT - 1) * HEADS
STEP_INPUTS = MOVES + HEADS + CONTEXT_COUNT
# The outputs are a share of each move, and then these.
SHIFT, SKEW, SPREAD, GAPS = range(MOVES, MOVES + 4)
OUTPUTS = GAPS + KNOT_COUNT - 1
# With outputs of 0, the gaps between the knots are those of Student's t, with this half-width.
FIRST_GAPS = tuple((1.5 * np.diff(SYMMETRIC)).tolist())
LOG_GAP_LIMIT = 7.0
TRUST = 0.25  # An output of 1 adds this share of a move.


class Network(NamedTuple):
    """A layer has a row for each of its inputs. One that has biases has them in a last row."""

    pair: Annotated[Array, PAIR_COUNT, ATTENTION_WIDTH + HEADS]
    series: Annotated[Array, SERIES_COUNT + 1, ATTENTION_WIDTH + STEP_WIDTH]
    score: Annotated[Array, ATTENTION_WIDTH, HEADS]
    first: Annotated[Array, STEP_INPUTS, STEP_WIDTH]
    second: Annotated[Array, STEP_WIDTH + 1, STEP_WIDTH]
    third: Annotated[Array, STEP_WIDTH + 1, STEP_WIDTH]
    last: Annotated[Array, STEP_WIDTH + 1, OUTPUTS]


class Activations(NamedTuple):
    series: Annotated[Array, ATTENTION_WIDTH + STEP_WIDTH]  # These three serve a whole day.
    pairs: Annotated[Array, DAYS, ATTENTION_WIDTH + HEADS]
    attention: Annotated[Array, DAYS, HEADS]
    moves: Annotated[Array, STEP_INPUTS]
    inputs: Annotated[Array, STEP_INPUTS]
    first: Annotated[Array, STEP_WIDTH]
    second: Annotated[Array, STEP_WIDTH]
    outputs: Annotated[Array, OUTPUTS]
    heads: Annotated[Array, CHANNEL_COUNT, HEADS]
    channels: Annotated[Array, CHANNEL_COUNT, DAYS]
    knots: Annotated[Array, KNOT_COUNT]


@kernel
def attend(network: Network, a: Activations, series: Array, pairs: Array, present: Array) -> None:
    """Weigh the past days, of which `pairs` has a row for each."""
    _layer(a.series, series, network.series)
    matrix_product(a.pairs, pairs, network.pair)
    for day in range(len(pairs)):
        add_multiple(a.pairs[day, :ATTENTION_WIDTH], 1.0, a.series)
        _activate(a.pairs[day, :ATTENTION_WIDTH])
    matrix_product(a.attention, a.pairs[: len(pairs)], network.score)
    for day in range(len(pairs)):
        add_multiple(a.attention[day], 1.0, a.pairs[day, ATTENTION_WIDTH:])
        if not present[day]:
            fill(a.attention[day], -math.inf)
    for head in range(HEADS):
        _softmax(a.attention[: len(pairs), head], 1.0)


@kernel
def _softmax(scores: Array, total: float) -> None:
    highest, sums = -math.inf, 0.0
    for score in scores:
        highest = max(highest, score)
    for i in range(len(scores)):
        scores[i] = math.exp(scores[i] - highest)
        sums += scores[i]
    for i in range(len(scores)):
        scores[i] *= total / sums


@kernel
def run(
    network: Network, a: Activations, channels: Array, terms: Array, context: Array, doubt: float
) -> float:
    """Return a step's mean, and leave its quantiles in `a.knots`. `channels` has a row a day."""
    _write_inputs(a, channels, terms, context)
    _layer(a.first, a.inputs, network.first)
    add_multiple(a.first, 1.0, a.series[ATTENTION_WIDTH:])
    _activate(a.first)
    _layer(a.second, a.first, network.second)
    _activate(a.second)
    _layer(a.first, a.second, network.third)
    _activate(a.first)
    add_multiple(a.first, 1.0, a.second)
    _layer(a.outputs, a.first, network.last)

    out, knots = a.outputs, a.knots
    _softmax(out[TERM_COUNT : TERM_COUNT + HEADS], 1 / TRUST)  # The shares of the heads' loads.
    knots[MIDDLE] = TRUST * dot(out[:MOVES], a.moves) + out[SHIFT]
    for i in range(1, MIDDLE + 1):
        knots[MIDDLE - i] = knots[MIDDLE - i + 1] - _gap(out, MIDDLE - i, doubt)
        knots[MIDDLE + i] = knots[MIDDLE + i - 1] + _gap(out, MIDDLE + i - 1, doubt)
    return float(knots[MIDDLE] + (knots[HIGH] - knots[LOW]) / 4 * math.tanh(out[SKEW]))


@kernel
def _write_inputs(a: Activations, channels: Array, terms: Array, context: Array) -> None:
    for channel in range(CHANNEL_COUNT):
        for day in range(len(channels)):
            a.channels[channel, day] = channels[day, channel]
    matrix_product(a.heads, a.channels, a.attention[: len(channels)])
    loads, squares = a.heads[0], a.heads[CHANNEL_COUNT - 1]
    for head in range(HEADS):
        squares[head] = math.log(max(squares[head] - loads[head] ** 2, 0.0) + 0.01) / 2
    set_multiple(a.moves[:TERM_COUNT], 1.0, terms)
    set_multiple(a.moves[TERM_COUNT : MOVES + HEADS], 1.0, a.heads.reshape(-1))
    set_multiple(a.moves[MOVES + HEADS :], 1.0, context)
    for i in range(STEP_INPUTS):
        a.inputs[i] = a.moves[i] / math.sqrt(1 + abs(a.moves[i]) / 2)


@kernel
def _gap(outputs: Array, i: int, doubt: float) -> float:
    log_gap = min(max(outputs[SPREAD] + outputs[GAPS + i], -LOG_GAP_LIMIT), LOG_GAP_LIMIT)
    return FIRST_GAPS[i] * math.exp(log_gap) * math.sqrt(1 + doubt**2)


def _layer(out: Array, x: Array, weights: Array) -> None:
    out[:] = x @ weights[: len(x)] + weights[len(x) :].sum(axis=0)


@compiled_for(_layer)
def _layer_in_lanes(out: Array, x: Array, weights: Array) -> None:
    """Four sums run at once, as each must wait for its own last step."""
    biases = weights[len(weights) - 1, : len(out) * (len(weights) - len(x))]
    for a in range(0, len(out), 4 * WIDTH):
        b, c, d = a + WIDTH, a + 2 * WIDTH, a + 3 * WIDTH
        sum_a, sum_b = load(biases, a), load(biases, b)
        sum_c, sum_d = load(biases, c), load(biases, d)
        for i in range(len(x)):
            row = weights[i]
            sum_a, sum_b = sum_a + x[i] * load(row, a), sum_b + x[i] * load(row, b)
            sum_c, sum_d = sum_c + x[i] * load(row, c), sum_d + x[i] * load(row, d)
        for start, sums in ((a, sum_a), (b, sum_b), (c, sum_c), (d, sum_d)):
            if start < len(out):
                store(out, start, sums)


def _activate(values: Array) -> None:
    """The hard swish."""
    values *= (values / 6 + 0.5).clip(0, 1)


@compiled_for(_activate)
def _activate_in_lanes(values: Array) -> None:
    for i in range(0, len(values), WIDTH):
        x = load(values, i)
        gate = x * (1 / 6) + 0.5
        store(values, i, x * if_below(gate, 0.0, 0.0, if_below(gate, 1.0, gate, 1.0)))
