"""The weather that one morning forecast is kept beside the weather that came."""

import numpy as np
import pytest

from tests.daily.mornings import morning, stored
from tests.portfolios import meters, of, stamps, unread


def with_forecast(today, day, error=3.0):
    """From a day on, the table has only a forecast of the weather, which is too warm."""
    coming = stamps(today) >= day
    twin = (today["temperature"] + error).where(coming)
    return today.assign(temperature=today["temperature"].mask(coming), temperature_forecast=twin)


@pytest.mark.parametrize("every", ["1d", "1h"])
def test_mornings_learn_what_one_table_with_both_columns_does(run, every):
    table = meters(1, 50, every=every)
    both = table.assign(
        temperature_forecast=(table["temperature"] + 3).mask(stamps(table) < "2020-02-05")
    )
    for day, back in (("2020-02-05", 99), ("2020-02-06", 1), ("2020-02-07", 1), ("2020-02-08", 1)):
        found = run(with_forecast(morning(table, day, back), day), "--every", every)
        given = morning(both, day, back)
        given["temperature"] = given["temperature"].mask(stamps(given) >= day)
        wanted = run(given, "--every", every, state="both.db")
    np.testing.assert_allclose(found.rows["forecast"], wanted.rows["forecast"])
    kept = stored(column="temperature_forecast").dropna()
    np.testing.assert_allclose(kept, stored(column="temperature")["2020-02-05":] + 3)


def test_the_latest_forecast_waits_for_a_late_or_absent_meter(run):
    table = meters(3, 50)
    two_days = unread(
        unread(unread(morning(table, "2020-02-06", 99), "m0", "2020-02-05"), "m1", "2020-02-05"),
        "m2",
        "2020-02-05",
    )
    run(with_forecast(two_days, "2020-02-05", 5.0))
    today = with_forecast(morning(table, "2020-02-06"), "2020-02-06", 1.0)
    run(unread(today, "m1")[today["series"] != "m2"])
    run(morning(table, "2020-02-07", 2))
    for name in ("m0", "m1", "m2"):
        errors = stored(name, "temperature_forecast") - of(table, name)["temperature"]
        np.testing.assert_allclose(errors.dropna(), [5.0, 1.0])


def test_a_file_of_forecasts_beside_a_measured_one_is_kept_as_forecasts(run):
    table = meters(1, 50)
    for day, back in (("2020-02-05", 99), ("2020-02-06", 1)):
        today = with_forecast(morning(table, day, back), day)
        for name, title in (("temperature", "came"), ("temperature_forecast", "coming")):
            today[["date", name]].dropna().to_csv(f"{title}.csv", index=False)
        weather = "--temperature", "came.csv", "--temperature", "coming.csv"
        assert len(run(today[["date", "series", "load"]], *weather).rows) == 1
    errors = stored(column="temperature_forecast") - stored(column="temperature")
    np.testing.assert_allclose(errors.dropna(), [3.0])
