"""What the live feed costs with durable writes, beside a step of river's BLR.

python -m benchmarks.feed days | hours | http
"""

import datetime
import json
import resource
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import run
from benchmarks.timing import blr_step
from streamgain import Feed, datasets
from tests import feeds, serving

START, RNG, PEER = datetime.datetime(2009, 1, 1), np.random.default_rng(0), blr_step(16)
LATE = 7 * 24


def line(series, day, **load):
    date = datetime.date(2009, 1, 1) + datetime.timedelta(day)
    message = {"series": f"meter {series}", "date": str(date), "temperature": 35.0 + day % 7}
    return f"{json.dumps(message | load)}\n".encode()


def start(folder, name):
    command = [sys.executable, "-m", "streamgain", "live", "--history", "history.csv"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([*command, "--state", name, "--country", "US"], cwd=folder, **pipes)


def exchange(feed, lines):
    """The seconds until every line has its answer."""

    def send():
        feed.stdin.write(text)
        feed.stdin.flush()

    text, began = b"".join(lines), time.perf_counter()
    threading.Thread(target=send).start()
    assert not any(b'"error"' in feed.stdout.readline() for _ in lines)
    return time.perf_counter() - began


def first_answer(folder, name):
    with start(folder, name) as feed:
        return exchange(feed, [line(0, 100)])


def days(count: int = 10_000, days: int = 8):
    """Through a pipe, each day sends each series' reading and then a request, in a random order."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        datasets.gefcom2012().to_csv(Path(folder, "history.csv"), index=False)
        first_answer(folder, "empty.db")
        with start(folder, "full.db") as feed:
            exchange(feed, [line(0, 0)])
            for day in range(days):
                lines = [line(i, day, load=RNG.normal(100, 3)) for i in RNG.permutation(count)]
                lines += [line(i, day + 1) for i in RNG.permutation(count)]
                steps = [PEER() for _ in range(5)]
                seconds = exchange(feed, lines) / len(lines)
                ratio = seconds / np.median(steps + [PEER() for _ in range(5)])
                print(f"day {day + 1}: {1e6 * seconds:.0f} µs a message, {ratio:.1f} × BLR")
            lone = [exchange(feed, [line(i, days, load=100.0)]) for i in range(min(count, 200))]
            print(f"A lone reading is answered in {1e3 * np.median(lone):.1f} ms.")
        print(f"Peak memory: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3:.0f} MB")
        print(f"State file: {Path(folder, 'full.db').stat().st_size / count / 1e3:.1f} KB a series")
        times = [[first_answer(folder, name) for name in ("full.db", "empty.db")] for _ in range(5)]
        print("First answer: {:.2f} s, and {:.2f} s with no series".format(*np.median(times, 0)))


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


def hours(count: int = 30, days: int = 30):
    """Each hour's readings come as one batch. Each midnight, every series asks for 24 hours."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        ratio = backfill(folder, 3650) / backfill(folder, 365)
        print(f"A backfill sent newest first: ten times the days cost {ratio:.1f} times as much.")
        aging(folder, count, days)


def http():
    """Over HTTP and through a pipe, in turns. Each message waits for the last one's answer."""
    with tempfile.TemporaryDirectory(dir=".") as name:
        for folder in (piped := Path(name, "pipe"), served := Path(name, "http")):
            folder.mkdir()
        with (
            feeds.live(piped) as process,
            serving.serving(served) as (_, port),
            serving.connected(port) as link,
            open(process.stdout.fileno(), "rb", closefd=False) as answers,
        ):

            def by_pipe(batch):
                process.stdin.write("".join(f"{json.dumps(each)}\n" for each in batch).encode())
                return [json.loads(answers.readline()) for _ in batch]

            def by_http(batch):
                return serving.ask(link, body=batch)[1]

            for size, count in ((1, 300), (200, 30)):
                series = [feeds.readings(f"{size} {i}", count, i) for i in range(size)]
                times = []
                for batch in zip(*series, strict=True):
                    for send in (by_pipe, by_http):
                        began = time.perf_counter()
                        assert all(answer["learned"] for answer in send(batch))
                        times.append((time.perf_counter() - began) / size)
                pipe, http = np.median(np.reshape(times, (-1, 2)), axis=0)
                print(
                    f"{size} at a time: {1e6 * http:,.0f} µs a reading over HTTP,",
                    f"{http / pipe:.2f} times the pipe's.",
                )


if __name__ == "__main__":
    run(__doc__, days, hours, http)
