"""Other people's tables: Nixtla's, and several rivals."""

import numpy as np
import pandas as pd
import pytest
from utilsforecast import losses
from utilsforecast.evaluation import evaluate

from streamgain import LoadForecaster, backtest, forecast, scores, to_nixtla
from tests.portfolios import START, meters, with_tomorrow

OURS = "switch (streamgain)"


@pytest.fixture(scope="module")
def rows():
    table = meters(2, 80, every="1h").assign(a=lambda t: t["load"].shift(24))
    table["b"] = table["a"].shift(24)
    return backtest(table, start=START, issued="11:00", delay="1h", rival=["a", "b"], totals=True)


def test_utilsforecast_scores_our_rows_as_we_do(rows):
    table = to_nixtla(rows)
    names = "unique_id ds cutoff y streamgain streamgain-lo-90 streamgain-hi-90 a b"
    assert table.columns.tolist() == names.split()
    assert (table["ds"].dt.normalize() - table["cutoff"] == pd.Timedelta(hours=15)).all()
    found = evaluate(table.drop(columns="cutoff"), [losses.mae]).set_index("unique_id")
    in_percent = 100 * found[["streamgain", "a", "b"]].T / table.groupby("unique_id")["y"].mean()
    ours = scores(rows, metric="mae", by="series").loc[[OURS, "a", "b"]]
    np.testing.assert_allclose(in_percent, ours)
    covered = evaluate(table, [losses.coverage], models=["streamgain"], level=[90])
    assert covered["streamgain"].mean() == pytest.approx(0.9, abs=0.06)
    assert "y" not in to_nixtla(forecast(with_tomorrow(meters(2, 20))))


@pytest.mark.filterwarnings("ignore:Taken as rival")
def test_a_cross_validation_table_is_scored_by_horizon(rows):
    table = to_nixtla(rows).query("unique_id != 'total'")
    earlier = table.assign(cutoff=table["cutoff"] - pd.Timedelta(days=1), streamgain=table["y"])
    both = pd.concat([table, earlier])
    found = scores(both)["overall"]
    np.testing.assert_allclose(found[[OURS, "a"]], scores(rows)["overall"][[OURS, "a"]])
    assert found["yesterday's load"] > found[OURS]
    assert scores(both, metric="mae", horizon=2, by="series").loc[OURS].eq(0).all()
    theirs = scores(table[["unique_id", "ds", "cutoff", "y", "a", "b"]])["overall"]
    assert theirs.index[:2].tolist() == ["a", "b"] and theirs["b"] == pytest.approx(found["b"])
    with pytest.raises(ValueError, match="No forecast has a cutoff"):
        scores(both, horizon=9)
    with pytest.raises(ValueError, match="were forecast with horizon=1"):
        scores(rows, horizon=2)


def test_an_added_column_is_scored_or_named(rows):
    with pytest.warns(UserWarning, match=r"no forecasts: 'note'"):
        found = scores(rows.assign(lgbm=rows["load"] * 1.01, note="x"), metric="mape")
    assert found.loc["lgbm", "overall"] == pytest.approx(1.0)


@pytest.mark.parametrize("function", [forecast, backtest, LoadForecaster.from_history])
def test_an_unknown_keyword_names_the_known_ones(function):
    with pytest.raises(TypeError, match=r"'contry'. Did you mean 'country'.*'timezone'.*'rho'"):
        function(meters(2, 20), contry="US")
