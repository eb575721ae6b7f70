"""All that programs may depend on is in surface.txt. A release may add to it, and no more."""

import dataclasses
import importlib
import importlib.util
import inspect
import re
from pathlib import Path

import typer

from streamgain import Feed, LoadForecaster, read_load
from streamgain._cli.app import app
from tests import feeds
from tests.snippets import copy_examples

PINNED = Path(__file__).with_name("surface.txt")


def signature(function):
    own = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in own.parameters.values() if p.name != "self"]
    return own.replace(parameters=bare, return_annotation=own.empty)


def names(module):
    for name in module.__all__:
        thing, path = getattr(module, name), f"{module.__name__}.{name}"
        if dataclasses.is_dataclass(thing):
            fields = [f.name for f in dataclasses.fields(thing) if not f.name.startswith("_")]
            yield f"{path} has {', '.join(fields)}"
        else:
            yield f"{path}{signature(thing)}"
        for key, member in vars(thing).items() if isinstance(thing, type) else ():
            if (
                not key.startswith("_")
                and inspect.isroutine(member)
                and callable(getattr(thing, key))
            ):
                yield f"{path}.{key}{signature(getattr(thing, key))}"
            elif not key.startswith("_") and isinstance(member, property):
                yield f"{path}.{key}"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            several = "..." * (option.multiple or option.nargs == -1)
            yield f"streamgain {name} {option.opts[0]}{several}{' (needed)' * option.required}"


def fields(cli, folder):
    copy_examples(folder)
    cli("backtest", "--days", 5, "--out", "rows.csv")
    yield "backtest rows: " + Path("rows.csv").read_text().splitlines()[0]
    for name in ("forecast", "prepare"):
        yield f"{name} rows: " + cli(name, "examples/load.csv").out.splitlines()[0]
    yield "read_load columns: " + ",".join(read_load("examples/load.csv"))
    reading = feeds.readings("a", 1)[0] | {"id": 1, "revision": 1}
    row = LoadForecaster.from_history(feeds.HISTORY).forecast([reading])[0]
    yield "LoadForecaster.forecast rows: " + ",".join(row)
    ask = feeds.asking(reading)
    with Feed("feed.db", feeds.HISTORY) as feed:
        for message in (ask, reading, {"series": "a", "days": [ask]}, ask | {"load": "bad"}):
            yield f"message {','.join(message)}: {','.join(feed.answer(message))}"
        for message in (ask | {"quantiles": [0.5]}, {"series": "a", "days_off": []}):
            yield f"message {','.join(message)}: {','.join(feed.answer(message))}"
    yield "status rows: " + cli("status", "--state", "feed.db").out.splitlines()[0]
    yield "record rows: " + cli("export", "--state", "feed.db", "--forecasts").out.splitlines()[0]
    yield "period rows: " + cli("forecast", "examples/load.csv", "--per", "all").out.splitlines()[0]
    yield "peak rows: " + cli("forecast", "examples/load.csv", "--peaks").out.splitlines()[0]


def current(pinned):
    """The lines in force. A signature that has grown is pinned again, below the one it keeps."""
    latest = {}
    for line in pinned:
        if line.startswith("message "):  # An answer may gain fields.
            name, _, answer = line.partition(": ")
            assert set(latest.get(name, line).partition(": ")[2].split(",")) <= {*answer.split(",")}
            latest[name] = line
            continue
        if line.startswith("streamgain "):  # A flag may become optional, or take several values.
            name = re.sub(r"\.\.\.| \(needed\)", "", line)
            was = latest.get(name, line)
            assert ("..." in was) <= ("..." in line) and ("needed" in was) >= ("needed" in line)
            latest[name] = line
            continue
        if " rows: " in line or " has " in line:  # Columns may be added after the others.
            name = re.split(": | has ", line)[0]
            assert f"{line},".startswith(f"{latest.get(name, line)},"), (
                f"{name} have lost or moved a column"
            )
            latest[name] = line
            continue
        name, _, now = line.partition("(") if re.match(r"[\w.]+\(", line) else (line, "", "")
        before = re.findall(r"([\w*]+=?)[^,]*", latest.get(name, "").partition("(")[2])
        after = re.findall(r"([\w*]+=?)[^,]*", now)
        after = [p[:-1] if p[-1] == "=" and p[:-1] in before else p for p in after]  # New defaults.
        kept = [parameter for parameter in after if parameter in before]
        assert kept == before, f"{name} has lost or moved a parameter"
        if before:
            added = [p for p in after if p not in (*before, "*")]
            assert all(
                p[-1] == "=" and any("*" in q for q in after[: after.index(p)]) for p in added
            ), name
        latest[name] = line
    return list(latest.values())


def test_the_public_surface_is_as_pinned(cli, tmp_path):
    pinned = PINNED.read_text().splitlines()
    modules = ["streamgain", "streamgain.datasets", "streamgain.paper", "streamgain.spark"]
    if not importlib.util.find_spec("pyspark"):
        absent = modules.pop()
        pinned = [line for line in pinned if not line.startswith(absent)]
    found = [line for module in modules for line in names(importlib.import_module(module))]
    found += [*flags(), *fields(cli, tmp_path)]
    assert sorted(found) == sorted(current(pinned))
