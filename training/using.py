"""Run a benchmark or a script with another prior than the shipped one.

    python -m training.using PRIOR.npz benchmarks.lone TIDY.csv
    python -m training.using PRIOR.npz script.py

With a prior that was trained `--without` a set, the figures on that set are held out.
"""

import runpy
import sys
from pathlib import Path

from streamgain._forecaster.priors import pretrained

if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    pretrained.use(Path(sys.argv[1]))
    sys.argv = sys.argv[2:]
    if sys.argv[0].endswith(".py"):
        sys.path.insert(0, str(Path(sys.argv[0]).parent))
        runpy.run_path(sys.argv[0], run_name="__main__")
    else:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
