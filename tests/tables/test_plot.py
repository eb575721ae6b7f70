import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import streamgain
from tests.hours import ZONE, on_a_clock

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def drawn(ax):
    return {line.get_label(): pd.Series(line.get_ydata(), line.get_xdata()) for line in ax.lines}


def read_back(table):
    return pd.read_csv(io.StringIO(table.to_csv(index=False)))


def in_utc(table):
    return table.assign(time=table["time"].dt.tz_convert("UTC"))


def shuffled(table):
    return table.sample(frac=1, random_state=0)


def as_nixtla(table):
    return table.rename(columns={"series": "unique_id", "time": "ds", "load": "y"})


def test_a_forecast_is_plotted_after_its_history(table):
    last = table.iloc[:, 0].dt.date == table.iloc[-1, 0].date()
    table = table.assign(load=table["load"].mask(last))
    rows = streamgain.forecast(table, target="a")
    forecast, load = streamgain.plot(rows, table).lines
    np.testing.assert_array_equal(forecast.get_ydata(), rows["forecast"])
    assert load.get_ydata()[-1] == table.query("series == 'a'")["load"].dropna().iloc[-1]


def test_a_young_series_is_replayed_whole_and_plotted_from_its_second_day(table):
    own = table[table["series"] == table["series"].iloc[0]].dropna()
    rows, first_day = streamgain.backtest(own), 24 if "time" in own else 1
    assert len(rows) == len(own)
    assert (
        streamgain.plot(rows).lines[0].get_ydata().tolist() == rows["forecast"][first_day:].tolist()
    )
    with pytest.raises(ValueError, match="rows first"):
        streamgain.plot(own, rows)


@pytest.mark.parametrize("of_rows", [shuffled, read_back, as_nixtla])
@pytest.mark.parametrize(
    "of_history", [in_utc, read_back, shuffled, as_nixtla, lambda table: read_back(in_utc(table))]
)
def test_the_history_is_drawn_on_the_rows_clock_and_at_their_step(of_rows, of_history):
    table = on_a_clock("2024-10-25", 14, every="30min").query("series == 'a'")
    times = pd.date_range("2024-11-08", periods=24, freq="h", tz=ZONE)
    rows = pd.DataFrame({"series": "a", "time": times, "forecast": range(24), "low": 0, "high": 30})
    lines = drawn(streamgain.plot(of_rows(rows), of_history(table)))
    wanted = table.set_index("time")["load"].resample("h").mean()["2024-11-05":].tz_localize(None)
    assert lines["load"].to_dict() == pytest.approx(wanted.to_dict())
    assert list(lines["forecast"].items()) == list(
        zip(times.tz_localize(None), range(24), strict=True)
    )


@pytest.mark.parametrize("change", [shuffled, read_back])
def test_a_backtest_is_drawn_with_its_rival_from_its_second_day(table, change):
    name = r"$\theirs$"
    rows = streamgain.backtest(table.assign(**{name: table["load"] + 1}), target="a", rival=name)
    ax, days = streamgain.plot(change(rows)), rows.iloc[:, 1].dt.date
    ax.figure.canvas.draw()
    for label in ("forecast", "load", name):
        assert drawn(ax)[label].tolist() == pytest.approx(rows[label][days > days[0]].tolist())
