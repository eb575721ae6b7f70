"""Intervals that are stamped at their end, over both of a year's clock changes."""

import numpy as np
import pandas as pd
import pytest

from streamgain import read_load


@pytest.mark.parametrize("zone", ["Europe/Madrid", "Europe/London", "America/New_York"])
@pytest.mark.parametrize("start", ["2025-03-07", "2025-10-24"])
@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize("form", ["new clock", "old clock", "offsets", "UTC", "twice"])
def test_each_reading_is_at_its_own_start(tmp_path, zone, start, step, form):
    starts = pd.date_range(
        start, periods=pd.Timedelta("26D") // pd.Timedelta(step), freq=step, tz=zone
    )
    loads, length = np.random.default_rng(0).uniform(5, 50, len(starts)).round(2), starts.freq
    ends = {
        "old clock": starts.tz_localize(None) + length,
        "offsets": starts + length,
        "UTC": (starts + length).tz_convert("UTC"),
    }.get(form, (starts + length).tz_localize(None))
    path = tmp_path / "load.csv"
    pd.DataFrame({"time": ends, "kWh": loads}).to_csv(path, index=False)
    files = [path] * (1 + (form == "twice"))
    table = read_load(files, every=step, timezone=zone, stamps="end", quiet=True)
    assert table["time"].tolist() == starts.tolist()
    assert table["load"].tolist() == pytest.approx(loads)


def test_offsets_alone_place_the_hour_before_the_clocks_go_forward(tmp_path):
    ends = pd.date_range("2025-03-29 01:00", periods=60, freq="h", tz="Europe/Paris")
    pd.DataFrame({"time": ends, "kWh": np.arange(60) % 7}).to_csv(tmp_path / "a.csv", index=False)
    loads = read_load(tmp_path, every="1h", stamps="end", quiet=True).set_index("time")["load"]
    night = loads["2025-03-30 00:00":"2025-03-30 03:00"].tolist()
    assert night == pytest.approx([24 % 7, 25 % 7, np.nan, 26 % 7], nan_ok=True)
