"""The files in stored/, and how to go on from them as their release did."""

import gzip
import itertools
import json
from pathlib import Path
from unittest import mock

import pytest

from tests.streams import rmse

STORED = Path(__file__).with_name("stored")


def sequel(name):
    """What the release went on to give, from the file of this name."""
    return json.loads((STORED / f"{name}.json").read_text())


def unpack(name, path):
    Path(path).write_bytes(gzip.decompress((STORED / f"{name}.db.gz").read_bytes()))


def days_in(follows):
    """The steps of each day, with their loads. `follows` has a list for each column."""
    steps = [dict(zip(follows, row, strict=True)) for row in zip(*follows.values(), strict=True)]
    stamp = "date" if "date" in follows else "time"
    return [list(day) for _, day in itertools.groupby(steps, lambda step: step[stamp][:10])]


def known_ahead(step):
    """A step without its load, and without its temperature if it has a forecast of that."""
    unknown = {"load", "temperature"} if "temperature_forecast" in step else {"load"}
    return {name: value for name, value in step.items() if name not in unknown}


def by_forecaster(model, follows):
    """Each day is forecast, and then learned."""
    rows = []
    for day in days_in(follows):
        rows += model.forecast([known_ahead(step) for step in day])
        for step in day:
            load = step.pop("load")
            model.learn_one(step, load)
    return [row["forecast"] for row in rows]


def by_messages(answer, series, follows):
    """The same from a function that answers the feed's messages."""
    rows, several = [], "days" if "date" in follows else "times"
    for day in days_in(follows):
        rows += answer({"series": series, several: list(map(known_ahead, day))})["forecasts"]
        assert all(answer({"series": series} | step)["learned"] for step in day)
    return [row["forecast"] for row in rows]


def assert_as_good(forecasts, released, loads):
    """Whatever model opens a file must keep what was learned, and so lose at most a tenth."""
    assert rmse(forecasts, loads) <= 1.1 * rmse(released, loads)


def near(released):
    """An answer as the release gave it, but for a forecast and bounds within 1.5 intervals' widths.

    Another model's test may pick otherwise, so the model and the p-value need only be there.
    """
    if "forecast" not in released:
        return released
    width = 1.5 * (released["high"] - released["low"])
    numbers = {key: pytest.approx(released[key], abs=width) for key in ("forecast", "low", "high")}
    return released | numbers | dict.fromkeys(released.keys() & {"model", "p_value"}, mock.ANY)
