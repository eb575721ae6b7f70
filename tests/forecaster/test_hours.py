import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import LoadForecaster
from tests import hours
from tests.hours import ZONE, day_ahead, learn, on_a_clock, rmse, steps, zone

NEW = zone("zone2", "2005-01-01", "2005-03-01")


@pytest.fixture
def model():
    return hours.model().clone()


def test_a_day_ahead_beats_yesterday_and_an_hour_ahead_beats_that(model):
    rows, loop, ahead = day_ahead(model.clone(), NEW)[24:], model, []
    for x, y in zip(steps(NEW), NEW["load"], strict=True):
        ahead.append(loop.predict_one(x))
        loop.learn_one(x, y)
    assert rmse(rows) < 0.5 * rmse(rows.assign(forecast=NEW["load"].shift(24)))
    assert rmse(rows.assign(forecast=ahead[24:])) < 0.65 * rmse(rows)
    assert 0.85 < rows["load"].between(rows["low"], rows["high"]).mean() < 0.95


def test_each_way_of_asking_agrees_and_asking_changes_nothing(model):
    before = pickle.dumps(learn(model, NEW[:500]))
    for place in (500, 503, 530):  # Within the open day, and beyond it.
        x = steps(NEW)[place]
        (row,), decision = model.forecast([x]), model.explain_one(x)
        assert row["time"] == x["time"] and row["forecast"] == model.predict_one(x)
        assert (row["low"], row["high"]) == model.predict_interval_one(x)
        assert getattr(decision, decision.model) == row["forecast"]
    assert pickle.dumps(model) == before


def test_intervals_widen_with_the_lead(model):
    rows = pd.DataFrame(learn(model, NEW[: 30 * 24 + 10]).forecast(steps(NEW[30 * 24 + 10 :])))
    width = rows["high"] - rows["low"]
    assert 1.5 * width[0] < width[24] < width[24 * 7]


def test_it_is_saved_in_the_middle_of_a_day(model, tmp_path):
    learn(model, NEW[:250]).save(tmp_path / "model")
    copies = [streamgain.restore(tmp_path / "model"), pickle.loads(pickle.dumps(model)), model]
    found = [learn(own, NEW[250:400]).forecast(steps(NEW[400:430])) for own in copies]
    assert str(found[0]) == str(found[1]) == str(found[2])


def test_units_do_not_matter(model):
    def converted(table):
        return table.assign(
            load=table["load"] / 1000, temperature=(table["temperature"] - 32) / 1.8
        )

    history, new = pd.concat(zone(n, "2004", "2005") for n in ("zone5", "zone11")), NEW[:300]
    first = day_ahead(LoadForecaster.from_history(history), new)
    second = day_ahead(LoadForecaster.from_history(converted(history)), converted(new))
    np.testing.assert_allclose(first["forecast"], 1000 * second["forecast"], rtol=1e-6)


def test_an_unknown_temperature_widens_the_interval(model):
    tomorrow = NEW[720:744]
    known, unknown = (
        pd.DataFrame(learn(model.clone(), NEW[:720]).forecast(steps(day)))
        for day in (tomorrow, tomorrow.assign(temperature=None))
    )
    assert (unknown["high"] - unknown["low"]).sum() > 1.5 * (known["high"] - known["low"]).sum()
    np.testing.assert_allclose(unknown["forecast"], tomorrow["load"], rtol=0.3)


def test_a_further_input_is_used():
    table = on_a_clock("2024-01-01", 60)
    table["shift"] = np.random.default_rng(1).integers(0, 2, len(table) // 24).repeat(24)
    table["load"] *= 1 + 0.2 * table["shift"]
    errors = [
        rmse(day_ahead(LoadForecaster.from_history(own.query("series != 'a'")), own[:1440])[240:])
        for own in (table, table.drop(columns="shift"))
    ]
    assert errors[0] < 0.7 * errors[1]


def _outage(load):
    load[240:480] *= 0.01


def _spike(load):
    load[470] *= 1000


def _stuck(load):
    load[360:480] = load[359]


def _partial_first_day(load):
    load[:24] /= 4


def _zeros_first(load):
    load[:120] = 0


@pytest.mark.parametrize("fault", [_outage, _spike, _stuck, _partial_first_day, _zeros_first])
def test_a_meters_fault_leaves_no_mark(model, fault):
    load = NEW["load"].to_numpy().copy()
    fault(load)
    clean, faulty = (day_ahead(model.clone(), t)[24 * 24 :] for t in (NEW, NEW.assign(load=load)))
    assert rmse(faulty) < 1.3 * rmse(clean)
    assert (faulty["high"] - faulty["low"]).mean() < 1.5 * (clean["high"] - clean["low"]).mean()


def test_a_new_level_is_followed(model):
    doubled = NEW.assign(load=NEW["load"] * np.where(NEW.index < 480, 1, 2))
    clean, moved = (day_ahead(model.clone(), t)[26 * 24 :] for t in (NEW, doubled))
    assert rmse(moved) < 2 * 1.3 * rmse(clean)


@pytest.mark.parametrize("lowest", [0.0, -50_000.0])
def test_nights_of_zero_and_days_of_export_are_ordinary(model, lowest):
    table = NEW.assign(load=NEW["load"].where(NEW["time"].dt.hour > 5, lowest))
    rows = day_ahead(model, table)[480:]
    assert rmse(rows) < 0.1 * NEW["load"].mean()
    assert (rows["low"].min() < 0) == (lowest < 0)


def test_a_series_may_begin_at_noon_and_lack_hours(model):
    sparse = NEW[12:].sample(frac=0.7, random_state=0).sort_index()
    assert rmse(day_ahead(model.clone(), sparse)[48:]) < 1.5 * rmse(day_ahead(model, NEW)[72:])


@pytest.mark.parametrize("every", ["1h", "30min", "15min"])
@pytest.mark.parametrize(
    ("start", "day", "length"), [("2024-02-20", 19, 23), ("2024-10-15", 19, 25)]
)
def test_the_profile_follows_the_local_clock(every, start, day, length):
    table = on_a_clock(start, 23, every)
    model, own = (
        LoadForecaster.from_history(table.query("series != 'a'")),
        table.query("series == 'a'"),
    )
    rows = day_ahead(model.clone(), own)
    sizes = rows.groupby(rows["time"].dt.date).size()
    assert sizes.iloc[day] * pd.Timedelta(every) == pd.Timedelta(hours=length)
    assert (rows["forecast"] - rows["load"])[sizes[:day].sum() :].abs().max() < 2  # The step is 10.
    for times in (own["time"].dt.tz_convert("UTC"), own["time"].dt.tz_localize(None)):
        other = learn(model.clone(), own.assign(time=times)[:-5]).forecast(steps(own[-5:]))
        assert str(other) == str(learn(model.clone(), own[:-5]).forecast(steps(own[-5:])))


def test_a_history_of_plain_times_is_put_on_the_zones_clock():
    table = on_a_clock("2024-10-25", 14)
    plain = table.assign(time=table["time"].dt.tz_localize(None))
    expected = LoadForecaster.from_history(table).sources
    assert LoadForecaster.from_history(plain, timezone=ZONE).sources == expected
    with pytest.raises(ValueError, match=r"more than one row .* give timezone"):
        LoadForecaster.from_history(plain)


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ({"time": "2005-01-02T08:20"}, "does not start a step of 1h"),
        ({"time": datetime.datetime(2005, 1, 1, 23)}, "already learned up to 2005-01-01 23:00"),
        ({"date": "2005-01-02"}, 'give "time" in place of "date"'),
        ({"time": datetime.date(2005, 1, 2)}, "must be a datetime"),
        ({"time": "2005-01-02T08:00Z"}, "Give timezone"),
    ],
)
def test_a_bad_time_is_refused(model, x, cause):
    before = pickle.dumps(learn(model, NEW[:24]))
    with pytest.raises((ValueError, TypeError), match=cause):
        model.learn_one(x | {"temperature": 40.0}, 1.0)
    assert pickle.dumps(model) == before


def test_other_mistakes_say_what_to_do(gefcom):
    table = on_a_clock("2024-03-01", 9)
    with pytest.raises(ValueError, match="the clocks went forward"):
        LoadForecaster.from_history(table).predict_one(
            {"time": "2024-03-10T02:00", "temperature": 1}
        )
    with pytest.raises(ValueError, match="This model is daily"):
        LoadForecaster.from_history(gefcom[:99]).predict_one(steps(table)[0])
    table.loc[5, "time"] += pd.Timedelta(minutes=7)
    with pytest.raises(ValueError, match=r"Series 'a'.* does not start a step"):
        LoadForecaster.from_history(table)
    with pytest.raises(ValueError, match='name the column "date"'):
        LoadForecaster.from_history(gefcom[:99].rename(columns={"date": "time"}))


def after_two_odd_hours(model, name, factor):
    """The next hour's forecast and interval, over its load."""
    table = zone(name, "2005-03-01", "2005-03-29 15:00")
    odd = table[:-1].assign(load=table["load"] * np.where(table.index < len(table) - 3, 1, factor))
    (row,) = learn(model.clone(), odd).forecast(steps(table[-1:]))
    return [row[key] / table["load"].iloc[-1] for key in ("low", "forecast", "high")]


@pytest.mark.parametrize("name", ["zone1", "zone8"])
def test_two_hours_in_the_wrong_unit_are_not_followed_and_a_real_jump_is(model, name):
    assert after_two_odd_hours(model, name, 1000)[1] < 2
    low, forecast, high = after_two_odd_hours(model, name, 3)
    assert 2 < forecast < 4 and low < 3 < high and high - low > 0.75
