import subprocess
import sys

import numpy as np

import streamgain
from tests.feeds import HISTORY

SCRIPT = """
import os
import pandas as pd
import streamgain
from streamgain._tables import cores

print("run")
cores.START_METHOD, cores.PARALLEL_ROWS, os.sched_getaffinity = "spawn", 0, lambda _: (0, 1)
streamgain.backtest(pd.read_pickle("table"))["forecast"].to_numpy().tofile("rows")
"""


def test_spawned_workers_agree_and_do_not_run_the_users_script_again(tmp_path):
    wanted = streamgain.backtest(HISTORY)
    HISTORY.to_pickle(tmp_path / "table")
    (tmp_path / "script.py").write_text(SCRIPT)
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path).split() == [b"run"]
    assert np.fromfile(tmp_path / "rows").tolist() == wanted["forecast"].tolist()
