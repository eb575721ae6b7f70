"""The feed's kill and fuzz tests at full length. It takes about twenty-five minutes.

python -m benchmarks.endurance [pipes] [mqtt] [http] [fuzz]
"""

import itertools
import random
import sys
import tempfile
import time
from pathlib import Path

from tests import feeds, serving


def kill(run, folder):
    for every in ("1d", "1h"):
        (folder / every).mkdir()
        found, wanted = feeds.kept_up(run, folder / every, every, 49, 150, 50, random.Random(1))
        said = f"50 kills, {len(wanted):,} messages, answers as undisturbed: {found == wanted}"
        print(f"{run.__name__}, {every}: {said}")


def http(folder):
    answered, lost = serving.killed_over_http(folder, 30, random.Random(1))
    print(f"HTTP: 30 kills and 8 clients. Of {answered:,} answered readings, {lost} were lost.")


def fuzz(folder):
    end = time.monotonic() + 600
    counts = feeds.fuzzed(folder, itertools.takewhile(end.__gt__, iter(time.monotonic, None)))
    print("Ten minutes of odd lines: {:,} errors, {:,} answers, no crash".format(*counts))


if __name__ == "__main__":
    parts = {
        "pipes": lambda folder: kill(feeds.killed_over_pipes, folder),
        "mqtt": lambda folder: kill(feeds.killed_over_mqtt, folder),
        "http": http,
        "fuzz": fuzz,
    }
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))
