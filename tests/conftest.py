import subprocess
import sys
from types import SimpleNamespace

import pytest

from streamgain import datasets
from streamgain._cli.app import main


def pytest_configure(config):
    """For the whole suite, compile days and hours side by side, and not both in each worker."""
    if config.args == ["tests"] and not hasattr(config, "workerinput"):
        command = [sys.executable, "-m", "streamgain", "backtest", "--days", "3", "--every"]
        runs = [
            subprocess.Popen([*command, step], stdout=subprocess.DEVNULL) for step in ("1d", "1h")
        ]
        for run in runs:
            run.wait()


@pytest.fixture(scope="session")
def gefcom():
    return datasets.gefcom2012()


@pytest.fixture
def cli(monkeypatch, capfd, tmp_path):
    """Run the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["streamgain", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capfd.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return invoke
