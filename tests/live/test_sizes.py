"""No message is answered with more than was reckoned, and a backlog is answered in parts."""

import io
import json

import pandas as pd
import pytest

from streamgain import Feed
from streamgain._live.messages import encode
from streamgain._live.refusal import Refusals
from streamgain._live.transports import lines, sizes
from streamgain._live.transports.stopping import Stop
from tests import feeds, hours

CLOSURES = [f"{day:%F}" for day in pd.date_range("2030-01-01", periods=2000)]


@pytest.mark.parametrize(
    "series", ["a", "é" * 1000, "\N{ELECTRIC PLUG}" * 1000], ids=["short", "long", "longest"]
)
def test_the_bound_holds_and_is_close(tmp_path, series):
    table = hours.on_a_clock("2024-01-01", 20).assign(load=lambda rows: rows["load"] * -1e-7)
    times = [{"time": f"2024-02-01T{hour:02}:00"} for hour in range(24)]
    levels = [(i + 1) / 7e7 for i in range(99)]
    stored, *messages = (
        {"series": series} | fields
        for fields in (
            {"days_off": CLOSURES[:500]},
            {"expected_load": 1e-7},
            {"times": times},
            {"times": times, "quantiles": levels},
            times[0] | {"days_off": CLOSURES},
            {"expected_load": None},
        )
    )
    with Feed(tmp_path / "feed.db", table) as feed:
        feed.answer(stored)
        bounds = list(map(sizes.Sizes(feed).of, messages))
        for bound, answer in zip(bounds, feed.answer_many(messages), strict=True):
            assert "error" not in answer and bound / 3 < len(encode(answer)) <= bound


def test_lines_that_ask_for_much_are_answered_a_part_at_a_time(tmp_path, monkeypatch):
    class Sink(list):
        def write(self, data):
            self.append(bytes(data))
            return len(data)

        def flush(self):
            pass

    monkeypatch.setattr(sizes, "PART_BYTES", 100_000)
    messages = [{"series": "a", "days_off": CLOSURES}, *[{"series": "a", "expected_load": 1}] * 20]
    messages += [[], *[{"series": "é" * 1000, "days": [{"date": d} for d in CLOSURES[:9]]}] * 20]
    source, sink = io.BytesIO("\n".join(map(json.dumps, messages)).encode()), Sink()
    with Feed(tmp_path / "feed.db", feeds.HISTORY) as feed:
        lines.follow(feed, source, sink, Stop(), Refusals())
    answers = list(map(json.loads, b"".join(sink).splitlines()))
    assert answers == feeds.undisturbed(tmp_path, messages)
    assert max(map(len, sink)) < 200_000 < sum(map(len, sink)) / 8
