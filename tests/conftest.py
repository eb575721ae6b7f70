import os
import sys
from types import SimpleNamespace

import pytest

from streamgain import datasets
from streamgain._cli.app import main
from streamgain._core.starting import WAIT
from tests.hours import on_a_clock

# The workers, and the programs that tests start, already fill the cores. They inherit this.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many tests compare every bit. tests/core/test_starting.py unsets this.
os.environ.setdefault(WAIT, "1")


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


@pytest.fixture(params=["date", "time"])
def table(request, gefcom):
    """A few weeks of three series, of which one is "a", in days and then in hours."""
    if request.param == "time":
        return on_a_clock("2024-01-01", 30)
    own = gefcom.query("series in ['zone2', 'zone5', 'zone13'] and date < '2004-03-01'")
    return own.replace({"series": {"zone2": "a"}}).reset_index(drop=True)


@pytest.fixture(params=["2024-02-20", "2024-10-15"])
def clock_change(request):
    """24 days of hours, across the change in spring and then the one in autumn."""
    return on_a_clock(request.param, 24)
