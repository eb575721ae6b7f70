"""How each series of a feed is doing."""

import math
import time
from typing import Any

import numpy as np
import pandas as pd

from .._core.evidence import CANNOT_TELL
from .._files import StrPath
from .._forecaster.inputs.grid import Grid
from . import health, notes, record, roll
from .replay import SeriesModel
from .store import loaded, looked_at
from .stored_log import ReadOnlyLog
from .tuning import QUIET_DAYS, RECENT_DAYS

_NUMBERS = "tick last_load error coverage fine_tuned saving saving_low saving_high bias".split()
_COLUMNS = """last_load error coverage fine_tuned quiet saving saving_low saving_high verdict
    problem bias completeness scored""".split()


def status(path: StrPath) -> pd.DataFrame:
    with looked_at(path) as db:
        engines, entries = loaded(db, path)[1], roll.entries(db)
        grid, extras = engines.panel.grid, len(engines.panel.extras)

        def model_of(name: str) -> SeriesModel:
            return SeriesModel(engines.of(name), ReadOnlyLog(db, name, extras), name, record=True)

        runs: dict[str, roll.Run] = {}
        rows: dict[str, dict[str, Any]] = {}
        for name, entry in entries.items():
            if entry.heard is None:  # It is not replayed until it is heard.
                rows[name] = dict(zip(_NUMBERS, entry.last_of_history[:2], strict=False))
                rows[name]["end"] = notes.site_of(ReadOnlyLog(db, name, extras)).end
            elif (run := roll.latest_run(model := model_of(name))).last:  # Else all were deleted.
                runs[name], rows[name] = run, _row(model)
        heard = {name: entry.heard for name, entry in entries.items()}
        for name, tick in roll.wrong_clocks(runs, heard, grid, model_of).items():
            (model := model_of(name)).resume(tick)
            own = _row(model) if model.progress.tick else rows[name] | {"misdated": True}
            rows[name] = own | {"problem": notes.CLOCK}
    return _table(rows, entries, grid)


def _row(model: SeriesModel) -> dict[str, Any]:
    found = model.engine.evidence(model.state)
    row = {"tick": model.progress.tick, "last_load": model.progress.load, **_scores(model)}
    row |= {"verdict": found["verdict"], "saving": found["saving"] if "scored" in row else math.nan}
    if found["low"] > -math.inf:
        row |= {"saving_low": found["low"], "saving_high": found["high"]}
    ticks, grid = model.recent["tick"], model.engine.grid
    first = max(model.progress.since, ticks[-1] - RECENT_DAYS * grid.day_ticks + grid.step_ticks)
    row |= {"first": first, "readings": np.count_nonzero(ticks >= first)}
    problem = notes.why_set_aside(model.log) or health.problem_of(model)
    return row | {"problem": problem, "end": model.site.end}


def _scores(model: SeriesModel) -> dict[str, Any]:
    """Of the forecasts that were given for the recent steps, or else of those a day ahead."""
    log: Any = model.log
    recent = model.recent
    answers = record.of_series(log.db, log.id, int(recent["tick"][0]) - 1)
    common = [one.steps[list(record.GIVEN.names or ())].astype(record.GIVEN) for one in answers]
    given = np.concatenate([np.empty(0, record.GIVEN), *common])
    ahead = recent[~np.isnan(recent["forecast"])]  # A series' first day is never scored.
    given = given[given["scored"] & np.isin(given["tick"], ahead["tick"])]
    if len(given):
        steps, scored, borrowed = given, "given", given["model"] == 0
    else:
        steps, scored, borrowed = ahead, "day ahead", ahead["borrowed"]
    if not len(steps):
        return {}
    load = recent["load"][recent["tick"].searchsorted(steps["tick"])].astype(float)
    ages = (model.progress.tick - steps["tick"]) / model.engine.grid.day_ticks
    weights = (1 - 1 / RECENT_DAYS) ** ages / ((1 - 1 / RECENT_DAYS) ** ages).sum()
    with np.errstate(all="ignore"):
        errors = (steps["forecast"] - load) / (weights @ np.abs(load) or math.nan)
        return {
            "error": np.sqrt(weights @ errors**2),
            "coverage": weights @ ((steps["low"] <= load) & (load <= steps["high"])),
            "fine_tuned": min(weights @ borrowed, 1.0),
            "bias": weights @ errors,
            "scored": scored,
        }


def _table(rows: dict[str, Any], entries: dict[str, roll.Entry], grid: Grid) -> pd.DataFrame:
    texts = {"verdict": CANNOT_TELL, "problem": "", "scored": ""}
    numbers = [*_NUMBERS, "first", "readings", "end", "misdated"]
    table = pd.DataFrame([texts | row for row in rows.values()], columns=[*numbers, *texts])
    table = table.astype(dict.fromkeys(numbers, float) | dict.fromkeys(texts, str))
    heard = pd.Series([entries[name].heard for name in rows], dtype=float)
    meters = pd.Series([entries[name].is_meter for name in rows], dtype=bool)
    # Not the very latest: one series may be ahead by a few days.
    dated = table["tick"].where(heard.notna() & table["misdated"].isna())
    latest = dated.quantile(0.9, interpolation="higher")
    behind = latest - table["tick"] > QUIET_DAYS * grid.day_ticks
    table["quiet"] = behind | (time.time() - heard > QUIET_DAYS * 86400)
    silent = table["quiet"] & meters & ~table["problem"].isin([notes.CLOCK, notes.SET_ASIDE])
    has_left = (table["end"] + 1) * grid.day_ticks <= np.fmax(
        latest, table["tick"] + grid.step_ticks
    )
    table["problem"] = table["problem"].mask(silent, "silent").mask(has_left, "")
    expected = (table["tick"].mask(behind, latest) - table["first"]) / grid.step_ticks + 1
    table["completeness"] = table["readings"] / expected
    head = {"series": pd.Series(list(rows), dtype=str)}
    head[f"last_{grid.stamp}"] = grid.column(table["tick"].to_numpy())
    return pd.concat([pd.DataFrame(head), table[_COLUMNS]], axis=1)
