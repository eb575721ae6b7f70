"""The five parts of a forecast, and what it would be in other weather."""

import numpy as np
import pandas as pd
import pytest

from streamgain import forecast, plot

PARTS = ["usual", "calendar", "weather", "sun", "recent"]


def site(end="2024-04-10", every="1d", **last):
    """It heats, rests on days off, and has panels. The last day has only its usual weather."""
    times = pd.date_range("2023-01-01", f"{end} 23:00", freq=every.replace("d", "D"))
    rng, day = np.random.default_rng(0), (times - times[0]).days
    degrees = 8 + 3 * rng.normal(size=day[-1] + 1)[day]
    height = 1.0 if every == "1d" else np.sin((times.hour - 6) / 12 * np.pi).to_numpy().clip(0)
    clear = rng.uniform(0.2, 1, day[-1] + 1)[day]
    coming = day == day[-1]
    degrees[coming], clear[coming] = last.get("degrees", 8), last.get("clear", 0.6)
    holidays = "01-01 01-02 01-15 01-16 02-19 02-20 05-27 05-29 06-19 07-04 09-04 11-23 12-25"
    off = (times.day_of_week > 4) | times.strftime("%m-%d").isin(holidays.split())
    load = 100 - 30 * off + 3 * (8 - degrees) - 30 * (clear - 0.6) * height
    load += rng.normal(size=len(times)) + last.get("rise", 0) * (day >= day[-1] - 3)
    columns = {"date" if every == "1d" else "time": times, "load": np.where(coming, np.nan, load)}
    return pd.DataFrame(columns).assign(temperature=degrees, irradiance=600 * clear * height)


@pytest.mark.parametrize("every", ["1d", "1h"])
@pytest.mark.parametrize(
    ("change", "part", "size"),
    [
        ({"degrees": 2}, "weather", 18),
        ({"end": "2024-04-13"}, "calendar", -30),
        ({"end": "2024-05-27"}, "calendar", -30),
        ({"clear": 1.0}, "sun", -12),
        ({"rise": 25, "end": "2024-04-11"}, "recent", 20),
    ],
)
def test_each_cause_moves_its_own_part(every, change, part, size):
    rows = forecast(site(every=every, **change), country="US", explain=True)
    np.testing.assert_allclose(rows[PARTS].sum(axis=1), rows["forecast"])
    found = rows[PARTS].iloc[len(rows) // 2]
    assert found["usual"] == pytest.approx(100, abs=6)
    assert found[part] == pytest.approx(size, rel=0.35)
    assert (found.drop(["usual", part]).abs() < abs(size) / 3).all()


def test_a_totals_parts_are_its_members_and_can_be_drawn():
    table = pd.concat([site().assign(series="a"), site(degrees=0).assign(series="b")])
    sites = pd.DataFrame({"series": ["c"], "expected_load": [40]})
    rows = forecast(table, totals=True, sites=sites, explain=True)
    np.testing.assert_allclose(rows[PARTS][:3].sum(), rows[PARTS].iloc[3])
    np.testing.assert_allclose(rows[PARTS].sum(axis=1), rows["forecast"])
    np.testing.assert_array_equal(rows["low"], forecast(table, totals=True, sites=sites)["low"])
    bars = {bar.get_label(): bar.datavalues[0] for bar in plot(rows).containers}
    assert bars == pytest.approx(dict(rows[PARTS[1:]].iloc[3]))


def test_warmer_is_other_weather_on_the_coming_steps():
    colder = forecast(site(), warmer=-5)
    pd.testing.assert_frame_equal(colder, forecast(site(degrees=3)), rtol=1e-9)
    unknown = site().assign(temperature=lambda table: table["temperature"][:-1])
    usual, colder = (forecast(unknown, days=1, warmer=x)["forecast"].item() for x in (0, -5))
    assert colder - usual == pytest.approx(15, abs=4)
    with pytest.raises(ValueError, match="no temperature"):
        forecast(site()[["date", "load"]], warmer=2)
