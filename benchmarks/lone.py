"""What the pretrained prior earns for a lone meter, and whether its quantiles hold.

    python -m benchmarks.lone [TIDY.csv] [--country US] [--fahrenheit] [--days] [--cases 48]

Each case is a random series from a random day, for half a year. It is forecast a day ahead with
the temperature that came. Ratios are to the control, which has no source's weights, and are
geometric means over the cases. A day that repeats the last one exactly is not scored.
"""

import numpy as np

from benchmarks.tables import arguments, tidy_table
from streamgain._forecaster.distribution.quantiles import Distribution
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import DAY, LOAD, TEMPERATURE
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors import pretrained
from streamgain._tables.gate import Gate

LEVELS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
DAYS, MONTH = 182, 30


def cases(data, count):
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


def engine_for(data, args):
    weather = any(np.isfinite(rows[:, TEMPERATURE]).any() for rows in data.series.values())
    unit = (args.fahrenheit or not args.data) if weather else None
    return Engine.of(pretrained.panel(args.country, data.grid, unit).sources(), Options())


def main():
    args = arguments(__doc__, cases=48)
    data = history.split(tidy_table(args.data, args.days)[0], args.country)
    engine = engine_for(data, args)
    ours, control = np.stack(
        [[losses(e, *case) for e in (engine, engine.control)] for case in cases(data, args.cases)],
        axis=1,
    )
    ratios = ours[:, :4] / control[:, :4]
    means, off = np.exp(np.log(ratios).mean(axis=0)), np.abs(ours[:, 4:].mean(axis=0) - LEVELS)
    print(
        f"RMSE {means[0]:.3f} / {means[1]:.3f};",
        f"the worst first month {ratios[:, 0].max():.2f};",
        f"pinball {means[2]:.3f} / {means[3]:.3f};",
        f"quantiles off by at most {off.max():.3f}, and {off[[0, -1]].max():.3f} in the tails",
    )


if __name__ == "__main__":
    main()
