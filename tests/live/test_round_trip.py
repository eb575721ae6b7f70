"""What a feed exports is read back exactly, and a refit on it changes no reading."""

import numpy as np
import pandas as pd
import pytest

from streamgain import Feed, read_load
from streamgain._cli import output
from streamgain._live import copies

NAMES = [
    "007",
    "7",
    "a ",
    " a",
    "NA",
    "=1+1",
    "'=x",
    "a,b",
    'q"',
    "x;y",
    "two\nlines",
    "cr\r",
    "Total",
]
NAMES += ["temperature", "2024-01-01", '="7"', "é", "1.0", "export"]


def messages(rng, every, zone):
    """Some series are whole, some have gaps, and some only a step now and then."""
    stamp, found = "date" if every == "1d" else "time", []
    names = ["whole", *rng.choice(NAMES, 5, replace=False).tolist(), *["a\0b"] * rng.integers(2)]
    start = pd.Timestamp("2024-10-15") + pd.Timedelta(hours=int(every != "1d"))
    times = pd.date_range(
        start, start + pd.Timedelta(days=25), freq=every.replace("d", "D"), tz=zone
    )
    for name in names:
        kept = (
            times if name == "whole" else times[:: rng.choice([1, 2, 6])][: rng.choice([1, 2, 999])]
        )
        for time in kept[:-1][rng.random(len(kept) - 1) < 0.97].append(kept[-1:]):
            message = {"series": name, stamp: time.isoformat()[: 10 if every == "1d" else None]}
            message["load"] = (
                rng.normal(1, 0.3) * 10.0 ** rng.integers(-7, 18)
                if name != "whole"
                else rng.random()
            )
            found.append(message | {"temperature": rng.choice([None, rng.normal(10, 3)])})
    found[3]["irradiance_forecast"] = 0.1 + 0.2
    return found


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("every", "zone"), [("1d", None), ("1h", None), ("30min", "Europe/Paris")])
def test_an_export_reads_back_exactly(cli, monkeypatch, seed, every, zone):
    with Feed("feed.db", every=every, timezone=zone) as feed:
        sent = messages(np.random.default_rng(seed), every, zone)
        assert all(answer["learned"] for answer in feed.answer_many(sent))
        before = feed.readings()
    cli("export", "--state", "feed.db", "--out", "readings.csv")
    found = read_load("readings.csv", every=every, timezone=zone, quiet=True)
    assert str(found.dtypes) == str(before.dtypes)  # pandas 2 has two classes for one zone.
    pd.testing.assert_frame_equal(found.astype(before.dtypes), before, check_exact=True)
    with open("nothing", "w+") as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        result = cli("live", "--state", "feed.db", "--history", "readings.csv", "--refit")
    assert result.code == 0, result.err
    pd.testing.assert_frame_equal(copies.readings("feed.db"), before, check_exact=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-10] + "\n", "cells under a header"),
        (lambda text: text + "soon,a,1.0,2.0\n", "soon"),
    ],
)
def test_a_damaged_export_is_still_refused(tmp_path, change, cause):
    times = pd.date_range("2024-01-01", periods=300, freq="h")
    table = pd.DataFrame({"time": times, "series": "a", "load": 1.125, "temperature": 10.12345})
    table.loc[5, "temperature"] = None
    with open(tmp_path / "a.csv", "wb") as file:
        output.write_csv(table, file)
    (tmp_path / "a.csv").write_text(change((tmp_path / "a.csv").read_text()))
    with pytest.raises(ValueError, match=cause):
        read_load(tmp_path / "a.csv", every="1h")
