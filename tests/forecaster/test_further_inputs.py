"""Inputs besides the temperature, such as wind, a flag or a tariff, on real zones."""

import decimal

import numpy as np
import pytest

from streamgain import LoadForecaster
from tests.streams import days_of, forecasts_for, replay


def with_flag(table, share, effect):
    flag = np.random.default_rng(0).random(len(table)) < share
    usual = table.groupby("series")["load"].transform("mean")
    return table.assign(flag=flag.astype(float), load=table["load"] + effect * usual * flag)


def test_the_interval_widens_for_an_absent_input(new_zone):
    def windy(table):
        wind = np.random.default_rng(len(table)).normal(size=len(table)).clip(-2.5, 2.5)
        return table.assign(wind=wind, load=table["load"] * (1 + 0.25 * wind))

    model, new, held = (
        LoadForecaster.from_history(windy(new_zone[0]), "US"),
        windy(new_zone[1][:300]),
        [],
    )
    for x, load in zip(days_of(new), new["load"], strict=True):
        low, high = model.predict_interval_one(x | {"wind": None})
        held.append(low <= load <= high)
        model.learn_one(x, load)
    assert 0.8 <= np.mean(held[1:]) <= 0.97


@pytest.mark.parametrize("share", [0.05, 0.15])
def test_a_flag_that_was_constant_in_the_history_is_learned(new_zone, share):
    new = with_flag(new_zone[1][:500], share, -0.35)
    forecasts = replay(new_zone[0].assign(flag=0.0), new)["forecast"]
    closed = (new["flag"] == 1) & (new.index > 300)
    assert forecasts[closed].mean() == pytest.approx(new["load"][closed].mean(), rel=0.08)


@pytest.mark.parametrize(
    "convert",
    [
        lambda flag: flag.astype(object),
        lambda flag: flag.astype(int).astype("category"),
        lambda flag: flag.map(decimal.Decimal),
        lambda flag: flag.astype("boolean"),
        lambda flag: flag.astype(bool).astype(object),
    ],
)
def test_a_flag_of_any_numeric_type_is_used(new_zone, convert):
    past, new = with_flag(new_zone[0], 0.2, -0.35), with_flag(new_zone[1][:20], 0.2, -0.35)
    converted = [table.assign(flag=convert(table["flag"])) for table in (past, new)]
    assert forecasts_for(*converted) == pytest.approx(forecasts_for(past, new), rel=1e-12)


def test_a_column_that_is_left_out_is_named(new_zone):
    with pytest.warns(UserWarning, match="Left out of the history: 'note'") as caught:
        LoadForecaster.from_history(new_zone[0].assign(note="estimated"))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("day", [0, 100])
def test_a_tariff_far_outside_what_was_seen(new_zone, day):
    past, new = new_zone[0], new_zone[1][: day + 40]
    past = past.assign(tariff=np.where(past["date"] < past["date"].median(), 0.199, 0.2))
    new = new.assign(tariff=np.where(new.index <= day, 0.2, 0.26))
    forecasts = replay(past, new)["forecast"] / replay(new_zone[0], new)["forecast"]
    assert forecasts[1:].between(0.7, 1.3).all()
