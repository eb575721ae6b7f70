"""What the commands write harms no input, spreadsheet or console."""

import os
import re
import subprocess
import sys

import pandas as pd
import pytest

from streamgain._cli.output import write_csv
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
