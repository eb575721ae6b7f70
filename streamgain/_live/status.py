"""How each series of a feed is doing."""

import time

import numpy as np
import pandas as pd

from .._files import StrPath
from .log import Progress
from .replay import SeriesModel
from .store import loaded, looked_at
from .stored_log import PROGRESS, ReadOnlyLog

QUIET_DAYS = 2


def status(path: StrPath) -> pd.DataFrame:
    with looked_at(path) as db:
        engines, rows = loaded(db, path)[1], []
        grid, extras = engines.panel.grid, len(engines.panel.extras)
        for name, heard, *progress in db.execute(
            f"SELECT name, heard, {PROGRESS} FROM series ORDER BY name"
        ):
            if progress[0] is None:
                progress = list(
                    SeriesModel(engines.of(name), ReadOnlyLog(db, name, extras), name).current()
                )
            if progress[0]:  # Else all its readings were deleted.
                rows.append((name, heard, *progress))
    series = pd.DataFrame(rows, columns=["series", "heard", *Progress._fields])
    sums = series.drop(columns="series").astype(float)
    weight = sums["weight"].where(sums["weight"] > 0)
    size = sums["size"].where(sums["size"] > 0) / weight
    # Not the very latest date: one series may be ahead by mistake.
    latest = sums["tick"].where(sums["heard"].notna()).quantile(0.9, interpolation="higher")
    silence = (time.time() - sums["heard"]) / 86400
    return pd.DataFrame(
        {
            "series": series["series"],
            f"last_{grid.stamp}": grid.column(sums["tick"].to_numpy()),
            "last_load": sums["load"],
            "error": np.sqrt(sums["squares"] / weight) / size,
            "coverage": sums["covered"] / weight,
            "fine_tuned": sums["borrowed"] / weight,
            "quiet": (latest - sums["tick"] > QUIET_DAYS * grid.day_ticks) | (silence > QUIET_DAYS),
        }
    )
