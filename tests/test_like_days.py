"""The training of the model of like days, on the bundled zones. The network's tests need torch."""

import subprocess
import sys

import numpy as np
import pytest

from streamgain import datasets
from training.like_days import effects, lives, sets

LISTING = "".join(
    f'[{name}]\nfile = "{name}.csv"\ncountry = "US"\nfahrenheit = true\nweight = 1\n'
    for name in ("some", "others")
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, zones = tmp_path_factory.mktemp("sets"), datasets.gefcom2012(every="1h")
    for name, wanted in (("some", ["zone1", "zone5", "zone13"]), ("others", ["zone2"])):
        own = zones[zones["series"].isin(wanted) & (zones["time"] < "2005")]
        own.to_csv(folder / f"{name}.csv", index=False)
    (folder / "sets.toml").write_text(LISTING)
    return folder


@pytest.fixture(scope="module")
def zone_and_pool(folder):
    (some,), (others,) = sets.read(folder, folder / "sets.toml", ["others"])
    return others.series[0], lives.pretrained_pool(list(map(effects.source_of, some.series)))


def test_a_source_finds_the_effects_that_a_load_was_made_with(zone_and_pool):
    zone, rng = zone_and_pool[0], np.random.default_rng(0)
    effect = effects.features_of(zone)[..., [0, effects.WEATHER + 1]] @ [1.0, -2.0]  # Cold, Sunday.
    source = effects.source_of(zone._replace(load=100 + effect + rng.normal(0, 0.1, effect.shape)))
    weights = 100 * np.mean([fit.weights for fit in source.fits], axis=0)
    assert weights[effects.WEATHER + 1] == pytest.approx(-2, abs=0.1)
    colds = [i for i, (_, _, sign) in enumerate(effects.HINGES) if sign < 0]
    assert weights[colds].sum() == pytest.approx(1, abs=0.1)


def test_borrowing_helps_a_new_zones_first_month_and_no_weight_looks_ahead(zone_and_pool):
    zone, pool = zone_and_pool
    rows = effects.rows_of(month := zone.days(150, 30))
    found = [effects.weights_of(rows, effects.priors_of(pool.source, one)) for one in (True, False)]
    borrowed, alone = (np.nanstd(rows.loads - (one * rows.changes).sum(axis=2)) for one in found)
    assert borrowed < 0.9 * alone
    month.load[20:] *= 2
    changed = effects.weights_of(effects.rows_of(month), effects.priors_of(pool.source, True))
    assert (changed[:21] == found[0][:21]).all() and (changed[21] != found[0][21]).any()


@pytest.mark.parametrize(("read", "lead"), [(0, 0), (10, 0), (10, 1), (0, 9)])
def test_a_forecast_has_the_loads_unit_and_uses_no_later_reading(zone_and_pool, read, lead):
    torch = pytest.importorskip("torch")
    from training.like_days import network, score

    torch.manual_seed(0)
    model, (zone, pool) = network.Network(), zone_and_pool
    first, other = zone.days(0, 45), zone.days(0, 45)
    other.load[:] *= 1000
    other.load.ravel()[30 * 24 + read :] *= 3
    found = [
        score.forecasts(model, lives.life_of(s, s.load, pool), read, lead)[1]
        for s in (first, other)
    ]
    np.testing.assert_allclose(found[1][: 31 + lead], 1000 * found[0][: 31 + lead], rtol=5e-3)
    assert not np.allclose(found[1][-1], 1000 * found[0][-1], rtol=0.1)
    assert (np.diff(found[0][-1]) > 0).all()


def test_a_seed_gives_the_same_weights_and_a_set_that_is_left_out_is_scored(folder):
    pytest.importorskip("torch")
    command = [sys.executable, "-m", "training.like_days", folder, "--sets", folder / "sets.toml"]
    command += ["--lives", "10", "--steps", "5", "--without", "others"]
    for name in "ab":
        said = subprocess.check_output([*command[:4], folder / name, *command[4:]], text=True)
        assert said.startswith("others: pinball loss 0.")
    with np.load(folder / "a") as first, np.load(folder / "b") as second:
        assert all((first[name] == second[name]).all() for name in first)
