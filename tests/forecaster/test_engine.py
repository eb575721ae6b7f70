"""However rows are batched or asked for, the engine gives the same forecasts and the same state."""

import numpy as np
import pytest

from streamgain import LoadForecaster
from streamgain._forecaster.inputs.schema import DAY, LOAD, TEMPERATURE
from tests.engines import asked, engine_and_rows, noisy, office
from tests.hours import learn, steps


def numbers(forecasts):
    found = forecasts.distribution
    return np.column_stack([found.mean, *found.interval()])


def series(step, days=20, **inputs):
    """Its load follows the cold."""
    loads = office(days) if step == "hours" else noisy(np.full(days, 15.0))
    degrees = 8 + 5 * np.sin(np.arange(loads.size) * days / loads.size)
    return loads - 0.3 * degrees.reshape(loads.shape), {"temperature": degrees, **inputs}


def eventful(step, event):
    loads, inputs = series(step)
    readings, late = loads.ravel(), loads.size * 3 // 4 + loads.size // 40
    if event == "a first export":
        readings[late] = -5
    elif event == "a first sun":
        inputs["irradiance"] = np.where(np.arange(loads.size) < late, np.nan, 300.0)
    elif event == "gaps and a spike":
        readings[3::5], readings[late - 1] = np.nan, 1e6
    elif event == "weather forecasts":
        inputs["temperature_forecast"] = noisy(inputs["temperature"], 0.3)
    return engine_and_rows(loads, **inputs)


@pytest.mark.parametrize("step", ["days", "hours"])
@pytest.mark.parametrize(
    "event", ["nothing", "a first export", "a first sun", "gaps and a spike", "weather forecasts"]
)
def test_learning_in_one_call_equals_learning_row_by_row(step, event):
    engine, rows = eventful(step, event)
    at_once, by_row, silently, forecasting = (engine.new_state() for _ in range(4))
    wanted = numbers(engine.learn(at_once, rows))
    found = [numbers(engine.learn(by_row, row[None])) for row in rows]
    np.testing.assert_array_equal(np.vstack(found), wanted)
    engine.run_array(silently, rows)
    engine.run_array(forecasting, rows, each=True)
    np.testing.assert_array_equal(by_row, at_once)
    wanted = engine.encode_state(at_once)
    for state in (silently, forecasting):  # These two keep no evidence.
        for name, found in engine.encode_state(state).items():
            if not name.startswith("memory.evidence."):
                np.testing.assert_array_equal(found, wanted[name], name)


@pytest.mark.parametrize("step", ["days", "hours"])
def test_a_replay_forecasts_each_row_before_it_is_learned(step):
    engine, rows = eventful(step, "nothing")
    state, wanted = engine.new_state(), []
    for row in rows[:, None]:
        wanted.append(numbers(engine.run_array(state, asked(row))))
        engine.run_array(state, row)
    np.testing.assert_array_equal(numbers(engine.replay(rows)), np.vstack(wanted))


def forecast_at_midnight(engine, state, day):
    """A temperature that has a forecast is not known yet."""
    coming = asked(day)
    if np.isfinite(coming[:, TEMPERATURE + 1]).all():
        coming[:, TEMPERATURE] = np.nan
    return numbers(engine.run_array(state, coming))


@pytest.mark.parametrize("step", ["days", "hours"])
@pytest.mark.parametrize("event", ["nothing", "a first export", "weather forecasts"])
def test_learning_gives_back_what_was_forecast_at_midnight(step, event):
    """On hours, the weather forecasts' record has moved on a little since midnight."""
    engine, rows = eventful(step, event)
    state, (first, *days) = engine.new_state(), np.split(rows, 20)
    assert np.isnan(numbers(engine.learn(state, first))).all()
    tolerance = 0.03 if (step, event) == ("hours", "weather forecasts") else 1e-12
    for day in days:
        wanted = forecast_at_midnight(engine, state, day)
        np.testing.assert_allclose(numbers(engine.learn(state, day)), wanted, rtol=tolerance)


@pytest.mark.parametrize("step", ["days", "hours"])
def test_the_evidence_scores_what_was_forecast_at_midnight(step):
    engine, rows = eventful(step, "nothing")
    state, (*days, last) = engine.new_state(), np.split(rows, 20)
    engine.learn(state, np.vstack(days))
    errors = last[:, LOAD] - forecast_at_midnight(engine, state, last)[:, 0]
    wanted = np.mean(errors**2) / engine.window(state).totals.level ** 2
    sums = engine.view(state).memory.evidence
    assert sums.days == 18
    sums.days = sums.ours = sums.control = 0.0  # A first day's errors are kept over their sum.
    engine.learn(state, last)
    assert sums.ours * sums.recent == pytest.approx(wanted)
    assert engine.evidence(state)["saving"] == pytest.approx(1 - (sums.ours / sums.control) ** 0.5)


@pytest.mark.parametrize("read", [0, 10])
def test_a_forecast_does_not_depend_on_the_steps_that_are_asked_after_it(new_series, read):
    sources, new, slots = new_series
    model = learn(LoadForecaster(sources), new[: 20 * slots + read])
    coming = steps(new[20 * slots + read :][: 9 * slots])
    whole = model.forecast(coming)
    assert whole[0]["forecast"] == model.predict_one(coming[0])
    for count in (1, 2, slots + 3, 8 * slots):
        assert repr(model.forecast(coming[:count])) == repr(whole[:count])


@pytest.mark.parametrize("step", ["days", "hours"])
def test_the_window_survives_a_long_silence(step):
    loads = np.where(np.arange(402)[:, None] % 7 == 2, 2, 1) * office(402)
    loads = loads if step == "hours" else loads.mean(axis=1)
    engine, rows = engine_and_rows(loads)
    day, state = rows[:, DAY] - rows[0, DAY], engine.new_state()
    engine.learn(state, rows[(day < 35) | (day == 399)])
    assert engine.window(state).totals.count == 36
    for coming in (rows[day == 400], rows[day == 401]):  # A Tuesday, and a busy Wednesday.
        found = engine.run_array(state, asked(coming)).distribution.mean
        assert found.mean() == pytest.approx(coming[:, LOAD].mean(), rel=0.25)
