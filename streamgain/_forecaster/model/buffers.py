"""The model's three buffers: what series share, what one remembers, and a run's workspace.

A series' state is one flat array. It holds `Memory`, and then the state of each part's regressor.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from ..._core import state as regressor
from ..._core.evidence import Evidence
from ..._core.jit import Array, Record, Records, inline_kernel, kernel
from ..._core.layout import numbers_in, size_of, take_view
from ..distribution.calibration import Calibration
from ..distribution.correlation import Correlation
from ..distribution.quantiles import KNOT_COUNT
from ..inputs.features import FIRST_INPUT, FIRST_WEATHER, WEATHER_COUNT
from ..inputs.scales import Scales, scales_view
from ..inputs.schema import EXTRAS, INPUTS
from ..inputs.sun import SunMemory
from ..inputs.weather import WeatherMemory
from .control import ControlPriors, ControlWorkspace
from .descriptions import CHANNEL_COUNT, CONTEXT_COUNT, PAIR_COUNT, SERIES_COUNT, TERM_COUNT
from .ledger import FORTNIGHTS, Fortnight
from .network import Activations
from .tuning import DAYS, PARTS
from .window import Window

WEEKS = 52
WORKING, SATURDAY, RESTING, KINDS = range(4)  # The kinds of day that a lender has a shape for.


class Sizes(Record):
    """Every layout of the forecaster gives its shapes in these names."""

    slots: int  # The steps in a day.
    hours: int  # The hours that the weather forecasts' record tells apart: 24, or on days 1.
    parts: int  # The parts of the day, each of which has a regressor.
    row: int  # The columns of a row.
    inputs: int  # The further inputs.
    dimension: int  # A regressor's weights.
    prior: int  # These three are the numbers in the buffers of one regressor.
    regressor: int
    work: int


class LenderTotals(Record):
    load: float  # The sources' mean load.
    noise: float  # That of their regressions, as a share of the level.
    persistence: float  # The correlation of those regressions' errors from day to day.
    local: float  # The share of them that are the user's own, and not pretrained.
    lends: float  # 0 for the control, which has no source's weights.
    sources: float  # How many of equal weight would be worth as much.
    unlike_days: float  # The mean squares by which they differ: in their typical days...
    unlike_effects: float  # ...and in what their weights make of a row.


class SeasonTotals(Record):
    seen: float  # The share of the sources that have a year. The others count as 0.
    spread: float  # How far a source's `left` usually is from the pool's.
    few: float  # 1 over the number of those sources.


class Seasons(NamedTuple):
    """By week of the year, logarithms of the sources' loads over their usual ones."""

    totals: SeasonTotals
    whole: Annotated[Array, WEEKS]
    left: Annotated[Array, WEEKS]  # What their regressors' effects leave of those.


class Lender(NamedTuple):
    """What sources lend beside their weights."""

    totals: LenderTotals
    weather: Annotated[Array, WEATHER_COUNT]  # The means of its features.
    typical: Annotated[Array, KINDS, "slots"]  # The load over the level, less the effects.
    cycle: Annotated[Array, "slots"]  # The temperature, less the day's mean.
    seasons: Seasons


class Constants(NamedTuple):
    """What never changes, and is shared by all series that have the same sources and options."""

    sizes: Sizes
    scales: Scales
    lender: Lender
    no_lender: Lender  # The control's.
    priors: Annotated[Array, "parts", "prior"]
    control: ControlPriors


class Changes(Record):
    """How far adjusted days usually are from one another, as shares of the level."""

    noise: float  # The least of those by day, by week and between like days.
    daily: float
    weekly: float
    raw: float  # That between like days as they were read.
    effect_slope: float  # The slopes of those changes on the effects', the temperatures'...
    warmth_slope: float
    lagged_slope: float
    sun_slope: float  # ...and the sunshine's.
    effect_correlation: float
    warmth_correlation: float
    lagged_correlation: float


class Character(Record):
    """What the last two weeks say of the kind of load. Each is 0 until it is known."""

    base: float  # The days' lowest loads, over the level.
    sine: float  # The first two harmonics of the working days' shape.
    cosine: float
    double_sine: float
    double_cosine: float
    roughness: float  # The logarithms of how far like days' differences move from step to step...
    jitter: float  # ...and of how far those moves do. Each is over the one before.
    shift: float  # The share of those differences that is common to the whole day.


class Adjustment(NamedTuple):
    """Some weights, and what they make of the window."""

    weights: Annotated[Array, "parts", "dimension"]
    effects: Annotated[Array, "slots", DAYS]  # As shares of the level.
    changes: Changes
    character: Character


class UsualTotals(Record):
    normal: float  # The level that the series would have in the lender's weather, over its own.
    products: float  # Fading sums of the rows' errors, each times the one before...
    squares: float  # ...and times itself. They outlast the window.


class Usual(NamedTuple):
    """The moving averages from which the regressors' rows depart."""

    counts: Annotated[Array, "slots"]
    loads: Annotated[Array, "slots"]
    features: Annotated[Array, "slots", "dimension"]
    errors: Annotated[Array, "parts"]  # The mean absolute errors...
    last_errors: Annotated[Array, "parts"]  # ...and the last errors over those.
    weather: Annotated[Array, WEATHER_COUNT]  # Its features' means over the level's days.
    totals: UsualTotals


class Asked(Record):
    """What a step's forecast needs beside its features."""

    temperature: float
    doubt: float  # The deviation that unmeasured inputs add, as a share of the level.


class Today(NamedTuple):
    """The open day's steps, as they came and as they could be foreseen at midnight."""

    features: Annotated[Array, "slots", "dimension"]
    temperatures: Annotated[Array, "slots"]  # NaN where none was given.
    foreseen: Annotated[Array, "slots", "dimension"]
    asked: Annotated[Records[Asked], "slots"]
    weather: Annotated[Array, 12]  # The `WeatherState` that was foreseen for its last step.


class Guess(Record):
    """What a series is taken to be until it has a reading."""

    load: float
    error: float  # As a share of the load.


class Memory(NamedTuple):
    guess: Guess
    window: Window
    ledger: Annotated[Records[Fortnight], FORTNIGHTS]
    today: Today
    usual: Usual
    adjustment: Adjustment
    lent: Annotated[Array, "parts", "dimension"]  # The weights that it started from.
    weather: WeatherMemory
    sun: SunMemory
    input_squares: Annotated[Array, "inputs"]  # A moving average of each further input's square.
    input_errors: Annotated[Array, "inputs"]  # And one of its forecast's squared error.
    calibration: Calibration
    correlation: Correlation
    evidence: Evidence


class Issue(Record):
    """When a day's forecasts are issued, and what the last 24 hours have shown by then."""

    day: float  # The day to forecast. It is 0 if the survey is stale.
    newest: int  # The window's place of the last reading's day...
    read: int  # ...and that reading's slot, counted from 1.
    negative: float  # 1 if a believed reading that it sees is below zero.
    lead: float  # The days from the one day to the other.
    noise: float
    last_step: float  # The mean departures from the plain means, as shares of the level.
    last_hours: float
    last_day: float
    last_two_steps: float
    last_load: float


ByDay = Annotated[Array, DAYS]
Table = Annotated[Array, "slots", DAYS + 1]  # The last column is NaN, for days that are not held.


class Past(NamedTuple):
    """The window's days side by side, a column each. Loads are adjusted, and over the level."""

    dates: Annotated[Array, INPUTS, DAYS + 1]
    calendars: Annotated[Array, FIRST_WEATHER, DAYS]
    believed: ByDay  # These five are of each `Day`.
    floors: ByDay
    weather_errors: ByDay
    sines: ByDay
    cosines: ByDay
    repeated: ByDay  # 1 if its load did not move, or was the day before's.
    loads: Table
    day_before: Table
    week_before: Table
    places: ByDay  # Those of the days that were last looked up...
    off_before: Annotated[Array, 1, DAYS + 1]  # ...and whether those were days off.


class Survey(NamedTuple):
    """The past as one day's forecasts see it. Among the candidates, the lender's day is first."""

    issue: Issue
    rolled: Table  # Each day's 24 hours up to the time of issue.
    lead_ups: Table
    weeks: Annotated[Array, 3]  # The places of the last days that have the day's weekday.
    like: ByDay  # The candidates' weights in the plain mean...
    lasting: ByDay  # ...and in slopes, which need a longer memory.
    typical: Annotated[Array, "slots"]
    plain: Annotated[Array, "slots"]
    deviations: Annotated[Array, "slots"]  # The like days', from the plain mean.
    departures: Annotated[Array, "slots"]  # The last 24 hours', from it too.
    drifts: Annotated[Array, 3, DAYS]
    series: Annotated[Array, SERIES_COUNT]
    pairs: Annotated[Array, PAIR_COUNT, DAYS]


class Issued(NamedTuple):
    """By slot, the last forecast at midnight. Scoring would else make it a second time."""

    days: Annotated[Array, "slots"]  # It is 0 if there is none.
    features: Annotated[Array, "slots", "dimension"]
    asked: Annotated[Records[Asked], "slots"]
    distributions: Annotated[Array, "slots", 2 + KNOT_COUNT]


class Workspace(NamedTuple):
    past: Past
    survey: Survey
    issued: Issued
    lags: Annotated[Array, 3, "slots", DAYS]
    channels: Annotated[Array, CHANNEL_COUNT, DAYS]
    terms: Annotated[Array, TERM_COUNT]
    context: Annotated[Array, CONTEXT_COUNT]
    activations: Activations
    control: Adjustment
    of_control: ControlWorkspace
    unfamiliar: Annotated[Array, "slots"]  # The open day's, which the control shares.
    row: Annotated[Array, "row"]
    foreseen: Annotated[Array, "row"]
    features: Annotated[Array, "dimension"]
    x: Annotated[Array, "dimension"]  # A regressor's row, or other features.
    recent: Annotated[Array, "dimension"]  # These two are the features that explain a step.
    otherwise: Annotated[Array, "dimension"]
    weights: Annotated[Array, "dimension"]  # A slot's.
    by_day: Annotated[Array, 4, DAYS]
    ordered: ByDay
    regressor: Annotated[Array, "work"]


class Model(NamedTuple):
    """Views of all that one series' step reads and writes."""

    constants: Constants
    memory: Memory
    regressors: Array  # The state of each part's regressor.
    workspace: Workspace


_SIZES = Sizes.dtype
_SIZES_LENGTH = numbers_in(_SIZES)
_LENDER_FIXED = numbers_in(LenderTotals.dtype) + WEATHER_COUNT + size_of(Seasons, None)


def parts_of(slots: int) -> int:
    return min(PARTS, slots)


def new_constants(
    scales: Array, lenders: tuple[Array, Array], priors: Sequence[Array] = ()
) -> Array:
    """A buffer of `Constants`. The second lender is the control's. A source's fit has no priors."""
    slots = len(lender_view(lenders[0]).cycle)
    head = np.zeros(_SIZES_LENGTH)
    sizes = sizes_view(head)
    sizes.slots, sizes.hours, sizes.parts = slots, min(slots, 24), parts_of(slots)
    sizes.inputs = len(scales_view(scales).inputs)
    sizes.row, sizes.dimension = EXTRAS + 2 * sizes.inputs, FIRST_INPUT + sizes.inputs
    if priors:
        sizes.prior, sizes.work = len(priors[0]), regressor.work_size(priors[0])
        sizes.regressor = regressor.state_size(regressor.prior_view(priors[0]).settings)
    given = np.concatenate([head, scales, *lenders, *priors])
    return np.pad(given, (0, size_of(Constants, sizes) - len(given)))


@kernel
def sizes_view(constants: Array) -> Sizes:
    return constants[:_SIZES_LENGTH].view(_SIZES)[0]


def constants_view(buffer: Array) -> Constants:
    return take_view(Constants, buffer, sizes_view(buffer))[0]


def lender_view(buffer: Array) -> Lender:
    sizes = sizes_view(np.zeros(_SIZES_LENGTH))
    sizes.slots = (len(buffer) - _LENDER_FIXED) // (KINDS + 1)
    return take_view(Lender, buffer, sizes)[0]


def empty_lender(slots: int) -> Array:
    return np.zeros(_LENDER_FIXED + (KINDS + 1) * slots)


@kernel
def state_size(constants: Array) -> int:
    sizes = sizes_view(constants)
    return size_of(Memory, sizes) + sizes.parts * sizes.regressor


@kernel
def scratch_size(constants: Array) -> int:
    return size_of(Workspace, sizes_view(constants))


@inline_kernel
def model_view(constants: Array, state: Array, scratch: Array) -> Model:
    sizes = sizes_view(constants)
    memory, rest = take_view(Memory, state, sizes)
    return Model(
        take_view(Constants, constants, sizes)[0],
        memory,
        rest.reshape((sizes.parts, sizes.regressor)),
        take_view(Workspace, scratch, sizes)[0],
    )


@inline_kernel
def regressor_views(
    model: Model, part: int
) -> tuple[regressor.Prior, regressor.State, regressor.Work]:
    prior = model.constants.priors[part]
    settings = regressor.settings_view(prior)
    return (
        take_view(regressor.Prior, prior, settings)[0],
        take_view(regressor.State, model.regressors[part], settings)[0],
        take_view(regressor.Work, model.workspace.regressor, settings)[0],
    )
