"""The control within a forecaster, a bad loan, and `evidence`."""

import pickle

import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import Feed, LoadForecaster
from streamgain._core import evidence
from streamgain._forecaster.model import regression
from streamgain._forecaster.model.buffers import regressor_views
from streamgain._forecaster.model.control import RIDGE
from streamgain._forecaster.priors.control import covariance_of
from streamgain._tables import results, scores, verdict
from tests import hours
from tests.streams import days_of, only_from, rmse, run, zone


def verdicts(ours, theirs):
    """Each day's, from two series of mean squared errors."""
    sums, found = np.zeros(1, evidence.Evidence.dtype)[0], []
    for pair in zip(ours, theirs, strict=True):
        evidence.add_day(sums, *pair)
        found.append(evidence.summary(sums))
    return pd.DataFrame(found)


def wandering(rng, days, kept):
    values = rng.normal(size=days)
    for day in range(1, days):
        values[day] = kept * values[day - 1] + (1 - kept**2) ** 0.5 * values[day]
    return values


def test_the_controls_weights_are_a_ridge_regression_on_the_regressors_rows():
    model = LoadForecaster.from_history(zone("source"))
    new = zone("new", seed=1, days=60)
    run(model, days_of(new), new["load"])
    view = model._engine.view(model._state)
    prior, state, _ = regressor_views(view, 0)
    gram, back = np.zeros_like(prior.transform), np.linalg.inv(prior.transform)
    gram[np.tril_indices(len(gram))] = state.gram
    gram, moment = back @ (gram + np.tril(gram, -1).T) @ back.T, back @ state.moment
    penalty, found = (
        RIDGE * np.linalg.inv(covariance_of(model.sources)),
        np.zeros(len(gram)),
    )
    regression.fit_control(view, 0, found)
    wanted = view.memory.usual.totals.normal * np.linalg.solve(gram + penalty, moment)
    np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-7)


def test_a_bad_loan_costs_little_after_two_weeks():
    source = zone("source", heating=-0.03, weekend=0.4, noise=0.005)
    new = zone("new", seed=1, start="2021-01-01", days=45, heating=0.03, weekend=-0.3)
    model = LoadForecaster(only_from(source))
    ours, alone = (
        rmse(run(each, days_of(new), new["load"])[14:], new["load"][14:])
        for each in (model, LoadForecaster(model._engine.control.sources))
    )
    assert ours < 1.75 * alone


@pytest.mark.parametrize("kept", [0.0, 0.7])
def test_equal_forecasters_are_seldom_told_apart_however_often_it_is_read(kept):
    """A fixed 95% interval, read daily, would claim a gain in about a third of these."""
    rng, claims = np.random.default_rng(0), []
    for _ in range(150):
        shared, one, other = (wandering(rng, 200, kept) for _ in range(3))
        claims.append(
            (
                verdicts((shared + one / 2) ** 2, (shared + other / 2) ** 2)["verdict"] == "helps"
            ).any()
        )
    assert np.mean(claims) <= 0.05


def test_a_real_saving_is_found_and_stays_within_the_bounds():
    rng = np.random.default_rng(1)
    ours = np.mean(rng.normal(size=(120, 6)) ** 2, axis=1)
    theirs = np.mean(rng.normal(0, 1.25, size=(120, 6)) ** 2, axis=1)
    found = verdicts(ours, theirs)
    assert found["saving"].iloc[-1] == pytest.approx(
        1 - (ours.sum() / theirs.sum()) ** 0.5, abs=0.02
    )
    assert (found["low"] < 0.2).all() and (found["high"] > 0.2).all()
    assert found["verdict"].iloc[[5, -1]].tolist() == ["cannot tell", "helps"]
    assert verdicts(theirs, ours)["verdict"].iloc[-1] == "hurts"


def test_before_any_reading_it_cannot_tell():
    expected = {"saving": 0.0, "low": -np.inf, "high": 1.0, "verdict": "cannot tell"}
    assert LoadForecaster.pretrained().evidence() == expected


def test_it_agrees_with_a_backtest_and_is_stored(tmp_path):
    table = hours.zones().query(
        "series in ['zone2', 'zone5', 'zone11', 'zone13', 'zone17'] and time < '2005-06-01'"
    )
    table = table[table["time"] >= "2004-04-01"]
    rows = streamgain.backtest(table, country="US", target="zone2", start="2005-04-01")
    wanted = verdict.evidence_by_series(scores.scored(results.details(rows).forecasts)).iloc[0]
    model = LoadForecaster.from_history(
        table.query("series != 'zone2' and time < '2005-04-01'"), "US"
    )
    found = hours.learn(model, table.query("series == 'zone2' and time >= '2005-04-01'")).evidence()
    assert found["saving"] == pytest.approx(wanted["saving"], abs=0.025)
    assert found["low"] < found["saving"] < found["high"]
    model.save(tmp_path / "m.npz")
    assert streamgain.restore(tmp_path / "m.npz").evidence() == found
    assert pickle.loads(pickle.dumps(model)).evidence() == found
    streamgain.report(rows, tmp_path / "r.html")
    assert f"the saving is {wanted['saving']:.1%}" in (tmp_path / "r.html").read_text()


def test_the_reports_evidence_is_the_same_sequence():
    rng = np.random.default_rng(2)
    rows = pd.DataFrame(rng.normal(size=(60, 3)), columns=["load", "forecast", "control"])
    rows = rows.assign(series=["a", "b"] * 30, date=np.arange(60) // 4, size=2.0)
    days = rows[rows["series"] == "b"].eval(
        "ours = (forecast - load) ** 2\ntheirs = (control - load) ** 2"
    )
    days = days.groupby("date")[["ours", "theirs"]].mean()
    expected = verdicts(days["ours"], days["theirs"]).iloc[-1].to_dict()
    assert verdict.evidence_by_series(rows).loc["b"].to_dict() == pytest.approx(expected)


def test_the_feeds_status_shows_it(tmp_path):
    source, new = zone("source"), zone("new", seed=1, start="2021-01-01", days=40)
    model = LoadForecaster.from_history(source)
    run(model, days_of(new), new["load"])
    with Feed(tmp_path / "feed.db", source) as feed:
        feed.answer_many(new.assign(date=new["date"].astype(str)).to_dict("records"))
        status = feed.status().set_index("series")[
            ["saving", "saving_low", "saving_high", "verdict"]
        ]
    assert status.loc["new"].tolist() == pytest.approx(list(model.evidence().values()))
    assert status.loc["source"].isna().tolist() == [True, True, True, False]
