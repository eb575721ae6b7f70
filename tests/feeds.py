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
from streamgain import Feed, read_load
from streamgain._live import copies
from streamgain._live.messages import encode
from tests import hours
from tests.streams import zone

HISTORY = pd.concat([zone(name, i, days=200) for i, name in enumerate(["north", "south", "east"])])
HISTORY = HISTORY.round({"load": 3, "temperature": 3})
DELETED = 7  # In the kill tests, a reading whose id is a multiple is deleted at once.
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


def back_up_and_check(folder, answers):
    """A backup, taken now, has each reading that was acknowledged and that no message deletes."""
    copies.back_up(folder / "feed.db", folder / "copy.db")
    table = copies.readings(folder / "copy.db")
    stamp = table.columns[0]
    wanted = {
        (a["series"], pd.Timestamp(a[stamp]))
        for a in answers
        if "learned" in a and a["id"] % DELETED
    }
    assert wanted <= set(zip(table["series"], table[stamp], strict=True))


def killed_over_pipes(folder, messages, kills, rng, *flags):
    """The answers of a feed that is killed again and again, and sent what it did not answer."""
    answers = []
    for left in range(kills, -1, -1):
        share = 2 * (len(messages) - len(answers)) // (left + 1)
        with live(folder, *flags) as process:
            writer = send(process, messages[len(answers) :], pause=1e-4 * bool(left))
            output = b""
            if left:
                if rng.random() < 0.8:  # Else it dies while it starts, or refits.
                    output = b"".join(process.stdout.readline() for _ in range(1 + share // 8))
                time.sleep(rng.uniform(0, 0.02 if output else 4))
                process.kill()
            answers += map(json.loads, (output + process.stdout.read()).split(b"\n")[:-1])
            writer.join()
        if answers:
            back_up_and_check(folder, answers)
    return answers


def following(process):
    """What the feed says before it follows its topic."""
    lines = []
    while not (line := process.stderr.readline()).startswith(b"Following"):
        assert line, lines
        lines.append(line)
    return b"".join(lines).decode()


def killed_over_mqtt(folder, messages, kills, rng, *flags):
    """The same with the broker's own redelivery, and the broker restarted at every third kill."""
    answers, share = {}, len(messages) // (kills + 1) + 1
    with Broker(folder) as broker, Meters(broker.port) as meters:
        for turn in range(kills + 1):
            with live(folder, "--mqtt", f"mqtt://127.0.0.1:{broker.port}", *flags) as process:
                following(process)
                for message in messages[turn * share : (turn + 1) * share]:
                    meters.send(message)
                while len(answers) < (len(messages) if turn == kills else turn * share + 1):
                    answer = meters.receive()
                    if answer["id"] >= messages[0]["id"]:
                        assert answers.setdefault(answer["id"], answer) == answer
                if turn % 3 == 1:
                    broker.__exit__()
                    broker.__enter__()
                    following(process)
                if turn % 3 == 2:
                    back_up_and_check(folder, answers.values())
                time.sleep(rng.uniform(0, 0.02))
    return [answers[i] for i in sorted(answers)]


def kept_up(killed, folder, every, series, steps, kills, rng):
    """The answers of a killed feed and of a calm one, with deletes, and a refit half way."""
    history, messages = HISTORY, rounds(series, steps)
    if every != "1d":
        history = hours.on_a_clock("2020-07-01", 18).assign(
            time=lambda t: t["time"].dt.tz_localize(None)
        )
        start = pd.Timestamp("2020-07-19")
        for message in messages:
            message["time"] = (start + (pd.Timestamp(message.pop("date")) - start) / 24).isoformat()
    for message in [m for m in messages if "load" in m and not m["id"] % DELETED][::-1]:
        deletion = asking(message) | {"delete": True, "id": message["id"] + 0.5}
        messages.insert(message["id"] + 1, deletion)
    found, wanted, half = [], [], len(messages) // 2
    fewer = history[history["series"] != history["series"].iloc[-1]]
    for part, table, flags in (
        (messages[:half], history, ()),
        (messages[half:], fewer, ["--refit"]),
    ):
        table.to_csv(folder / "history.csv", index=False)
        found += killed(folder, part, kills // 2, rng, "--every", every, *flags)
        table = read_load(folder / "history.csv", every=every)
        with Feed(folder / "undisturbed.db", table) as feed:
            if flags:
                feed.refit(table)
            wanted += feed.answer_many(part)
    assert any("deleted" in answer for answer in wanted) and not any("error" in a for a in wanted)
    return found, wanted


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
FIELDS = ["series", "date", "temperature", "load", "revision", "id", "days", "delete"]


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
                assert (
                    len({"error", "learned", "deleted", "forecast", "forecasts"} & set(answer)) == 1
                )
                assert json.loads(encode(answer)) == answer
                counts["error" not in answer] += 1
        feed.status()
    return counts
