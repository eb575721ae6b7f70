"""What a meter gains from its neighbours, and from its own past, by their number and their age.

    python -m benchmarks.neighbours [TIDY.csv] [--country US] [--days] [--cases 24]

Each case is a random series' next 30 days, forecast a day ahead with the sources that `forecast`
would choose. A figure is the RMSE over that with the pretrained sources alone, as a geometric mean.
The series is 10 days old beside neighbours of the column's age. With none, it has that age itself.
"""

import contextlib
import io

import numpy as np
import pandas as pd

from benchmarks.tables import arguments, tidy_table
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import DAY, LOAD
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors.choice import panel_for
from streamgain._tables.gate import Gate

AGES, COUNTS = (10, 30, 60, 120, 179, 181, 300, 365), (0, 1, 2, 8)
YOUNG, MONTH = 10, 30


def between(rows, first, end):
    return rows[slice(*rows[:, DAY].searchsorted([first, end]))]


def cases(data, count, oldest):
    """Each one's series, its first day to score, and its neighbours."""
    rng, names = np.random.default_rng(1), list(data.series)

    def is_read(name, first, end):
        loads = history.with_load(between(data.series[name], first, end))[:, LOAD]
        return len(loads) > 0.85 * (end - first) * data.grid.slots and np.ptp(loads) > 0

    for _ in range(100 * count):
        name, *others = rng.permutation(names).tolist()
        day = int(rng.choice(data.series[name][:, DAY]))
        spans = (day - oldest, day), (day - YOUNG, day), (day, day + MONTH)
        if all(is_read(name, *span) for span in spans):
            yield name, day, [n for n in others if all(is_read(n, *span) for span in spans[:2])]
            if not (count := count - 1):
                return


def rmse(data, pasts, name, rows, day, fahrenheit):
    """That of `rows` from `day` on, with the sources of a table that holds `pasts`."""
    with contextlib.redirect_stderr(io.StringIO()):
        panel = panel_for(data._replace(series=pasts), fahrenheit)
    engine = Engine.of(panel.sources(name), Options())
    state, scored = engine.new_state(), (rows[:, DAY] >= day) & ~np.isnan(rows[:, LOAD])
    batches = Gate().schedule(rows, scored, engine.grid)
    found = [engine.run_array(state, batch).distribution.mean[places] for batch, places in batches]
    return np.sqrt(np.mean((np.concatenate(found) - rows[scored, LOAD]) ** 2))


def log_ratios(data, count, fahrenheit, ages=AGES):
    for name, day, others in cases(data, count, max(ages)):
        own, alone = data.series[name], {}
        for age in ages:
            rows = between(own, day - age, day + MONTH)
            # One day is too few for a fit, which leaves the pretrained sources.
            alone[age] = rmse(data, {name: rows[: data.grid.slots]}, name, rows, day, fahrenheit)
            for neighbours in COUNTS:
                own_age = YOUNG if neighbours else age
                rows = between(own, day - own_age, day + MONTH)
                pasts = {n: between(data.series[n], day - age, day) for n in others[:neighbours]}
                pasts[name] = between(own, day - own_age, day)
                ratio = rmse(data, pasts, name, rows, day, fahrenheit) / alone[own_age]
                yield {"neighbours": neighbours, "age": age, "ratio": np.log(ratio)}


def main():
    args = arguments(__doc__, cases=24)
    data = history.split(tidy_table(args.data, args.days)[0], args.country)
    span = np.ptp(np.concatenate([rows[:, DAY] for rows in data.series.values()]))
    ages = [age for age in AGES if age + MONTH < span]
    found = pd.DataFrame(log_ratios(data, args.cases, args.fahrenheit or not args.data, ages))
    print(np.exp(found.pivot_table("ratio", "neighbours", "age")).round(3).to_string())


if __name__ == "__main__":
    main()
