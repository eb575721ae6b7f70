"""However a file is cut into mornings, the state holds what one reading of it gives."""

import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from streamgain import read_load
from streamgain._live import copies
from tests.daily.mornings import contents, stored
from tests.reader import home, test_publishers
from tests.reader.test_publishers import HALVES

START, END = pd.Timestamp("2024-05-13"), pd.Timestamp("2024-05-17 00:15")
QUARTER = pd.Timedelta("15min")
FORMS = test_publishers.test_it_gives_the_homes_net_load.pytestmark[0].args[1]


def lines_between(publisher, first, end, monkeypatch):
    """The publisher's file of the readings that start in a span. It is None if there are none."""
    written = []

    def rows(table, *forms, **options):
        own = table[(first <= table.index) & (table.index < end)]
        written.append(len(own))
        return home.rows(own, *forms, **options)

    days = HALVES.index.normalize()
    with monkeypatch.context() as patch:
        patch.setattr(test_publishers, "rows", rows)
        if publisher is test_publishers.ausgrid:  # A day is one row.
            if not (wanted := (first <= days) & (days < end)).any():
                return None
            patch.setattr(test_publishers, "HALVES", HALVES[wanted])
            written.append(1)
        lines, _ = publisher()
    return lines if any(written) else None


def ends_of_mornings(rng):
    """Some mornings have a quarter hour's readings, and some those of days."""
    quarters = np.cumsum(rng.choice([1, 1, 2, 4, 4, 13, 40, 96, 150], 100))
    return [*(end for end in START + quarters * QUARTER if end < END), END]


def assert_part_of(whole, name):
    found = stored(name)
    assert found.index.isin(whole.index).all()
    np.testing.assert_allclose(found, whole[found.index], atol=1e-6)
    return len(found)


@pytest.mark.parametrize("option", [("daily", "sum"), ("every", "1h")], ids=["days", "hours"])
@pytest.mark.parametrize("publisher", FORMS)
def test_a_publishers_file_in_mornings_of_any_length(run, monkeypatch, publisher, option):
    rng = np.random.default_rng(zlib.crc32(f"{publisher.__name__}{option}".encode()))
    Path("whole.csv").write_text("\n".join([*publisher()[0], ""]), encoding="utf-8")
    table = read_load("whole.csv", quiet=True, **dict([option])).dropna(subset="load")
    whole, name, first = table.set_index(table.columns[0])["load"], table["series"].iloc[0], START
    for end in ends_of_mornings(rng):
        if (lines := lines_between(publisher, first, end, monkeypatch)) is None:
            continue
        before = contents()
        result = run(lines, f"--{option[0]}", option[1], "--days", "1")
        if result.code:  # Only a first file may be too short, and its readings come again.
            assert (before, contents()) == (None, None), result.err
            continue
        first = end
        assert set(copies.readings("feed.db")["series"]) <= {name}
        assert_part_of(whole, name)
    assert assert_part_of(whole, name) == len(whole)


@pytest.mark.parametrize("zone", [[], ["--timezone", "Europe/Berlin"]])
@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%Y-%m-%dT%H:%M%z"])
@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_a_change_of_the_clocks_a_reading_at_a_time(run, day, counts, form, zone):
    change = pd.Timestamp(day, tz="Europe/Berlin")
    times = pd.date_range(change - pd.Timedelta(days=5), periods=24 * 7, freq="h")
    use = np.random.default_rng(0).uniform(1, 2, len(times)).round(2)
    values = (900 + use.cumsum()).round(2) if counts else use
    table = pd.DataFrame({"Time": times.strftime(form), "kWh": values})
    flags = "--every", "1h", "--days", "1", *zone
    assert run(table, *flags, state="whole.db").code == 0
    for rows in np.split(np.arange(len(table)), range(120, 127)):
        result = run(table.iloc[rows], *flags)
        assert result.code == 0, result.err
    pd.testing.assert_series_equal(stored(), stored(state="whole.db"))


def test_a_days_temperature_is_of_all_its_hours_in_whichever_file(run):
    rng, hours = np.random.default_rng(0), pd.date_range("2025-03-01", periods=24 * 9, freq="h")
    load = pd.DataFrame({"Time": hours, "Load (kW)": rng.uniform(1, 2, len(hours)).round(2)})
    weather = pd.DataFrame({"Time": hours, "Temperature": rng.uniform(1, 9, len(hours)).round(1)})
    for i, rows in enumerate(np.split(np.arange(len(hours)), range(24 * 5 + 6, 24 * 9, 24))):
        weather.iloc[rows].to_csv(f"weather-{i}.csv", index=False)
        assert run(load.iloc[rows], "--temperature", f"weather-{i}.csv").code == 0
    for table, title, column in ((load, "Load (kW)", "load"), (weather, *["temperature"] * 2)):
        days = table.rename(columns={"Temperature": title}).resample("D", on="Time")[title].mean()
        np.testing.assert_allclose(stored(column=column), days)
