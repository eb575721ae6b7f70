"""Messages for a feed, and ways to abuse one. benchmarks.endurance runs these at full length."""

import contextlib
import json
import os
import random
import subprocess
import sys
import threading
import time
from unittest import mock

import pandas as pd
import pytest

from examples.support.broker import Broker, Meters
from streamgain import Feed
from streamgain._live.messages import encode
from tests.streams import zone

HISTORY = pd.concat([zone(name, i, days=200) for i, name in enumerate(["north", "south", "east"])])
HISTORY = HISTORY.round({"load": 3, "temperature": 3})
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def readings(name, days, seed=5):
    return zone(name, seed, "2020-07-19", days).astype({"date": str}).to_dict("records")


def asking(reading):
    return {key: value for key, value in reading.items() if key != "load"}


def rounds(series, days):
    """Each day's request and reading for some series, and the last day's request alone."""
    columns = [
        readings(name, days, i) for i, name in enumerate(["north", *map(str, range(series))])
    ]
    messages = [m for day in zip(*columns, strict=True) for r in day for m in (asking(r), r)]
    return [message | {"id": i} for i, message in enumerate(messages)]


def close_to(answer):
    return {k: pytest.approx(v) if isinstance(v, float) else v for k, v in answer.items()}


def as_released(answer):
    """Version 1 files recorded the p-value at ρ = 0, which was no valid test."""
    return close_to(answer) | ({"p_value": mock.ANY} if "p_value" in answer else {})


def undisturbed(folder, messages):
    with Feed(folder / "undisturbed.db", HISTORY) as feed:
        return feed.answer_many(messages)


@contextlib.contextmanager
def live(folder, *flags, **options):
    if not (folder / "history.csv").exists():
        HISTORY.to_csv(folder / "history.csv", index=False)
    command = [sys.executable, "-m", "streamgain", "live", "--history", "history.csv"]
    command += ["--state", "feed.db", *flags]
    with subprocess.Popen(command, cwd=folder, bufsize=0, **PIPES, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def send(process, messages, pause=0.0):
    def write():
        with contextlib.suppress(OSError, ValueError):
            for message in messages:
                process.stdin.write(f"{json.dumps(message)}\n".encode())
                time.sleep(pause)
            process.stdin.close()

    thread = threading.Thread(target=write)
    thread.start()
    return thread


def killed_over_pipes(folder, messages, kills, rng):
    """The answers of a feed that is killed again and again, and sent what it did not answer."""
    answers = []
    for left in range(kills, -1, -1):
        with live(folder) as process:
            writer = send(process, messages[len(answers) :], pause=1e-4 * bool(left))
            output = b""
            if left:
                if rng.random() < 0.9:  # Else it dies while it starts.
                    output = process.stdout.readline()
                time.sleep(rng.uniform(0, 0.02 if output else 3))
                process.kill()
            answers += map(json.loads, (output + process.stdout.read()).split(b"\n")[:-1])
            writer.join()
    return answers


def following(process):
    lines = []
    while not (line := process.stderr.readline()).startswith(b"Following"):
        assert line, lines
        lines.append(line)


def killed_over_mqtt(folder, messages, kills, rng):
    """The same with the broker's own redelivery, and the broker restarted at every third kill."""
    answers, share = {}, len(messages) // (kills + 1) + 1
    with Broker(folder) as broker, Meters(broker.port) as meters:
        for turn in range(kills + 1):
            with live(folder, "--mqtt", f"mqtt://127.0.0.1:{broker.port}") as process:
                following(process)
                for message in messages[turn * share : (turn + 1) * share]:
                    meters.send(message)
                while len(answers) < (len(messages) if turn == kills else turn * share + 1):
                    answer = meters.receive()
                    assert answers.setdefault(answer["id"], answer) == answer
                if turn % 3 == 1:
                    broker.__exit__()
                    broker.__enter__()
                    following(process)
                time.sleep(rng.uniform(0, 0.02))
    return [answers[i] for i in sorted(answers)]


ODD = [None, True, -1, 0, 1e308, -1e100, 1e-320, 10**400, float("nan"), "", "\ud800", "\0", "1"]
ODD += [
    [],
    {},
    [[]],
    [{}],
    "9999-12-31",
    "0002-01-01",
    "2020-02-30",
    "２０２０-01-01",
    "'; --",
    2.5,
]
FIELDS = ["series", "date", "temperature", "load", "revision", "id", "days"]


def odd_line(rng, pool):
    message = rng.choice(pool) | {"series": rng.choice(["north", str(rng.randrange(2000))])}
    if rng.random() < 0.2:
        message = {
            "series": message["series"],
            "days": [asking(message) for _ in rng.choice(["1", "12"])],
        }
    for _ in range(rng.choice([0, 1, 1, 2])):
        part = (
            rng.choice([message, *message["days"]])
            if type(message.get("days")) is list
            else message
        )
        if type(part) is dict:
            part[rng.choice(FIELDS)] = json.loads(json.dumps(rng.choice(ODD)))
    line = bytearray(json.dumps(message).encode())
    for _ in range(rng.choice([0, 0, 1, 3])):
        at, piece = rng.randrange(len(line) + 1), rng.choice([b"[" * 3000, b"9" * 5000, *[b""] * 9])
        line[at : at + rng.choice([0, 1, 5])] = piece or rng.randbytes(rng.randrange(3))
    return bytes(line)


def fuzzed(folder, batches):
    """How many odd lines got an error, and how many an answer. Each must get one or the other."""
    rng, pool, counts = random.Random(0), rounds(0, 60), [0, 0]
    with Feed(os.path.join(folder, "fuzzed.db"), HISTORY) as feed:
        for _ in batches:
            lines = [odd_line(rng, pool) for _ in range(500)]
            for _, answer in zip(lines, feed.answer_many(lines), strict=True):
                assert len({"error", "learned", "forecast", "forecasts"} & set(answer)) == 1
                assert json.loads(encode(answer)) == answer
                counts["error" not in answer] += 1
        feed.status()
    return counts
