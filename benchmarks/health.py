"""How often `status` names a meter's fault, and how often it names one that was not put there.

    python -m benchmarks.health [TIDY.csv] [--country US] [--days] [--seed 0]

Each series is followed for a year. False alarms are counted every fourth day. A real meter has
faults of its own, so alarms that its readings bear out (gaps, repeats and zeros) are given apart.
Then a week of each fault is put after a random calm day.
"""

import collections

import numpy as np

from benchmarks.tables import Data, run, tidy_table
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import DAY, LOAD, SLOT, TICK
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors import pretrained
from streamgain._live import health
from streamgain._live.log import END, Reading
from streamgain._live.replay import Held, SeriesModel

FAULTS = {
    "4 hours in 24": ("incomplete", lambda load, rows: np.where(rows[:, SLOT] < 4, load, np.nan)),
    "one value": ("stuck", lambda load, rows: np.full(len(load), load[0] or 1.0)),
    "zeros": ("zeros", lambda load, rows: 0 * load),
    "reversed": ("reversed", lambda load, rows: -load),
    "Wh": ("jump", lambda load, rows: 1000 * load),
    "60%": ("jump", lambda load, rows: 0.6 * load),
}


class Memory:
    """Just enough of a feed's log."""

    notes, snapshots = "", (END,)  # With a later snapshot, none is taken.

    def __init__(self, engine, rows):
        self.engine, self.rows = engine, history.with_load(rows)

    def between(self, after, before):
        rows = self.rows[(after < self.rows[:, TICK]) & (self.rows[:, TICK] < before)].tolist()
        return [Reading(int(row[TICK]), 0, self.engine.rows.to_stored(row)) for row in rows]


def problem(engine, rows, held, day):
    model = SeriesModel(engine, Memory(engine, rows), "", held, record=True)
    model.resume(int(day) * engine.grid.day_ticks)
    return health.problem_of(model) if model.progress.tick else ""


def follow(engine, rows, rng, alarms, found):
    first = rng.integers(rows[0, DAY], max(rows[-1, DAY] - 365, rows[0, DAY]) + 1)
    rows, held = rows[(first <= rows[:, DAY]) & (rows[:, DAY] < first + 365)], Held()
    for day in range(first + 30, int(rows[-1, DAY]) - 7, 4):
        alarms[said := problem(engine, rows, held, day)] += 1
        week = (day <= rows[:, DAY]) & (rows[:, DAY] < day + 7)
        whole = np.isfinite(rows[week, LOAD]).sum() == 7 * engine.grid.slots
        if not said and whole and held and rng.random() < 0.06:
            for fault, (name, change) in list(FAULTS.items())[engine.grid.daily :]:
                faulty, (progress, recent, state) = rows.copy(), held[""]
                faulty[week, LOAD] = change(rows[week, LOAD], rows[week])
                copy = Held({"": (progress, recent, state.copy())})
                found[fault].append(problem(engine, faulty, copy, day + 7) == name)


def alarms_and_faults(data: Data = None, country="US", days: bool = False, seed: int = 0):
    table = tidy_table(data, days)[0]
    split, degrees = history.split(table, country), table["temperature"].mean()
    unit = None if np.isnan(degrees) else bool(degrees > 35)
    engine = Engine.of(pretrained.panel(country, split.grid, unit).sources(), Options())
    rng, alarms = np.random.default_rng(seed), collections.Counter()
    found = collections.defaultdict(list)
    for rows in split.series.values():
        if len(read := history.with_load(rows)) > 60 * split.grid.slots:
            follow(engine, read, rng, alarms, found)
    total = alarms.total()
    false = alarms["jump"] + alarms["reversed"]
    print(
        f"Of {total:,} looks, {false / total:.1%} say jump or reversed, and",
        f"{(total - alarms[''] - false) / total:.1%} a fault that the readings bear out.",
    )
    print("Named:", ", ".join(f"{fault} {np.mean(hits):.0%}" for fault, hits in found.items()))


if __name__ == "__main__":
    run(__doc__, alarms_and_faults)
