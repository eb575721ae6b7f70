"""A day's round of `streamgain live` on many series, with durable writes, beside river's BLR.

    python -m benchmarks.feed [SERIES] [DAYS]

Each day sends every series' reading, and then a request for each forecast, in a random order.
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

from benchmarks.timing import blr_step
from streamgain import datasets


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


def main(count=100_000, days=8):
    rng, peer = np.random.default_rng(0), blr_step(16)
    with tempfile.TemporaryDirectory(dir=".") as folder:
        datasets.gefcom2012().to_csv(Path(folder, "history.csv"), index=False)
        first_answer(folder, "empty.db")
        with start(folder, "full.db") as feed:
            exchange(feed, [line(0, 0)])
            for day in range(days):
                lines = [line(i, day, load=rng.normal(100, 3)) for i in rng.permutation(count)]
                lines += [line(i, day + 1) for i in rng.permutation(count)]
                steps = [peer() for _ in range(5)]
                seconds = exchange(feed, lines) / len(lines)
                ratio = seconds / np.median(steps + [peer() for _ in range(5)])
                print(f"day {day + 1}: {1e6 * seconds:.0f} µs a message, {ratio:.1f} × BLR")
            lone = [exchange(feed, [line(i, days, load=100.0)]) for i in range(min(count, 200))]
            print(f"A lone reading is answered in {1e3 * np.median(lone):.1f} ms.")
        print(f"Peak memory: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3:.0f} MB")
        print(f"State file: {Path(folder, 'full.db').stat().st_size / count / 1e3:.1f} KB a series")
        times = [[first_answer(folder, name) for name in ("full.db", "empty.db")] for _ in range(5)]
        print("First answer: {:.2f} s, and {:.2f} s with no series".format(*np.median(times, 0)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
