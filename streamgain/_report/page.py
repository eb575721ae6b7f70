"""The page's text, and the numbers that its script draws."""

import html
import json
import string
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._backtest import scores
from .._backtest.replay import Backtest
from .._text import printable

CHARTED_DAYS = 500_000  # Series-days that the page holds for its charts, at about 25 bytes each.
_AGES = [2, 4, 8, 15, 31, 61, 91, 181, 271, 366, 731, 1461]
_CURVES = {"forecast": "streamgain", "target": "target model", "river": "river BLR"}
_CURVES["yesterday"] = "yesterday"


def render(result: Backtest) -> str:
    days = scores.scored(result.forecasts)
    summary = scores.typical(scores.tally(days)).rename(index=scores.MODELS)
    headline, verdict = _verdict(summary)
    several = days["series"].nunique() > 1
    data = {"series": _by_series(days), **_by_age(days)}
    folder = Path(__file__).parent
    return string.Template((folder / "page.html").read_text("utf-8")).substitute(
        headline=headline,
        verdict=verdict,
        description=html.escape(printable(result.description)),
        count=f"{len(days):,}",
        mean=", as a geometric mean over series" if several else "",
        summary=summary.to_html(float_format="{:.2f}".format, border=0, na_rep="", justify="right"),
        borrowed=f"{days['borrowed'].mean():.1%}",
        covered=f"{days['covered'].mean():.1%}",
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        style=(folder / "page.css").read_text("utf-8"),
        script=(folder / "page.js").read_text("utf-8"),
    )


def _verdict(summary: pd.DataFrame) -> tuple[str, str]:
    """Against the best model that borrows nothing, which is seldom the target model."""
    ours: Any = summary.loc[scores.MODELS["forecast"]]
    alone: Any = summary.loc[[scores.MODELS[name] for name in ("target", "yesterday", "river")]]
    savings = (1 - ours / alone.min()).replace([np.inf, -np.inf], np.nan)
    if pd.isna(savings["overall"]):
        return "This data cannot show whether borrowing helps", "Some model is exact on it."
    sentences = [
        f"{span} the error was {_change(savings[column])} that of the best model that borrows "
        f"nothing ({html.escape(str(alone[column].idxmin()))}), and "
        f"{_change(1 - ours[column] / alone[column].iloc[0])} the target model's."
        for span, column in zip(("In the first month", "Overall"), summary, strict=True)
        if pd.notna(savings[column])
    ]
    early, overall = savings.fillna(savings["overall"])
    if max(early, overall) < 0.005:
        headline = "Borrowing did not help"
    else:
        headline = "Borrowing helped" + " in part" * bool(min(early, overall) <= -0.005)
    figures = f"error {_change(early, '')} in the first month, {_change(overall, '')} overall"
    return f"{headline}: {figures}", " ".join(sentences)


def _change(saving: float, than: str = " than") -> str:
    return f"{abs(saving):.0%} {'lower' if saving >= 0 else 'higher'}{than}"


def _listed(values: Any, digits: int = 4) -> list[float | None]:
    """As JSON's numbers, with `digits` digits in the typical one."""
    values = np.asarray(values, float)
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    places = digits - 1 - int(np.floor(np.log10(np.median(sizes)))) if len(sizes) else 0
    kind = int if places <= 0 else float
    return [kind(v) if abs(v) < np.inf else None for v in values.round(places).tolist()]


def _by_series(days: pd.DataFrame) -> list[dict[str, Any]]:
    overall = scores.errors_by_series(days)
    groups = days.groupby("series", sort=False)
    early = scores.errors_by_series(days, last=scores.FIRST_MONTH)["forecast"]
    table = pd.concat(
        [
            groups.size(),
            early,
            overall[list(_CURVES)],
            100 * groups[["borrowed", "covered"]].mean(),
        ],
        axis=1,
    ).round(2)
    series, room = [], CHARTED_DAYS
    for (name, own), figures in zip(groups, table.to_numpy().tolist(), strict=True):
        entry: dict[str, Any] = {
            "name": printable(str(name)),
            "figures": [v if v == v else None for v in figures],
        }
        series.append(entry)
        if room > 0:
            room -= len(own)
            dates = own["date"].to_numpy("datetime64[D]").astype(int)
            entry |= {key: _listed(own[key]) for key in ("load", "forecast", "low", "high")}
            entry |= {
                "first": int(dates[0]),
                "steps": np.diff(dates, prepend=dates[0]).tolist(),
                "p": [p if p == p else None for p in own["p_value"].round(3).tolist()],
                "borrowed": "".join(own["borrowed"].astype(int).astype(str)),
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
