import runpy
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

from examples.support.broker import MOSQUITTO

EXAMPLES = Path(__file__).parent.parent / "examples"
matplotlib.use("agg")


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("river_loop", "MAPE: "),
        ("river_approval", "Borrowing: "),
        pytest.param(
            "mqtt_replay",
            "forecasts, MAPE: ",
            marks=pytest.mark.skipif(not MOSQUITTO, reason="mosquitto is not installed"),
        ),
        ("paper_polynomial", "(local maximum)"),
        ("paper_gefcom_first", "N_S = 366, N_T = 92"),
        ("paper_gefcom_second", "N_S = 183, N_T = 122"),
        ("paper_phases", "k = 50: gain positive"),
    ],
)
def test_an_example_prints_its_figures_and_saves_its_plot(
    name, printed, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    plt.close("all")
    assert printed in capsys.readouterr().out
    assert (tmp_path / f"{name}.png").exists() == name.startswith("paper")
