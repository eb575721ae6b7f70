"""What each part of the model earns for a lone meter, and whether its quantiles hold.

    python -m benchmarks.lone [TIDY.csv] [--country US] [--days] [--fahrenheit] [--cases 24]

Each case is a random series from a random day, for half a year, from the pretrained sources. It is
forecast a day ahead with the temperature that came. A day that repeats the last one is not scored.
A figure is the % by which the loss rises without a part, in the first month / later.
"""

import numpy as np

from benchmarks.tables import Data, run, tidy_table
from streamgain._core.layout import take_view
from streamgain._forecaster.distribution.quantiles import Distribution
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import DAY, LOAD
from streamgain._forecaster.model.descriptions import PAIR
from streamgain._forecaster.model.network import ATTENTION_WIDTH, Network
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors import pretrained
from streamgain._tables.gate import Gate

LEVELS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
DAYS, MONTH = 182, 30
# Without the network, recent days of the same kind count most, and the quantiles are Student's.
FIXED_SCORES = {"typical": -3.0, "age": -1.2, "day_off": 3.0, "weekday": 0.7}


def random_cases(data, count):
    """Each one's rows, and which of those with a load, after the first day, are scored."""
    rng, series, slots = np.random.default_rng(0), list(data.series.values()), data.grid.slots
    for _ in range(100 * count):
        rows = series[rng.integers(len(series))]
        first = rng.integers(rows[0, DAY], max(rows[-1, DAY] - DAYS, rows[0, DAY]) + 1)
        rows = rows[(first <= rows[:, DAY]) & (rows[:, DAY] < first + DAYS)]
        if len(rows) == DAYS * slots:
            load = rows[:, LOAD].reshape(DAYS, slots)
            scored = np.isfinite(load[1:]) & ~(load[1:] == load[:-1]).all(axis=1, keepdims=True)
            if np.isfinite(load[0]).all() and min(scored.mean(), scored[:MONTH].mean()) > 0.8:
                yield rows, scored[np.isfinite(load[1:])]
                if not (count := count - 1):
                    return


def losses(engine, rows, scored, switching=True):
    """RMSE and pinball loss in the first month and later, and the share below each quantile."""
    state, first = engine.new_state(), rows[0, DAY]
    batches = Gate().schedule(rows, (rows[:, DAY] > first) & ~np.isnan(rows[:, LOAD]), engine.grid)
    records = np.concatenate([engine.run_array(state, rows).records[own] for rows, own in batches])
    steps = Distribution.of_records(records["distribution"])
    mean = records["prediction" if switching else "fine_tuned"]
    quantiles = np.array([steps.quantile(q) + mean - steps.mean for q in LEVELS.tolist()]).T
    read = history.with_load(rows[rows[:, DAY] > first])
    errors, young = read[:, LOAD, None] - quantiles, read[:, DAY] < first + MONTH
    pinball, squares = (
        np.maximum(LEVELS * errors, (LEVELS - 1) * errors),
        (read[:, LOAD] - mean) ** 2,
    )
    spans = scored & young, scored & ~young
    scores = [squares[span].mean() ** 0.5 for span in spans] + [
        pinball[span].mean() for span in spans
    ]
    return np.array([*scores, *(errors[scored] < 0).mean(axis=0)])


def without_network(engine):
    plain = engine.of_site(1.0)  # A copy, whose expected load the first reading replaces.
    plain._network = np.zeros_like(engine._network)
    scores = take_view(Network, plain._network, None)[0].pair[:, ATTENTION_WIDTH:]
    for name, score in FIXED_SCORES.items():
        scores[getattr(PAIR, name)] = score
    return plain


def parts(
    data: Data = None, country="US", days: bool = False, fahrenheit: bool = False, cases: int = 24
):
    table = tidy_table(data, days)[0]
    split, has_weather = history.split(table, country), table.filter(["temperature"]).count().any()
    unit = (fahrenheit or not data) if has_weather else None
    sources = pretrained.panel(country, split.grid, unit).sources()
    engine, drawn = Engine.of(sources, Options()), list(random_cases(split, cases))
    whole = np.array([losses(engine, *case) for case in drawn])
    off = np.abs(whole[:, 4:].mean(axis=0) - LEVELS)
    print(f"Quantiles are off by {off.max():.3f}, and {off[[0, -1]].max():.3f} in the tails.")
    for name, other, switching in (
        ("network", without_network(engine), True),
        ("borrowing", engine.control, True),
        ("fine-tuning", Engine.of(sources, Options(k=0)), True),
        ("switch", engine, False),
    ):
        ratios = np.array([losses(other, *case, switching) for case in drawn])[:, :4] / whole[:, :4]
        rises = 100 * np.expm1(np.log(ratios).mean(axis=0))
        print(f"no {name:12}", "RMSE {:+.1f} / {:+.1f}, pinball {:+.1f} / {:+.1f}".format(*rises))


if __name__ == "__main__":
    run(__doc__, parts)
