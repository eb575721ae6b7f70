"""A keyword or a flag does the same at each place where a program may give it."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import streamgain
from streamgain import Decision, Feed, LoadForecaster, Source, TransferRegressor, paper
from tests import hours, literal
from tests.feeds import asking
from tests.streams import days_of, problem, run, zone

SOURCE, NEW = zone("a"), zone("new", 1, start="2021-01-01", days=90, heating=0.04)
MESSAGES = [m for r in NEW.astype({"date": str}).to_dict("records") for m in (asking(r), r)]
OPTIONS = {
    "k": 3,
    "rho": 5.0,
    "significance": 0.9,
    "forgetting": 0.9,
    "expected_load": 300.0,
    "days_off": ["2021-01-20"],
}


def flag(name, value):
    return f"--{name.replace('_', '-')}={value[0] if isinstance(value, list) else value}"


def column(text, name="forecast"):
    return pd.read_csv(io.StringIO(text))[name].tolist()


def live(cli, monkeypatch, messages, *flags):
    Path("in").write_text("\n".join(map(json.dumps, messages)))
    with open("in") as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        return list(map(json.loads, cli("live", "--state", "feed.db", *flags).out.splitlines()))


def forecasts_in(answers):
    return [answer["forecast"] for answer in answers if "forecast" in answer]


@pytest.mark.parametrize("name", [*OPTIONS, "country"])
def test_a_forecasters_option(cli, monkeypatch, name):
    others = {"k": 3} if name == "significance" else {}  # So few steps leave the test a choice.
    given = others | {name: OPTIONS.get(name, "US")}
    flags = [flag(*pair) for pair in given.items()]
    plain = LoadForecaster.from_history(SOURCE, **others)
    model = LoadForecaster.from_history(SOURCE, **given)
    wanted, usual = (run(each, days_of(NEW), NEW["load"]) for each in (model, plain))
    assert wanted != pytest.approx(usual)
    if name != "country":
        built = LoadForecaster(plain.sources, **given)
        assert run(built, days_of(NEW), NEW["load"]) == pytest.approx(wanted)

    with Feed("own.db", SOURCE, **given) as feed:
        assert forecasts_in(feed.answer_many(MESSAGES)) == pytest.approx(wanted)
    SOURCE.to_csv("history.csv", index=False)
    answers = live(cli, monkeypatch, MESSAGES, "--history", "history.csv", *flags)
    assert forecasts_in(answers) == pytest.approx(wanted)

    table, flags = pd.concat([SOURCE, NEW]), ["--target", "new", *flags]
    found = streamgain.backtest(table, target="new", **given)
    assert found["forecast"].tolist() == pytest.approx(wanted)
    table.to_csv("loads.csv", index=False)
    cli("backtest", "loads.csv", *flags, "--out", "rows.csv")
    assert column(Path("rows.csv").read_text()) == pytest.approx(wanted)

    known = int(np.argmax(np.abs(wanted - usual)))  # The day on which it matters most.
    table = pd.concat([SOURCE, NEW[: known + 1].assign(load=NEW["load"][:known])])
    found = streamgain.forecast(table, target="new", **given)
    assert found["forecast"].tolist() == pytest.approx([wanted[known]])
    table.to_csv("loads.csv", index=False)
    assert column(cli("forecast", "loads.csv", *flags).out) == pytest.approx([wanted[known]])


@pytest.mark.parametrize("fahrenheit", [False, True])
@pytest.mark.filterwarnings("ignore:.*°F")
def test_the_unit_of_the_pretrained_sources(cli, fahrenheit):
    table = NEW[:10].assign(temperature=NEW["temperature"] + 28)  # These fit either unit.
    model = LoadForecaster.pretrained(fahrenheit=fahrenheit)
    wanted = run(model, days_of(table), table["load"])
    found = streamgain.backtest(table, fahrenheit=fahrenheit)
    assert found["forecast"].tolist() == pytest.approx(wanted)
    found = streamgain.forecast(table.assign(load=table["load"][:9]), fahrenheit=fahrenheit)
    assert found["forecast"].tolist() == pytest.approx(wanted[9:])
    table.to_csv("loads.csv", index=False)
    cli("backtest", "loads.csv", "--fahrenheit" if fahrenheit else "--celsius", "--out", "rows.csv")
    assert column(Path("rows.csv").read_text()) == pytest.approx(wanted)


def test_every_and_timezone_give_hours_on_the_local_clock():
    halves = hours.on_a_clock("2024-10-10", 26, "30min")
    in_utc = halves.assign(time=halves["time"].dt.tz_convert("UTC"))
    hour = in_utc["time"].dt.floor("h").dt.tz_convert(hours.ZONE)
    means = halves.groupby(["series", hour])[["load", "temperature"]].mean().reset_index()
    found = streamgain.backtest(in_utc, every="1h", timezone=hours.ZONE)
    assert found["forecast"].tolist() == pytest.approx(streamgain.backtest(means)["forecast"])

    def unread(table):
        return table.assign(load=table["load"].where(table["time"] < "2024-11-03T00:00-04:00"))

    found = streamgain.forecast(unread(in_utc), every="1h", timezone=hours.ZONE)
    wanted = streamgain.forecast(unread(means))
    assert len(found) == 3 * (25 + 24) and found["time"].tolist() == wanted["time"].tolist()
    assert found["forecast"].tolist() == pytest.approx(wanted["forecast"])
    model = LoadForecaster.pretrained(every="1h", timezone=hours.ZONE)
    (row,) = model.forecast([{"time": "2024-11-03T06:00Z", "temperature": 5.0}])
    assert row["time"].isoformat() == "2024-11-03T01:00:00-05:00"


def test_the_gates_flags(cli):
    table = hours.on_a_clock("2024-06-01", 24)
    table.assign(time=table["time"].dt.tz_localize(None)).to_csv("loads.csv", index=False)
    flags = "--every", "1h", "--issued", "11:00", "--delay", "2h", "--out", "rows.csv"
    cli("backtest", "loads.csv", *flags)
    found = column(Path("rows.csv").read_text())
    wanted = streamgain.backtest(table, issued="11:00", delay="2h")["forecast"]
    assert found == pytest.approx(wanted.tolist())
    assert found != pytest.approx(streamgain.backtest(table, issued="11:00")["forecast"].tolist())


def test_only_quiet_meters_are_shown(cli):
    with Feed("feed.db", country="US") as feed:
        feed.answer_many([*MESSAGES, *(m | {"series": "stopped"} for m in MESSAGES[:20])])
    assert column(cli("status", "--state", "feed.db").out, "series") == ["new", "stopped"]
    assert column(cli("status", "--state", "feed.db", "--only-quiet").out, "series") == ["stopped"]


def test_the_papers_step_level_and_intercept():
    X_S, y_S, X_T, y_T = problem(N_S=60, N_T=20)
    tuning = paper.tune(X_S, y_S, X_T, y_T, intercept=False, step=0.3, significance=0.2)
    assert isinstance(tuning, paper.Tuning)
    source, k, rho = (tuning.arguments[name] for name in ("source", "k", "rho"))
    assert isinstance(source, Source) and (source.features, source.intercept) == (
        (0, 1, 2, 3),
        False,
    )
    model = TransferRegressor(
        source, k, rho, step=0.3, significance=0.2, whiten=False, rescale=False
    )
    assert TransferRegressor(**tuning.arguments)._get_params() == model._get_params()
    model.learn_many(X_T, y_T)
    decisions = [model.explain_one(dict(enumerate(x))) for x in X_S]
    assert all(isinstance(d, Decision) for d in decisions)
    assert all((d.model == "fine_tuned") == (d.p_value < 0.2) for d in decisions)
    wanted = literal.paper(X_S, y_S, X_T, y_T, X_S[0], k=k, rho=rho, step=0.3)
    assert decisions[0].psi == pytest.approx(wanted.psi)

    estimate = paper.Problem.estimate(X_S, y_S, X_T, y_T)
    one_step = np.eye(4) - decisions[0].alpha * X_T.T @ X_T
    W = paper.fine_tuning_matrix(estimate, k, step=0.3)
    assert pytest.approx(np.linalg.matrix_power(one_step, k)) == W
    assert tuning.k_curve[k] == pytest.approx(
        paper.u_term(estimate, W, np.vstack([X_S, X_T])).mean()
    )


def test_the_gain_matrix_of_the_source_alone():
    """It is the target's variance, less the source's and the squared gap."""
    known = paper.Problem(
        source_weights=[1.0, 2.0],
        target_weights=[1.0, 2.5],
        source_gram=100 * np.eye(2),
        target_gram=10 * np.eye(2),
        source_noise=2.0,
        target_noise=3.0,
    )
    assert paper.gain_matrix(known, 1) == pytest.approx(np.diag([0.28, 0.03]))
