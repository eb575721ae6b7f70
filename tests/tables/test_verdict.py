import numpy as np
import pandas as pd
import pytest

from streamgain._forecaster.inputs import history
from streamgain._tables import replay, scores, verdict
from streamgain._tables.request import Request
from streamgain._tables.verdict import Saving
from tests import borrowing
from tests.simulations import series
from tests.streams import zone


def scored(ours, control):
    """A backtest's days from two models' errors, by date and series."""
    dates = pd.date_range("2021-01-01", periods=len(ours))
    table = pd.MultiIndex.from_product([dates, range(ours.shape[1])], names=["date", "series"])
    models = dict.fromkeys(scores.MODELS, 100 + control.ravel()) | {"forecast": 100 + ours.ravel()}
    table = table.to_frame(index=False).assign(load=100.0, low=0, high=0, model="", **models)
    return scores.scored(table)


def test_the_interval_covers_with_persistent_errors_that_series_share():
    rng, held = np.random.default_rng(0), []
    for _ in range(300):
        shared, own = series(rng, (200, 2, 1), 0.6), series(rng, (200, 2, 6), 0.6)
        errors = shared + 0.5 * own
        found = verdict.savings(scores.tally(scored(0.8 * errors[:, 0], errors[:, 1])))
        held.append([saving.low < 0.2 < saving.high for saving in found.values()])
    assert np.mean(held, axis=0) == pytest.approx([0.94, 0.94], abs=0.04)


def test_tallies_of_separate_series_add_up_to_the_same_verdict():
    days = scored(*np.random.default_rng(0).normal(size=(2, 60, 4)))
    parts = scores.tally(days[days["series"] < 1])
    parts.update(scores.tally(days[days["series"] >= 1]))
    assert verdict.savings(parts)["overall"] == pytest.approx(
        verdict.savings(scores.tally(days))["overall"]
    )


def test_the_cumulative_saving_goes_flat_when_the_models_agree():
    control = np.ones((100, 2))
    curve = verdict.cumulative(scored(control * (np.arange(100) > 20)[:, None], control))
    assert curve["saved"].tolist() == pytest.approx(np.minimum(curve["age"] - 1, 20))


GOOD, BAD, UNSURE = Saving(0.2, 0.1, 0.3), Saving(-0.2, -0.3, -0.1), Saving(0.2, -0.1, 0.4)


@pytest.mark.parametrize(
    ("early", "overall", "headline"),
    [
        (GOOD, GOOD, "Borrowing helped, early and overall"),
        (GOOD, BAD, "Borrowing helped early, but hurt overall"),
        (UNSURE, BAD, "Borrowing hurt overall; early, the data cannot tell"),
        (UNSURE, Saving(0.5, np.nan, np.nan), "The data cannot tell whether borrowing helps"),
    ],
)
def test_the_headline_claims_only_what_an_interval_shows(early, overall, headline):
    assert verdict.headline({"early": early, "overall": overall}) == headline


def test_the_control_takes_nothing_from_the_sources_loads():
    def control(**kind):
        table = pd.concat([zone("a", **kind), zone("new", 1, start="2021-01-01", days=60)])
        result = replay.backtest(history.split(table, None), Request(target="new"))
        return result.forecasts["control"][1:]

    other = control(size=7, heating=-0.02, weekend=0.3, noise=0.1)
    assert control().tolist() == pytest.approx(other.tolist())


def test_other_zones_help_most_targets_and_noise_none(gefcom):
    def helped(table, target):
        return "helped" in verdict.headline(borrowing.savings(table, target))

    targets = gefcom["series"].unique()
    assert np.mean([helped(gefcom, target) for target in targets]) > 0.5
    assert not any(helped(borrowing.with_noise(gefcom, t, i), t) for i, t in enumerate(targets))


@pytest.mark.parametrize("load", [0.0, 7.0])
def test_a_constant_load_or_three_days_give_no_interval(cli, load):
    pd.concat([zone("a"), zone("flat").assign(load=load)]).to_csv("loads.csv", index=False)
    assert "cannot tell" in cli("backtest", "loads.csv", "--target", "flat", "--report", "r").out
    assert "too few days" in cli("backtest", "--days", 3, "--report", "r").out
