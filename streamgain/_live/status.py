"""How each series of a feed is doing."""

import time
from typing import Any

import numpy as np
import pandas as pd

from .._files import StrPath
from .._forecaster.loan.evidence import CANNOT_TELL
from .log import Progress
from .replay import SeriesModel
from .store import loaded, looked_at
from .stored_log import ReadOnlyLog

QUIET_DAYS = 2


def status(path: StrPath) -> pd.DataFrame:
    with looked_at(path) as db:
        engines, rows = loaded(db, path)[1], []
        grid, extras = engines.panel.grid, len(engines.panel.extras)
        found: list[dict[str, Any]] = []
        for name, heard, *last in db.execute(
            "SELECT name, heard, day, load FROM series ORDER BY name"
        ):
            model = SeriesModel(engines.of(name), ReadOnlyLog(db, name, extras), name)
            if heard is None:  # It has only its history, which is not replayed until it is heard.
                rows.append((name, heard, *Progress(*last)))
                found.append({"verdict": CANNOT_TELL})
            elif model.current().tick:  # Else all its readings were deleted.
                rows.append((name, heard, *model.progress))
                found.append(model.engine.evidence(model.state))
    evidence = pd.DataFrame(found, columns=["saving", "low", "high", "verdict"])
    bounds = evidence[["low", "high"]].astype(float).where(evidence["low"] > -np.inf)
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
            "saving": evidence["saving"].astype(float).where(weight.notna()),
            "saving_low": bounds["low"],
            "saving_high": bounds["high"],
            "verdict": evidence["verdict"].astype(str),
        }
    )
