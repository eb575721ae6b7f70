"""What the commands write reads well, and harms no input, spreadsheet or console."""

import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from streamgain._cli.output import show, write_csv
from streamgain._text import from_cell
from tests.streams import zone


@pytest.mark.parametrize(
    ("command", "flag"),
    [("prepare", "--out"), ("forecast", "--out"), ("backtest", "--out"), ("backtest", "--report")],
)
def test_no_output_replaces_an_input(cli, tmp_path, command, flag):
    (tmp_path / "loads").mkdir()
    for name in ("loads/a.csv", "weather.csv"):
        zone("a").to_csv(name, index=False)
    for name in ("loads/a.csv", "weather.csv"):
        result = cli(command, "loads", "--temperature", "weather.csv", flag, name)
        assert result.code == 1 and "would be overwritten" in result.err


@pytest.mark.parametrize("name", ["a;=1+1", "a\r=1+1", "a\n@b", "a\t+1", 'a;"=1', "a;'=1", "a; -1"])
def test_no_part_of_a_name_becomes_a_formula_wherever_it_is_split(cli, tmp_path, name):
    table = zone(name, days=3)
    with open("out.csv", "wb") as file:
        write_csv(table, file)
    text = (tmp_path / "out.csv").read_bytes().decode()
    assert not re.search(r'[,;\t\r\n][ "]*[=+@]|; -', text)
    assert from_cell(pd.read_csv("out.csv")["series"][0]) == name


def test_a_name_that_the_console_cannot_show(tmp_path):
    pd.concat([zone("東京"), zone("b", 1)]).to_csv(tmp_path / "a.csv", index=False)
    command = [sys.executable, "-m", "streamgain", "backtest", "a.csv", "--target", "東京"]
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, check=True)
    assert result.stdout.startswith(rb"\u6771\u4eac is new")


def test_a_table_shows_few_digits(capsys):
    show(pd.DataFrame({"x": [239683.83, -4277.508, 123.456, 12.345678, 0.0123456]}))
    assert capsys.readouterr().out.split()[2:] == ["239,684", "-4,278", "123.5", "12.35", "0.0123"]


@pytest.mark.parametrize(("noise", "claim"), [(0.001, "worse"), (0.3, "better")])
def test_the_summary_opens_with_the_rival(cli, noise, claim):
    table = pd.concat([zone("a"), zone("b", 1)], ignore_index=True)
    theirs = table["load"] * np.random.default_rng(0).normal(1, noise, len(table))
    table.assign(theirs=theirs.where(table.index % 4 > 0)).to_csv("a.csv", index=False)
    flags = "--target", "a", "--rival", "theirs", "--warm-up", 30, "--out", "rows.csv"
    said, rows = cli("backtest", "a.csv", *flags).out, pd.read_csv("rows.csv")
    assert said.split("\n\n")[1].startswith(f"streamgain is {claim} than theirs.")
    squares = (rows[["forecast", "theirs"]].sub(rows["load"], axis=0) ** 2).dropna().mean()
    assert f"over theirs: {1 - (squares['forecast'] / squares['theirs']) ** 0.5:.1%} (" in said
    assert f"theirs has no forecast for {rows['theirs'].isna().sum()} of {len(rows)} " in said
    assert f"MAPE {(rows['forecast'] / rows['load'] - 1).abs().mean():.2%}" in said
    assert "first month" not in said and "days 2-30" not in said
