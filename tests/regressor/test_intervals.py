"""A regressor's intervals, its evidence, and its explanations, in simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from river import compose

from streamgain import Decision, Source, TransferRegressor


def case(seed, good, D=5, rows=100, **options):
    """The target is 40 times the size of a source that is near it, or knows only its mean."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(300 + rows, D))).add_prefix("x")
    weights, noise = rng.normal(size=D), rng.normal(size=len(X))
    source = Source.fit(
        X[:300], (10 + good * X @ (weights + 0.1 * rng.normal(size=D)) + noise)[:300]
    )
    y = 40 * (10 + X @ weights + noise)[300:]
    return TransferRegressor(source, **options), list(
        zip(X[300:].to_dict("records"), y, strict=True)
    )


def coverages(good, count, **given):
    held = np.zeros((count, 40))
    for seed in range(count):
        model, rows = case(seed, good, rows=40, **given)
        for i, (x, y) in enumerate(rows):
            low, high = model.predict_interval_one(x)
            held[seed, i] = low <= y <= high
            model.learn_one(x, y)
    return np.array([held[:, a:b].mean() for a, b in ((3, 7), (7, 15), (15, 40))])


def verdicts(good, count, **given):
    found = []
    for seed in range(count):
        model, rows = case(seed, good, **given)
        for x, y in rows:
            model.learn_one(x, y)
        found.append(model.evidence()["verdict"])
    return pd.Series(found)


@pytest.mark.parametrize("good", [True, False])
def test_intervals_hold_their_coverage_from_the_fourth_row(good):
    found = coverages(good, 120)
    assert (found > 0.86).all() and (found < 0.95).all()


def test_evidence_finds_good_sources_and_not_noise():
    assert (verdicts(True, 100) == "helps").mean() > 1 / 3
    assert (verdicts(False, 100) == "helps").mean() <= 0.05


def test_a_stored_model_keeps_its_evidence_through_a_new_feature():
    model, rows = case(0, True)
    for x, y in rows[:50]:
        model.learn_one(x, y)
    copy = pickle.loads(pickle.dumps(model))
    for x, y in rows[50:]:
        model.learn_one(x | {"new": y % 1}, y), copy.learn_one(x | {"new": y % 1}, y)
    assert copy.evidence() == model.evidence() and model.evidence()["saving"] > 0


def test_a_pipeline_shows_what_each_feature_adds():
    model, rows = case(0, True)
    pipeline = compose.Select(*rows[0][0]) | model
    for x, y in rows[:20]:
        pipeline.learn_one(x, y)
    lines = pipeline.debug_one(x).partition("Contribution")[2].split("Prediction")[0].splitlines()
    parts = {
        line.split()[0]: float(line.split()[-1].replace(",", "")) for line in lines if line.strip()
    }
    assert parts.keys() == {"intercept", *x}
    assert sum(parts.values()) == pytest.approx(model.predict_one(x), abs=1e-3)


def test_a_poor_source_has_a_small_p_value_of_a_loss():
    model, rows = case(1, False, k=1)
    for x, y in rows:
        model.learn_one(x, y)
    found = [model.explain_one(x) for x, _ in rows]
    assert (
        np.median([one.p_loss for one in found])
        < 0.01
        < 0.9
        < np.median([one.p_value for one in found])
    )
    older = Decision.__new__(Decision)
    older.__setstate__(found[0].__getstate__()[:-1])
    assert np.isnan(older.p_loss) and older.rho == found[0].rho


@pytest.mark.parametrize("slip", ["temprature", "Temperature", "temperautre", "temperature "])
def test_a_mistyped_feature_is_named_once(slip):
    X = pd.DataFrame(
        np.random.default_rng(0).normal(size=(50, 3)), columns=["temperature", "day_1", "wind"]
    )
    model = TransferRegressor(Source.fit(X, np.arange(50.0)))
    model.learn_one({"wind": 1.0, "day_2": 1.0, "rain": 0.0}, 1.0)
    with pytest.warns(UserWarning, match="lacks the source's 'temperature'"):
        model.predict_one({slip: 3.0, "wind": 1.0})
    model.learn_one({slip: 3.0, "wind": 1.0}, 2.0)
