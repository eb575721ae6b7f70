import re

import numpy as np
import pandas as pd
import pytest

import streamgain
from tests.streams import zone


def test_with_no_arguments_the_switch_beats_both_baselines(cli):
    result = cli("backtest", "--out", "out.csv")
    assert result.code == 0
    assert "zone2 is new on 2004-10-01, with zone13" in result.out
    errors = {
        m[1]: (float(m[2]), float(m[3]))
        for m in re.finditer(r"(?m)^ +([a-z-]+).*? ([\d.]+) +([\d.]+) *$", result.out)
    }
    assert set(errors) == {
        "streamgain",
        "target",
        "fine-tuned",
        "switch",
        "oracle",
        "control",
        "yesterday",
        "river",
    }
    for span in (0, 1):
        assert errors["switch"][span] < min(errors["yesterday"][span], errors["river"][span])
    columns = "series,date,forecast,low,high,model,p_value,load"
    assert list(pd.read_csv("out.csv")) == columns.split(",")


def test_a_tidy_file(cli):
    pd.concat([zone("007"), zone("b", 1)]).to_csv("loads.csv", index=False)
    result = cli(
        "backtest",
        "loads.csv",
        "--target",
        "007",
        "--start",
        "2020-09-01",
        "--days",
        20,
        "--out",
        "out.csv",
    )
    rows = pd.read_csv("out.csv", dtype=str)
    assert (result.code, len(rows), rows["series"][0], rows["date"][0]) == (
        0,
        20,
        "007",
        "2020-09-01",
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--target", "zone22"], "Did you mean 'zone2'?"),
        (["--start", "2004-01-03", "--source", "zone13"], "later --start"),
        (["--start", "2020-01-01"], "No target has two days"),
        (["--start", "1/2/2005"], "YYYY-MM-DD"),
        (["--country", "Atlantis"], "No holidays"),
        (["--out", "no/such/out.csv"], "no/such/out.csv: No such file"),
        (["--report", "no/such/page.html"], "no/such/page.html: No such file"),
        (["missing.csv"], "missing.csv: No such file"),
    ],
)
def test_a_mistake_gets_a_short_message_and_no_output(cli, tmp_path, arguments, message):
    result = cli("backtest", "--out", "out.csv", *arguments)
    assert result.code == 1
    assert message in result.err
    assert not list(tmp_path.iterdir())


def flags(table):
    return ["--every", "1h", "--timezone", "America/New_York"] if "time" in table else []


def test_the_command_writes_the_functions_rows(cli, table, tmp_path):
    table.to_csv("a.csv", index=False)
    said = cli(
        "backtest",
        "a.csv",
        *flags(table),
        "--horizon",
        2,
        "--quantiles",
        "0.1,0.9",
        "--out",
        "b.csv",
    ).out
    rows, written = (
        streamgain.backtest(table, horizon=2, quantiles=[0.1, 0.9]),
        pd.read_csv("b.csv"),
    )
    assert type(rows) is pd.DataFrame and list(rows) == list(written)
    np.testing.assert_allclose(written[["forecast", "q0.1"]], rows[["forecast", "q0.1"]])
    assert "2 days ahead" in said and said.endswith(streamgain.verdict(rows) + "\n")
    assert f"{streamgain.scores(rows).loc['switch (streamgain)', 'overall']:.2f}" in said
    rows.to_parquet(tmp_path / "rows.parquet")
    streamgain.report(rows.query("series == 'a'"), tmp_path / "a.html")
    assert "<h1>" in (tmp_path / "a.html").read_text("utf-8")
