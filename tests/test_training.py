"""The training of the shipped weights, on a few of the bundled zones. It needs torch."""

import subprocess
import sys

import numpy as np
import pytest

from streamgain import LoadForecaster, datasets
from streamgain._forecaster.inputs.grid import DAYS, Grid
from streamgain._forecaster.inputs.schema import LOAD
from streamgain._forecaster.model.network import Network
from streamgain._forecaster.priors import pretrained, shipped
from tests.engines import engine_and_rows, office

torch = pytest.importorskip("torch")

from training import fit, lessons, lives, network, sets  # noqa: E402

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
    used, left_out = sets.read(folder, folder / "sets.toml", ["twins"])
    assert [[each.name for each in part] for part in (used, left_out)] == [
        ["others"],
        ["zones", "twins"],
    ]
    with pytest.raises(ValueError, match="no set named homes"):
        sets.read(folder, folder / "sets.toml", ["homes"])


@pytest.mark.parametrize("grid", [DAYS, Grid(60)])
def test_a_seed_gives_the_same_finite_lessons(folder, grid):
    data = sets.read(folder, folder / "sets.toml", ["zones"])[0]
    first, again, other = (
        lessons.gather({lives.Simulation(data, grid, seed): 600}) for seed in (0, 0, 1)
    )
    for ours, theirs in zip(first, again, strict=True):
        assert np.array_equal(ours, theirs) and np.isfinite(ours).all()
    assert first.weights.any(axis=1).all() and not np.array_equal(first.loads, other.loads)


def in_torch(grid):
    name, found = shipped.model_name(grid), network.Network()
    layers = {layer: shipped.arrays()[f"{name}.network.{layer}"] for layer in Network._fields}
    found.load_state_dict({layer: torch.tensor(values) for layer, values in layers.items()})
    return found


@pytest.mark.parametrize("step", ["days", "hours"])
@pytest.mark.parametrize("factor", [1, 4])
@pytest.mark.parametrize(("days", "lead"), [(2, 0), (30, 0), (30, 1), (60, 4)])
def test_the_compiled_network_is_the_one_that_was_trained(step, factor, days, lead):
    """A lesson's load is in the network's own units, so two loads tell what those are."""
    loads = office(70) if step == "hours" else office(70)[:, 0]
    loads[25:27] *= factor
    engine, rows = engine_and_rows(loads, temperature=8 + 5 * np.sin(np.arange(loads.size) / 9))
    slots = engine.grid.slots
    read, chosen = days * slots + slots // 3, np.arange(slots // 2, slots, 2)
    plan = np.array([[read, days + lead, True, *chosen]])
    at_ten, at_eleven = (
        lessons.lessons_of(lives.Life(engine, rows, np.full((70, slots), load)), plan)
        for load in (10.0, 11.0)
    )
    with torch.no_grad():
        knots = in_torch(engine.grid)(fit.batch_of(at_ten, torch.tensor([0])))[1][0].numpy()
    wanted = 10 + (knots - at_ten.loads.T) / (at_eleven.loads - at_ten.loads).T

    engine.run_array(state := engine.new_state(), rows[:read])
    calibration = engine.view(state).memory.calibration
    calibration.lower = calibration.upper = 0.0
    rows[read:, LOAD] = np.nan
    found = engine.run_array(state, rows[read:])
    places = (days + lead) * slots + chosen - read
    moved = found.records["prediction"] - found.records["fine_tuned"]
    compiled = (np.array(found.distribution.knots) - moved).T[places]
    np.testing.assert_allclose(compiled, wanted, rtol=1e-3)


def test_the_script_is_seeded_and_writes_a_file_that_forecasts(folder):
    script = [sys.executable, "-m", "training", folder, "--sets", folder / "sets.toml"]
    for name in ("first.npz", "again.npz"):
        options = ["--without", "zones", "--effort", "0.0005", "--out", folder / name]
        subprocess.run([*script, *options], check=True)
    with np.load(folder / "first.npz") as first, np.load(folder / "again.npz") as again:
        np.testing.assert_equal(dict(first), dict(again))
    usual = shipped.PATH
    try:
        pretrained.use(folder / "first.npz")
        model = LoadForecaster.pretrained()
    finally:
        pretrained.use(usual)
    model.learn_one({"date": "2024-01-08", "temperature": 5.0}, 100.0)
    forecast = model.predict_one({"date": "2024-01-09", "temperature": 5.0})
    assert forecast == pytest.approx(100, rel=0.1)
