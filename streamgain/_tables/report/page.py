"""The page's text, and the numbers that its script draws."""

import html
import json
import string
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._core.gain_test import decide
from ..._forecaster.inputs.grid import Grid
from ..._text import printable
from .. import findings, metrics, scores, verdict
from ..columns import RIVAL, TOTAL
from ..replay import Backtest

CHARTED_ROWS = 500_000  # Forecasts that the page holds for its charts, at about 25 bytes each.
_AGES = [2, 4, 8, 15, 31, 61, 91, 181, 271, 366, 731, 1461]
# The target model is not charted, since its wild first days would flatten every other line.
_CURVES = {
    "forecast": ("streamgain", "#0b62b0"),
    RIVAL: ("rival", "#d55e00"),
    metrics.PAIRED + RIVAL: ("streamgain, on the same steps", "#56b4e9"),
    "yesterday": ("yesterday", "#8b95a1"),
    "river": ("river BLR", "#008a63"),
    "control": ("control", "#9a4fb5"),
}
_METRICS = {"rmse": "RMSE", "mae": "MAE", "mape": "MAPE", "bias": "bias"}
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
    rows, totals = scores.apart(scores.scored(result.forecasts, result.horizon))
    grid = result.grid
    if rows.empty:
        raise ValueError("No forecast came after a reading, so there is nothing to report on.")
    tally, curves = scores.full_tally(rows), _curves(rows, result.rival)
    evidence = verdict.evidence_by_series(rows) if "control" in rows else None
    period = "day" if np.ptp(rows["date"]) < pd.Timedelta(days=31) else "month"
    of_total, of_meters = findings.of_total(result, totals), findings.all_of(result, tally)
    data: dict[str, Any] = {
        "minutes": grid.minutes,
        "unit": result.unit and printable(result.unit),
        "curves": curves,
        "findings": list(_FINDINGS),
        "months": _view(rows, curves, rows["date"].dt.to_period(period[0].upper())),
        "period": period,
        "hours": None if grid.daily else _view(rows, curves, rows["time"].dt.hour),
        **_by_series(rows, grid, curves, evidence),
    }
    data["totals"] = _by_series(totals, grid, curves, None)["series"] if len(totals) else []
    if of_total:
        total = totals[totals["series"] == TOTAL]
        data["total"] = _view(total, curves, total["date"].dt.to_period(period[0].upper()))
    borrowing = dict.fromkeys(("borrowing", "verdict", "borrowed"), "")
    if evidence is not None:
        savings, saved = verdict.savings(tally), verdict.cumulative(rows)
        data["saved"] = {name: _listed(values) for name, values in saved.items()}
        data["ages"] = _by_age(rows, curves)
        borrowing = {
            "borrowing": verdict.headline(savings),
            "verdict": _text(*verdict.figures(savings), verdict.of_each_series(evidence)),
            "borrowed": f"{tally['borrowed'] / tally['steps']:.1%}",
        }
    summary = _summary(result, rows, tally)
    several, folder = tally["series"] > 1, Path(__file__).parent
    return string.Template((folder / "page.html").read_text("utf-8")).substitute(
        borrowing,
        headline=_text(of_total[0] if of_total else findings.headline(result, tally)),
        figures=_text(*(of_total[1:] or of_meters)),
        meters_headline=_text(findings.of_meters(result, tally)),
        meters=_text(*of_meters),
        period=period,
        description=_text(result.description),
        steps=findings.steps_of(result),
        count=f"{len(rows):,}",
        mean=", as a geometric mean over series" if several else "",
        each=", as a mean over series" if several else "",
        summary=_html(scores.for_people(summary, of_borrowing=False)),
        switch=_html(scores.for_people(summary, of_borrowing=True)),
        totals=_html(scores.overview(totals)) if len(totals) else "",
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        style=(folder / "page.css").read_text("utf-8"),
        script="".join((folder / name).read_text("utf-8") for name in ("charts.js", "page.js")),
    )


def _text(*lines: str) -> str:
    return "<br>".join(html.escape(printable(line)) for line in lines)


def _summary(result: Backtest, rows: pd.DataFrame, tally: scores.Tally) -> pd.DataFrame:
    columns = {
        title: scores.table(rows, metric)[scores.OVERALL] for metric, title in _METRICS.items()
    }
    if scores.EARLY in scores.spans_in(tally):
        columns[f"RMSE, {scores.EARLY}"] = scores.typical(tally)[scores.EARLY]
    return scores.labelled(pd.DataFrame(columns), result.rival, scores.gaps_in(tally))


def _html(table: pd.DataFrame) -> str:
    table = table.rename(index=printable).rename_axis(None)
    return table.to_html(float_format="{:z,.2f}".format, border=0, na_rep="", justify="right")


def _curves(rows: pd.DataFrame, rival: str | None) -> dict[str, tuple[str, str]]:
    """The name and the colour of each model that is charted."""
    curves = {model: curve for model, curve in _CURVES.items() if model in rows}
    if RIVAL in curves:
        curves[RIVAL] = printable(rival or RIVAL), _CURVES[RIVAL][1]
        if rows[RIVAL].notna().all():
            del curves[metrics.PAIRED + RIVAL]
    return curves


def _listed(values: Any, digits: int = 4) -> list[float | None]:
    """As JSON's numbers, with `digits` digits in the typical one."""
    values = np.asarray(values, float)
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    places = digits - 1 - int(np.floor(np.log10(np.median(sizes)))) if len(sizes) else 0
    kind = int if places <= 0 else float
    return [kind(v) if abs(v) < np.inf else None for v in values.round(places).tolist()]


def _view(rows: pd.DataFrame, models: Iterable[str], groups: "pd.Series[Any]") -> dict[str, Any]:
    """The models' errors and biases, and the coverage, in each of the rows' groups."""
    rmse, bias, coverage = (scores.grouped(rows, m, groups) for m in ("rmse", "bias", "coverage"))
    return {
        "labels": list(map(str, rmse.columns)),
        "errors": {model: _listed(rmse.loc[model]) for model in models},
        "bias": {
            m: _listed(bias.loc[m]) for m in models if m not in scores.MODELS or m == "forecast"
        },
        "coverage": _listed(coverage.loc["forecast"]),
    }


def _by_age(rows: pd.DataFrame, models: Iterable[str]) -> dict[str, Any]:
    spans = pd.Series(np.searchsorted(_AGES, rows["day"], "right"), rows.index)
    ages = rows["day"].groupby(spans).agg(["min", "max"]).to_numpy(int).tolist()
    labels = [f"{first}–{last}" if last > first else str(first) for first, last in ages]
    return _view(rows, models, spans) | {"labels": labels}


def _by_series(
    rows: pd.DataFrame,
    grid: Grid,
    curves: dict[str, tuple[str, str]],
    evidence: pd.DataFrame | None,
) -> dict[str, Any]:
    groups = rows.groupby("series", sort=False)
    rmse = metrics.by_series(rows, "rmse", list(curves))
    # Each column has its title, and its number of decimals.
    columns = [("days", 0, groups["date"].nunique())]
    columns += [(name, 2, rmse[model]) for model, (name, _) in curves.items()]
    for title, metric, part in (
        ("first month", "rmse", scores.within(rows, scores.EARLY)),
        ("MAPE", "mape", rows),
        ("bias", "bias", rows),
    ):
        if len(part):
            columns.append((title, 2, metrics.by_series(part, metric, ["forecast"])["forecast"]))
    shares = {"borrowed": "fine-tuned %", "covered": "covered %"}
    columns += [(shares[name], 1, 100 * groups[name].mean()) for name in shares if name in rows]
    if evidence is not None:
        titles = {"saving": "saved %", "low": "at least", "high": "at most"}
        bounds = 100 * evidence[list(titles)].replace(-np.inf, np.nan)
        columns += [(title, 1, bounds[name]) for name, title in titles.items()]
    table = pd.concat([values for _, _, values in columns], axis=1).round(2)
    series, rows_left = [], CHARTED_ROWS
    for (name, steps), figures in zip(groups, table.to_numpy().tolist(), strict=True):
        entry = {"name": printable(str(name)), "figures": [v if v == v else None for v in figures]}
        series.append(entry | _charted(steps, grid) if rows_left > 0 else entry)
        rows_left -= len(steps)
    return {"series": series, "columns": [column[:2] for column in columns]}


def _charted(steps: pd.DataFrame, grid: Grid) -> dict[str, Any]:
    clock = steps[grid.stamp].dt.tz_localize(None)
    ticks = clock.to_numpy("datetime64[m]").astype(int) // grid.minutes
    names = ("load", "forecast", "low", "high", RIVAL)
    entry: dict[str, Any] = {name: _listed(steps[name]) for name in names if name in steps}
    entry |= {"first": int(ticks[0]), "steps": np.diff(ticks, prepend=ticks[0]).tolist()}
    if "reason" in steps and "borrowed" in steps and steps["model"].iloc[0] != TOTAL:
        entry["findings"] = "".join(steps["reason"].map(_PLACES))
        entry["borrowed"] = "".join(steps["borrowed"].astype(int).astype(str))
    return entry
