"""The forecaster's options reach it through every command, and a feed keeps them."""

import io

import pandas as pd
import pytest

from streamgain import Feed
from tests import feeds
from tests.streams import forecasts_for, zone

OPTIONS = {"k": 3, "rho": 0.5, "significance": 0.2, "forgetting": 0.98}
FLAGS = [f"--{name}={value}" for name, value in OPTIONS.items()]
SOURCE, NEW = zone("a"), zone("new", 1, start="2021-01-01", days=90, heating=0.04)


def test_backtest_and_forecast_give_the_loops_forecasts(cli):
    wanted = forecasts_for(SOURCE, NEW, **OPTIONS)
    assert wanted[-1] != pytest.approx(forecasts_for(SOURCE, NEW)[-1])
    pd.concat([SOURCE, NEW]).to_csv("loads.csv", index=False)
    cli("backtest", "loads.csv", "--target", "new", "--out", "rows.csv", *FLAGS)
    assert pd.read_csv("rows.csv")["forecast"].to_numpy() == pytest.approx(wanted)
    pd.concat([SOURCE, NEW.assign(load=NEW["load"][:-1])]).to_csv("loads.csv", index=False)
    rows = pd.read_csv(io.StringIO(cli("forecast", "loads.csv", "--target", "new", *FLAGS).out))
    assert rows["forecast"].tolist() == pytest.approx(wanted[-1:])


def test_a_feed_keeps_its_options_and_refuses_others(cli, monkeypatch):
    SOURCE.to_csv("history.csv", index=False)
    with open("empty", "w+") as nothing:
        monkeypatch.setattr("sys.stdin", nothing)
        assert cli("live", "--state", "feed.db", "--history", "history.csv", *FLAGS).code == 0
    *known, last = NEW.assign(date=NEW["date"].astype(str)).to_dict("records")
    with Feed("feed.db", k=3) as feed:
        found = feed.answer_many([*known, feeds.asking(last)])[-1]["forecast"]
    assert found == pytest.approx(forecasts_for(SOURCE, NEW, **OPTIONS)[-1])
    with pytest.raises(ValueError, match=r"started with rho = 0\.5, not 0"):
        Feed("feed.db", rho=0)


@pytest.mark.parametrize("flag", ["--k=-1", "--rho=nan", "--significance=1", "--forgetting=0"])
def test_a_bad_option_is_refused_by_name(cli, flag):
    result = cli("backtest", flag)
    assert result.code == 1 and f"{flag[2:].partition('=')[0]} must" in result.err


@pytest.mark.parametrize(
    ("country", "named"), [("GB", "GB-ENG, GB-NIR"), ("au", "AU-NSW"), ("GB-ENG", ""), ("FR", "")]
)
def test_holidays_that_depend_on_the_region_are_pointed_out(cli, country, named):
    said = cli("backtest", "--days", 3, "--country", country).err
    assert named in said and ("depend on the region" in said) == bool(named)
