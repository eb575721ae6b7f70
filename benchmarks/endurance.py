"""The feed's kill and fuzz tests at full length. It takes about twenty minutes.

python -m benchmarks.endurance [pipes] [mqtt] [fuzz]
"""

import itertools
import random
import sys
import tempfile
import time
from pathlib import Path

from tests import feeds


def kill(run, folder):
    messages = feeds.rounds(99, 150)
    same = run(folder, messages, 100, random.Random(1)) == feeds.undisturbed(folder, messages)
    print(f"{run.__name__}: 100 kills, {len(messages):,} messages, answers as undisturbed: {same}")


def fuzz(folder):
    end = time.monotonic() + 600
    counts = feeds.fuzzed(folder, itertools.takewhile(end.__gt__, iter(time.monotonic, None)))
    print("Ten minutes of odd lines: {:,} errors, {:,} answers, no crash".format(*counts))


if __name__ == "__main__":
    parts = {
        "pipes": lambda folder: kill(feeds.killed_over_pipes, folder),
        "mqtt": lambda folder: kill(feeds.killed_over_mqtt, folder),
        "fuzz": fuzz,
    }
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))
