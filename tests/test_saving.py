import os
import pickle

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster, Source, TransferRegressor, _archive, restore
from streamgain._forecaster.priors import shipped
from tests.streams import days_of, problem, run, zone


def a_regressor():
    X_S, y_S, X, y = problem(N_T=1200)
    names = ["é", 1, ("lag", 2), "late"]
    sources = [
        Source.fit(pd.DataFrame(X_S[i::2, :3], columns=names[:3]), y_S[i::2]) for i in (0, 1)
    ]
    rows = [dict(zip(names, row, strict=True)) for row in X]
    return TransferRegressor(Source.pool(sources), forgetting=np.float64(0.999)), rows, y


def a_forecaster():
    table = zone("new", 1, days=1200).assign(wind=1.0)
    history = pd.concat([zone("a", 2), zone("b", 3)]).assign(wind=np.arange(730) % 5)
    return LoadForecaster.from_history(history, "FR"), days_of(table), table["load"].to_numpy()


@pytest.mark.parametrize("make", [a_regressor, a_forecaster])
@pytest.mark.parametrize("rows", [0, 2, 100])
def test_a_restored_model_goes_on_bit_for_bit(make, rows, tmp_path):
    model, X, y = make()
    run(model, X[:rows], y[:rows])
    model.save(tmp_path / "model")
    restored = restore(tmp_path / "model")
    assert restored._get_params() == model._get_params()
    assert (run(restored, X[rows:], y[rows:]) == run(model, X[rows:], y[rows:])).all()
    assert (run(restored.clone(), X[:50], y[:50]) == run(model.clone(), X[:50], y[:50])).all()


def test_a_forecaster_names_its_network_and_opens_under_another(tmp_path):
    model, X, y = a_forecaster()
    run(model, X[:30], y[:30])
    model.save(path := tmp_path / "model")
    with path.open("rb") as file:
        contents = _archive.read(file, "model")
    assert contents.header["network"] == shipped.network_name("days")
    with path.open("wb") as file:
        _archive.write(file, contents._replace(header=contents.header | {"network": "another"}))
    assert (run(restore(path), X[30:60], y[30:60]) == run(model, X[30:60], y[30:60])).all()


def test_a_cut_or_damaged_file_never_gives_another_model(tmp_path):
    model, X, y = a_regressor()
    run(model, X[:20], y[:20])
    path = tmp_path / "model"
    model.save(path)
    whole = path.read_bytes()
    for place in range(0, len(whole), 97):
        path.write_bytes(whole[:place])
        with pytest.raises(ValueError, match="cut short"):
            restore(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            restored = restore(path)
        except ValueError:
            continue
        assert (restored._state == model._state).all()


def test_foreign_and_newer_files(tmp_path, monkeypatch):
    (tmp_path / "text").write_text("date,load\n")
    np.savez(tmp_path / "arrays.npz", a=[1])
    for name in ("text", "arrays.npz"):
        with pytest.raises(ValueError, match="not a model saved by streamgain"):
            restore(tmp_path / name)
    with monkeypatch.context() as patch:
        patch.setattr(_archive, "VERSION", _archive.VERSION + 1)
        a_regressor()[0].save(tmp_path / "new")
    with pytest.raises(ValueError, match="newer streamgain"):
        restore(tmp_path / "new")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "model").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        a_regressor()[0].save(tmp_path / "model")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("make", [a_regressor, a_forecaster])
def test_a_pickle_goes_on_bit_for_bit_and_has_a_version(make, monkeypatch):
    model, X, y = make()
    run(model, X[:30], y[:30])
    model.note = "the user's own"
    copy = pickle.loads(pickle.dumps(model))
    assert copy.note == model.note
    assert (run(copy, X[30:], y[30:]) == run(model, X[30:], y[30:])).all()
    with monkeypatch.context() as patch:
        patch.setattr(_archive, "VERSION", _archive.VERSION + 1)
        newer = pickle.dumps(model)
    with pytest.raises(ValueError, match="newer streamgain"):
        pickle.loads(newer)


def test_forecasters_that_are_pickled_together_share_their_sources():
    model = a_forecaster()[0]
    data = pickle.dumps([model.clone() for _ in range(50)])
    first, *_, last = pickle.loads(data)
    assert first.sources is last.sources and first._engine is last._engine
    assert len(data) < 50 * 36_000
