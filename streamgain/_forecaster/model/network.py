"""The network: attention over the past days, and then a step's mean and quantiles.

`training/network.py` is the same network in torch. Its outputs are in units of the step's scale,
and are measured from the plain mean of like days.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ..._core.jit import Array, compiled_for, kernel
from ..._core.lanes import (
    WIDTH,
    Lanes,
    at_most,
    clipped,
    exp,
    known,
    load,
    load_whole,
    log,
    spans,
    sqrt,
    store,
    total,
    where,
)
from ..._core.tables import apply_layer, copy
from ..._core.vectors import add_multiple, dot, matrix_product, set_multiple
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
LARGEST_SCORE = 300.0  # No sum of such exponentials overflows.
PADDING = 32  # A layer is read so many weights at a time, and so may be read past its end.
TRUST = 0.25  # An output of 1 adds this share of a move.


class Network(NamedTuple):
    """A layer has a row for each of its inputs. One that has biases has them in a last row.

    The weights are in single precision, so that they fit in a core's cache. All sums are in double.
    """

    pair: Annotated[Array, PAIR_COUNT, ATTENTION_WIDTH + HEADS]
    series: Annotated[Array, SERIES_COUNT + 1, ATTENTION_WIDTH + STEP_WIDTH]
    score: Annotated[Array, ATTENTION_WIDTH, HEADS]
    first: Annotated[Array, STEP_INPUTS, STEP_WIDTH]
    second: Annotated[Array, STEP_WIDTH + 1, STEP_WIDTH]
    third: Annotated[Array, STEP_WIDTH + 1, STEP_WIDTH]
    last: Annotated[Array, STEP_WIDTH + 1, OUTPUTS]


class Activations(NamedTuple):
    series: Annotated[Array, ATTENTION_WIDTH + STEP_WIDTH]  # These six serve a whole day.
    pair_layer: Annotated[Array, PAIR_COUNT, ATTENTION_WIDTH + HEADS]  # In double precision.
    score_layer: Annotated[Array, ATTENTION_WIDTH, HEADS]
    pairs: Annotated[Array, ATTENTION_WIDTH + HEADS, DAYS]
    scores: Annotated[Array, HEADS, DAYS]
    attention: Annotated[Array, DAYS, HEADS]
    moves: Annotated[Array, STEP_INPUTS]
    inputs: Annotated[Array, STEP_INPUTS]
    first: Annotated[Array, STEP_WIDTH]
    second: Annotated[Array, STEP_WIDTH]
    outputs: Annotated[Array, OUTPUTS]
    heads: Annotated[Array, CHANNEL_COUNT, HEADS]
    knots: Annotated[Array, KNOT_COUNT]


@kernel
def attend(network: Network, a: Activations, series: Array, pairs: Array, present: Array) -> None:
    """Weigh the past days, for each of which `pairs` has a column and `present` an entry."""
    _layer(a.series, series, network.series)
    set_multiple(a.pair_layer.reshape(-1), 1.0, network.pair.reshape(-1))
    set_multiple(a.score_layer.reshape(-1), 1.0, network.score.reshape(-1))
    hidden, scores = a.pairs, a.scores
    for days in spans(0, len(present)):
        apply_layer(hidden, a.pair_layer, pairs, days)
        for unit in range(ATTENTION_WIDTH):
            hidden[unit, days] = _hard_swish(hidden[unit, days] + a.series[unit])
        apply_layer(scores, a.score_layer, hidden, days)
        for head in range(HEADS):
            score = scores[head, days] + hidden[ATTENTION_WIDTH + head, days]
            scores[head, days] = where(present[days], score, -math.inf)
    for head in range(HEADS):
        _softmax(scores[head, : len(present)], 1.0)
    copy(a.attention, scores[:, : len(present)].T)


@kernel
def _softmax(scores: Array, wanted: float) -> None:
    sums = 0.0
    for some in spans(0, len(scores)):
        scores[some] = powers = exp(clipped(scores[some], LARGEST_SCORE))
        sums += known(powers)
    set_multiple(scores, wanted / total(sums), scores)


@kernel
def run(
    network: Network,
    a: Activations,
    days: int,
    channels: Array,
    terms: Array,
    context: Array,
    doubt: float,
) -> float:
    """Return a step's mean, and leave its quantiles in `a.knots`."""
    _write_inputs(a, days, channels, terms, context)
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
def _write_inputs(a: Activations, days: int, channels: Array, terms: Array, context: Array) -> None:
    matrix_product(a.heads, channels, a.attention[:days])
    loads, squares = a.heads[0], a.heads[CHANNEL_COUNT - 1]
    for heads in spans(0, HEADS):
        variance = squares[heads] - loads[heads] * loads[heads]
        squares[heads] = log(where(variance < 0.0, 0.0, variance) + 0.01) / 2.0
    set_multiple(a.moves[:TERM_COUNT], 1.0, terms)
    set_multiple(a.moves[TERM_COUNT : MOVES + HEADS], 1.0, a.heads.reshape(-1))
    set_multiple(a.moves[MOVES + HEADS :], 1.0, context)
    for some in spans(0, STEP_INPUTS):
        a.inputs[some] = a.moves[some] / sqrt(1.0 + abs(a.moves[some]) / 2.0)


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
            sum_a, sum_b = sum_a + x[i] * load_whole(row, a), sum_b + x[i] * load_whole(row, b)
            sum_c, sum_d = sum_c + x[i] * load_whole(row, c), sum_d + x[i] * load_whole(row, d)
        for start, sums in ((a, sum_a), (b, sum_b), (c, sum_c), (d, sum_d)):
            if start < len(out):
                store(out, start, sums)


@kernel
def _activate(values: Array) -> None:
    for some in spans(0, len(values)):
        values[some] = _hard_swish(values[some])


@kernel
def _hard_swish(x: Lanes) -> Lanes:
    gate = x * (1 / 6) + 0.5
    return x * where(gate < 0.0, 0.0, at_most(gate, 1.0))
