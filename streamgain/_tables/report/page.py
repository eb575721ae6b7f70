"""The page's text, and the numbers that its script draws."""

import html
import json
import string
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._core.gain_test import decide
from ..._forecaster.inputs.grid import Grid
from ..._text import printable
from .. import scores, verdict
from ..replay import Backtest

CHARTED_ROWS = 500_000  # Forecasts that the page holds for its charts, at about 25 bytes each.
_AGES = [2, 4, 8, 15, 31, 61, 91, 181, 271, 366, 731, 1461]
_CURVES = {
    "forecast": "streamgain",
    "control": "control",
    "target": "target model",
    "river": "river BLR",
    "yesterday": "yesterday",
}
_FINDINGS = {
    "a gain": [decide.GAIN],
    "cannot tell": [decide.UNDECIDED, decide.UNDECIDED_TARGET],
    "no gain": [decide.NO_GAIN],
    "a loss": [decide.LOSS],
    "overruled": [decide.HIGH_LEVERAGE],
    "no test": [decide.TOO_FEW_ROWS, decide.UNSEEN_DIRECTION, decide.ZERO_ROW],
}
_PLACES = {reason: str(i) for i, reasons in enumerate(_FINDINGS.values()) for reason in reasons}


def render(result: Backtest) -> str:
    days, grid = scores.scored(result.forecasts, result.horizon), result.grid
    tally = scores.tally(days)
    summary, savings = scores.typical(tally).rename(index=scores.MODELS), verdict.savings(tally)
    several = days["series"].nunique() > 1
    data = {"series": _by_series(days, grid), "findings": list(_FINDINGS), **_by_age(days)}
    data["saved"] = {name: _listed(values) for name, values in verdict.cumulative(days).items()}
    data |= {"minutes": grid.minutes, "hours": None if grid.daily else _by_hour(days)}
    folder = Path(__file__).parent
    return string.Template((folder / "page.html").read_text("utf-8")).substitute(
        headline=verdict.headline(savings),
        verdict="<br>".join(verdict.figures(savings)),
        description=html.escape(printable(result.description)),
        steps="days" if grid.daily else "steps",
        count=f"{len(days):,}",
        mean=", as a geometric mean over series" if several else "",
        each=", as a mean over series" if several else "",
        summary=summary.to_html(float_format="{:.2f}".format, border=0, na_rep="", justify="right"),
        borrowed=f"{days['borrowed'].mean():.1%}",
        covered=f"{days['covered'].mean():.1%}",
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        style=(folder / "page.css").read_text("utf-8"),
        script=(folder / "page.js").read_text("utf-8"),
    )


def _listed(values: Any, digits: int = 4) -> list[float | None]:
    """As JSON's numbers, with `digits` digits in the typical one."""
    values = np.asarray(values, float)
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    places = digits - 1 - int(np.floor(np.log10(np.median(sizes)))) if len(sizes) else 0
    kind = int if places <= 0 else float
    return [kind(v) if abs(v) < np.inf else None for v in values.round(places).tolist()]


def _by_series(days: pd.DataFrame, grid: Grid) -> list[dict[str, Any]]:
    overall = scores.errors_by_series(days)
    groups = days.groupby("series", sort=False)
    early = scores.errors_by_series(days, last=scores.FIRST_MONTH)["forecast"]
    table = pd.concat(
        [
            groups["date"].nunique(),
            early,
            overall[list(_CURVES)],
            100 * groups[["borrowed", "covered"]].mean(),
        ],
        axis=1,
    ).round(2)
    series, rows_left = [], CHARTED_ROWS
    for (name, steps), figures in zip(groups, table.to_numpy().tolist(), strict=True):
        entry: dict[str, Any] = {
            "name": printable(str(name)),
            "figures": [v if v == v else None for v in figures],
        }
        series.append(entry)
        if rows_left > 0:
            rows_left -= len(steps)
            dates = (
                steps[grid.stamp].dt.tz_localize(None).to_numpy("datetime64[m]").astype(int)
                // grid.minutes
            )
            entry |= {key: _listed(steps[key]) for key in ("load", "forecast", "low", "high")}
            entry |= {
                "first": int(dates[0]),
                "steps": np.diff(dates, prepend=dates[0]).tolist(),
                "findings": "".join(steps["reason"].map(_PLACES)),
                "borrowed": "".join(steps["borrowed"].astype(int).astype(str)),
            }
    return series


def _by_age(days: pd.DataFrame) -> dict[str, Any]:
    spans: dict[str, tuple[int, float]] = {}
    coverage = []
    for first, after in zip(_AGES, [*_AGES[1:], np.inf], strict=True):
        within = days[days["day"].between(first, after - 1)]
        if len(within):
            last = int(within["day"].max())
            spans[f"{first}–{last}" if last > first else str(first)] = first, last
            coverage.append(100 * within["covered"].mean())
    errors = scores.typical(scores.tally(days, spans), spans)
    curves = {label: _listed(errors.loc[key]) for key, label in _CURVES.items()}
    return {"spans": list(spans), "errors": curves, "coverage": _listed(coverage)}


def _by_hour(days: pd.DataFrame) -> dict[str, Any]:
    size = days["load"].abs().groupby(days["series"]).transform("mean")
    errors = days[list(_CURVES)].sub(days["load"], axis=0).div(size.where(size > 0), axis=0)
    hours = days["time"].dt.hour
    logs = (errors**2).groupby([hours, days["series"]]).mean().clip(lower=1e-16).apply(np.log)
    typical = 100 * (logs.groupby(level=0).mean() / 2).apply(np.exp).reindex(range(24))
    return {
        "errors": {
            label: _listed(typical[key]) for key, label in _CURVES.items() if key != "target"
        },
        "coverage": _listed(100 * days["covered"].groupby(hours).mean().reindex(range(24))),
    }
