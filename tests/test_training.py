"""The training of the shipped prior, on the bundled zones. Only the last test needs torch."""

import subprocess
import sys

import numpy as np
import pytest

from streamgain import LoadForecaster, datasets
from streamgain._forecaster.inputs.grid import DAYS, Grid
from streamgain._forecaster.priors import pretrained, shipped
from training import data, lessons

LISTING = """
[zones]
file = "zones.csv"
country = "US"
fahrenheit = true
weight = 1

[twins]
file = "zones.csv"
country = "US"
family = "zones"
weight = 1

[others]
file = "zones.csv"
country = "US"
fahrenheit = true
weight = 2
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("sets"), datasets.gefcom2012(every="1h")
    table.query("series in ['zone1', 'zone5', 'zone11'] and time < '2004-05'").to_csv(
        folder / "zones.csv", index=False
    )
    (folder / "sets.toml").write_text(LISTING)
    return folder


def test_a_set_is_left_out_with_its_family(folder):
    assert [each.name for each in data.read(folder, folder / "sets.toml", ["twins"])] == ["others"]
    with pytest.raises(ValueError, match="no set named homes"):
        data.read(folder, folder / "sets.toml", ["homes"])


@pytest.mark.parametrize("grid", [DAYS, Grid(60)])
def test_a_seed_gives_the_same_finite_lessons(folder, grid):
    sets = data.on_grid(data.read(folder, folder / "sets.toml", ["zones"]), grid)
    first, again, other = (lessons.gather(sets, 12, seed) for seed in (0, 0, 1))
    assert all(
        np.array_equal(a, b) and np.isfinite(a).all() for a, b in zip(first, again, strict=True)
    )
    assert len(first.errors) > 100 and not np.array_equal(first.errors[:100], other.errors[:100])


def test_the_script_writes_a_prior_that_forecasts(folder):
    pytest.importorskip("torch")
    command = [folder, "--sets", folder / "sets.toml", "--without", "zones", "--effort", "0.003"]
    subprocess.run(
        [sys.executable, "-m", "training", *command, "--out", folder / "p.npz"], check=True
    )
    usual = shipped.PATH
    try:
        pretrained.use(folder / "p.npz")
        model = LoadForecaster.pretrained()
    finally:
        pretrained.use(usual)
    model.learn_one({"date": "2024-01-08", "temperature": 5.0}, 100.0)
    assert model.predict_one({"date": "2024-01-09", "temperature": 5.0}) == pytest.approx(
        100, rel=0.1
    )
