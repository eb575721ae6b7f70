"""A feed of hourly series as it ages, with durable writes, beside river's BLR.

    python -m benchmarks.years [SERIES DAYS]...

Each hour's readings come as one batch. Each midnight, every series asks for its next 24 hours.
The default is 100 series for three years, then 10,000 for a month, and takes about 45 minutes.
"""

import datetime
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import blr_step
from streamgain import Feed, datasets

START, RNG, PEER = datetime.datetime(2009, 1, 1), np.random.default_rng(0), blr_step(16)
LATE = 7 * 24


def step(hour):
    degrees = 55 - 20 * np.cos(hour / 1394) - 5 * np.cos(hour / 3.82) + 6 * np.sin(hour / 21)
    return {"time": (START + datetime.timedelta(hours=hour)).isoformat(), "temperature": degrees}


def readings(count, hour):
    x, loads = step(hour), RNG.normal(100 + 30 * (8 <= hour % 24 < 20), 5, count).round(3)
    return [json.dumps({"series": f"meter {i}", **x, "load": y}) for i, y in enumerate(loads)]


def requests(count, hour):
    times = [step(hour + ahead) for ahead in range(24)]
    return [json.dumps({"series": f"meter {i}", "times": times}) for i in range(count)]


def cost(feed, batches):
    """In BLR steps, for all the messages."""
    seconds, steps = 0.0, [PEER()]
    for batch in batches:
        began = time.perf_counter()
        answers = feed.answer_many(batch)
        seconds += time.perf_counter() - began
        assert not any("error" in answer for answer in answers)
    return seconds / np.mean([*steps, PEER()])


def aging(folder, count, days):
    path, costs, lates, afters = Path(folder, f"{count}.db"), [], [], []
    print(f"{count:,} series")
    with Feed(path, datasets.gefcom2012(every="1h"), country="US") as feed:
        for day in range(1, days + 1):
            batches = [readings(count, hour) for hour in range(24 * day - 24, 24 * day)]
            costs.append(cost(feed, [*batches, requests(count, 24 * day)]) / (25 * count))
            if any(0 <= shown - day < 5 for shown in (30, 365, days)):
                some = min(count, 100)
                lates.append(cost(feed, [readings(some, 24 * day - LATE)]) / some)
                afters.append(cost(feed, [requests(some, 24 * day)]) / some)
            if day in (30, 365, days):  # Medians, since one batch may meet SQLite's checkpoint.
                print(
                    f"  day {day}: a message {np.median(costs[-14:]):.1f} × BLR; a reading that is "
                    f"a week late {np.median(lates[-5:]):.1f} ×, and the next request "
                    f"{np.median(afters[-5:]):.0f} ×; the file "
                    f"{path.stat().st_size / count / 1e3:,.0f} KB a series",
                    flush=True,
                )


def backfill(folder, days):
    dates = [str(START.date() + datetime.timedelta(day)) for day in range(days + 1)]
    lines = [{"series": "a", "date": date, "load": RNG.normal(100, 3)} for date in dates[-2::-1]]
    lines = [line | {"temperature": 50.0} for line in [*lines, {"series": "a", "date": dates[-1]}]]
    with Feed(Path(folder, f"backfill {days}.db"), datasets.gefcom2012()) as feed:
        feed.answer(lines[-1])
        return cost(feed, [lines])


if __name__ == "__main__":
    sizes = [int(size) for size in sys.argv[1:]] or [100, 3 * 365, 10_000, 30]
    with tempfile.TemporaryDirectory(dir=".") as folder:
        ratio = backfill(folder, 3650) / backfill(folder, 365)
        print(f"A backfill sent newest first: ten times the days cost {ratio:.1f} times as much.")
        for count, days in zip(sizes[::2], sizes[1::2], strict=True):
            aging(folder, count, days)
