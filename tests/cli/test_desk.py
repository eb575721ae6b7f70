import os
import subprocess
import sys

import pandas as pd
import pytest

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


def test_a_name_with_another_separator_is_quoted(cli):
    zone("a;=1+1", days=3).to_csv("a.csv", index=False, quoting=1)
    assert cli("prepare", "a.csv").out.count('"a;=1+1"') == 3


def test_a_name_that_the_console_cannot_show(tmp_path):
    pd.concat([zone("東京"), zone("b", 1)]).to_csv(tmp_path / "a.csv", index=False)
    command = [sys.executable, "-m", "streamgain", "backtest", "a.csv", "--target", "東京"]
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, check=True)
    assert result.stdout.startswith(rb"\u6771\u4eac is new")


def test_the_version(cli):
    assert cli("--version").out.startswith("streamgain 0.")
