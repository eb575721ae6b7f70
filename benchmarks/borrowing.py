"""Whether borrowing helps, and whether the product says so only when it does.

python -m benchmarks.borrowing verdicts | evidence | neighbours [TIDY.csv]
"""

import collections
import contextlib
import io

import numpy as np
import pandas as pd

from benchmarks.tables import Data, run, tidy_table
from streamgain import LoadForecaster, datasets
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import DAY, LOAD
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors.choice import panel_for
from streamgain._tables import verdict
from streamgain._tables.gate import Gate
from tests.borrowing import savings, with_noise

STARTS = ("2005-01-01", "2005-07-01", "2006-04-01", "2006-10-01")

AGES, COUNTS = (10, 30, 60, 120, 179, 181, 300, 365), (0, 1, 2, 8)
YOUNG, MONTH = 10, 30


def verdicts():
    """What a backtest says of GEFCom2012's zones, and of a source that is pure noise."""
    zones = datasets.gefcom2012()
    cases = [(target, start) for target in zones["series"].unique() for start in STARTS]
    for name in ("The other zones", "Noise"):
        headlines = collections.Counter()
        for seed, (target, start) in enumerate(cases):
            table = with_noise(zones, target, seed) if name == "Noise" else zones
            headlines[verdict.headline(savings(table, target, start))] += 1
        print(name, *(f"{count:4} {line}" for line, count in headlines.most_common()), sep="\n")
    print("All zones from", STARTS[0], *verdict.figures(savings(zones, None, STARTS[0])), sep="\n")


def ever_said(history, new):
    """All that were given, and the last saving."""
    model, said = LoadForecaster.from_history(history, "US"), set()
    for time, load, degrees in new[["time", "load", "temperature"]].dropna().to_numpy():
        model.learn_one({"time": time.to_pydatetime(), "temperature": degrees}, load)
        if time.hour == 23:
            said.add(model.evidence()["verdict"])
    return said, model.evidence()["saving"]


def evidence():
    """How often `evidence()` ever says that borrowing helps, when it is read daily for 90 days.

    Each GEFCom2012 zone's hours are new on four dates. It borrows from the other zones' last year,
    or from sources that have their weather and a load of white noise.
    """
    days, table = pd.Timedelta(days=90), datasets.gefcom2012(every="1h")
    rng, found = np.random.default_rng(0), collections.defaultdict(list)
    for start in pd.date_range("2005-01-01", periods=4, freq="3MS"):
        past = table[table["time"].between(start - pd.Timedelta(days=365), start, "left")]
        ahead = table[table["time"].between(start, start + days, "left")]
        for name, new in ahead.groupby("series"):
            others = past[past["series"] != name]
            few = others[others["series"].isin(rng.choice(others["series"].unique(), 3))]
            found["the other zones"].append(ever_said(others, new))
            found["noise"].append(ever_said(few.assign(load=rng.normal(100, 10, len(few))), new))
    for source, cases in found.items():
        counts = ", ".join(
            f'"{word}" in {sum(word in said for said, _ in cases)}' for word in ("helps", "hurts")
        )
        saving = np.median([saving for _, saving in cases])
        print(f"From {source}: ever {counts} of {len(cases)}. Median saving: {saving:.1%}.")


def between(rows, first, end):
    return rows[slice(*rows[:, DAY].searchsorted([first, end]))]


def random_cases(data, count, oldest):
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
    for name, day, others in random_cases(data, count, max(ages)):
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


def neighbours(
    data: Data = None, country="US", days: bool = False, fahrenheit: bool = False, cases: int = 24
):
    """What a meter gains from its neighbours, and from its own past, by their number and their age.

    Each case is a random series' next 30 days, forecast a day ahead with the sources that
    `forecast` would choose. A figure is the RMSE over that with the pretrained sources alone. The
    series is 10 days old beside neighbours of the column's age. With none, it has that age itself.
    """
    split = history.split(tidy_table(data, days)[0], country)
    span = np.ptp(np.concatenate([rows[:, DAY] for rows in split.series.values()]))
    ages = [age for age in AGES if age + MONTH < span]
    found = pd.DataFrame(log_ratios(split, cases, fahrenheit or not data, ages))
    print(np.exp(found.pivot_table("ratio", "neighbours", "age")).round(3).to_string())


if __name__ == "__main__":
    run(__doc__, verdicts, evidence, neighbours)
