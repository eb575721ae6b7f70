"""Options that several commands take."""

import contextlib
import functools
import inspect
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Option

from .._text import say

if TYPE_CHECKING:
    from .._daily.job import Job
    from .._reader.read import ReadResult

Reader: TypeAlias = "functools.partial[ReadResult]"


def _country(given: str | None) -> str | None:
    from .._forecaster.inputs import calendar

    code = calendar.country_code(given)
    if code and (regions := calendar.regions_with_more_holidays(code)):
        say(
            f"warning: The holidays of {code} depend on the region, and {code} alone leaves some "
            f"out. Choose from {', '.join(regions)}."
        )
    return given


Country = Annotated[
    str | None,
    Option(
        help="Whose public holidays apply, such as US, FR or GB-ENG.",
        metavar="CC",
        callback=_country,
    ),
]
Out = Annotated[Path | None, Option(help="Write the rows to this file.", metavar="CSV")]
Quantiles = Annotated[
    str | None, Option(help="Add a column for each, such as 0.1,0.5,0.9.", metavar="LEVELS")
]
Fahrenheit = Annotated[
    bool | None,
    Option("--fahrenheit/--celsius", help="The temperatures' unit, for the pretrained sources."),
]
Sites = Annotated[
    Path | None,
    Option(
        help="Each meter's start, end, group, expected_load, days_off, rating and floor.",
        metavar="FILE",
    ),
]
Totals = Annotated[bool, Option("--totals", help="Add each group's sum, and that of all.")]
Per = Annotated[
    str | None, Option(help="Give each period's sum, or its peak.", metavar="day|week|month|all")
]
Peaks = Annotated[bool, Option("--peaks", help="Give each day's peak and its likeliest time.")]
Limit = Annotated[
    list[str] | None,
    Option(help="With the peaks, the chance of passing it; repeatable.", metavar="[NAME=]X"),
]
Prices = Annotated[
    str | None,
    Option(help="What a unit short and long cost: two numbers or columns.", metavar="SHORT,LONG"),
]
Report = Annotated[Path | None, Option(help="Write a page of charts to this file.", metavar="HTML")]
KeepForecasts = Annotated[
    int | None,
    Option(min=1, help="How long the state keeps what was forecast. At first, 60.", metavar="DAYS"),
]

Flags = dict[str, tuple[Any, str, str]]  # Each one's type, placeholder and help.

READING: Flags = {
    "every": (str, "1h|30min|15min", "Work on steps this long. Default: days."),
    "spread": (bool, "", "Spread hourly readings evenly over shorter steps."),
    "load_column": (list[str], "NAME", "A column that holds load; repeatable."),
    "add": (list[str], "NAME", "A column, or label of rows, that adds to the load; repeatable."),
    "subtract": (list[str], "NAME", "One that is taken from it, as export is; repeatable."),
    "values": (str, "power|energy|count", "What the load's numbers are. A count is differenced."),
    "daily": (str, "HH:MM|mean|sum|peak", "Which value stands for a day. Default: mean."),
    "stamps": (str, "start|end", "Which end of its interval a time stamp gives."),
    "timezone": (str, "TZ", "Whose days they are, such as Europe/Paris."),
    "temperature": (list[Path], "FILE", "A weather file, with its sun if it has any; repeatable."),
    "temperature_column": (list[str], "NAME", "A column that holds temperature; repeatable."),
    "input": (list[str], "NAME", "A further column to keep as an input; repeatable."),
    "series_column": (str, "NAME", "The column that names each row's series."),
    "date_column": (str, "NAME", "The column that holds each row's date."),
    "date_order": (str, "dmy|mdy|ymd", "How to read 01/02/2024."),
    "decimal": (str, ".|,", "The decimal mark, which tells how to read 1,234."),
    "encoding": (str, "NAME", "The text's code page, such as cp1250."),
    "layout": (str, "TOML", "Read the files as this says. prepare can save one."),
}
FORECASTING: Flags = {
    "k": (int, "N", "Gradient steps from the source. Default: chosen online."),
    "rho": (float, "X", "Use the paper's test, with this bound on the gap to the source."),
    "significance": (float, "P", "The test's level. Default: 0.05."),
    "forgetting": (float, "X", "A daily factor on the weight of earlier days. Default: 0.997."),
    "expected_load": (float, "X", "A guess at the mean load, for before the first reading."),
    "days_off": (list[str], "DATES", "The site's closures: 2025-08-04,2025-12-22..2026-01-02."),
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reader's flags. Its parameter `read` reads files with those set."""
    return _with(command, READING, "read", _reader)


def forecasts(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the forecaster's flags. Its parameter `chosen` has those that were given."""
    return _with(command, FORECASTING, "chosen", _chosen)


def _reader(**given: Any) -> Reader:
    if given.get("layout") and "timezone" not in given:  # The forecaster's clock needs it too.
        from .._reader.layouts import toml

        if zones := [one.timezone for one in toml.load(given["layout"]) if one.timezone]:
            given["timezone"] = zones[0]
    return functools.partial(_read, **given)


def _read(files: Sequence[Any], **keywords: Any) -> "ReadResult":
    from .._reader.read import read

    found = read(files, **keywords)
    for note in found.notes:
        say(note)
    return found


def _column_of(
    read: Reader, files: Sequence[Any], flag: str, name: str, **more: Any
) -> "ReadResult":
    """A further column is read as a load would be, so that it has the load's steps."""
    from .._reader.read import read as read_quietly

    of_load = ("load_column", "add", "subtract", "temperature", "temperature_column", "input")
    keywords = {key: value for key, value in read.keywords.items() if key not in of_load}
    try:
        return read_quietly(files, load_column=name, **keywords | more)
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None


def without(found: "ReadResult", names: Sequence[str]) -> "ReadResult":
    """The reader may have taken further columns for meters or for inputs."""
    table = found.table[~found.table["series"].isin(names)]
    return found._replace(table=table.drop(columns=list(names), errors="ignore"))


def prices(text: str | None) -> Any:
    from .._forecaster.prices import Prices

    if text is None:
        return None
    parts: list[Any] = [part.strip() for part in text.split(",")]
    with contextlib.suppress(ValueError):
        parts = [float(part) for part in parts]
    return Prices.of(parts)


def priced(given: Any, read: Reader, files: Sequence[Any] | None) -> Any:
    """Prices that name columns, with their values from the load's files."""
    if not (given and given.columns):
        return given
    if not files:
        raise ValueError("--prices names columns, so it needs DATA.")
    how = {"values": "power", "daily": "mean", "spread": True}
    short, long = (_column_of(read, files, "--prices", n, **how).table for n in given.columns)
    keys = [short.columns[0], *["series"] * (short["series"].nunique() > 1)]
    sides = zip((short, long), given.columns, strict=True)
    short, long = (side[[*keys, "load"]].rename(columns={"load": name}) for side, name in sides)
    return given.taken_from(short.merge(long, "outer", keys), **clock(read))[0]


def with_rival(found: "ReadResult", read: Reader, files: Sequence[Any], rival: str) -> "ReadResult":
    """The rival's column is summed or averaged as the load is."""
    theirs, _, unit, *_ = _column_of(read, files, "--rival", rival)
    summed = found.unit.endswith("h") or {"energy", "count"} & {o.values for o in found.layouts}
    if summed and not unit:
        theirs = _column_of(read, files, "--rival", rival, values="energy").table
    ours = found.table
    keys = [ours.columns[0], "series"]
    if ours["series"].nunique() == theirs["series"].nunique() == 1:  # Each is named by its column.
        keys.pop()
    elif set(ours["series"]).isdisjoint(theirs["series"]):
        raise ValueError(f"--rival: {rival!r} has no series in common with the load.")
    theirs = theirs[[*keys, "load"]].rename(columns={"load": rival})
    return found._replace(table=ours.merge(theirs, "left", keys))


def in_fahrenheit(given: bool | None, found: "ReadResult") -> bool | None:
    """The flag, or else what the files say."""
    from .._reader.text.degrees import FAHRENHEIT

    stated = found.scale == FAHRENHEIT if found.scale else given
    if given is not None and given != stated:
        flag = "--fahrenheit" if given else "--celsius"
        say(f"warning: {flag} was given, but the files say that they are in {found.scale}.")
    return stated if given is None else given


def _chosen(**given: Any) -> dict[str, Any]:
    from .._forecaster.inputs import calendar

    if "days_off" in given:
        spans = [span.split("..") for text in given["days_off"] for span in text.split(",")]
        ends = [[calendar.day_number(span[i].strip()) for i in (0, -1)] for span in spans]
        if any(last < first for first, last in ends):
            raise ValueError("A span in --days-off ends before it starts.")
        given["days_off"] = [
            calendar.date_of(d) for first, last in ends for d in range(first, last + 1)
        ]
    return given


def clock(read: Reader) -> dict[str, Any]:
    """The forecaster's step and zone. On days the zone is the reader's affair alone."""
    every = read.keywords.get("every")
    return {
        "every": every,
        "timezone": None if every in (None, "1d") else read.keywords.get("timezone"),
    }


def on_feeds_grid(read: Reader, state: Path) -> "Reader | None":
    """The reader at a feed's own step and zone, or None if no feed has started on the file."""
    from .._live.store import panel_of

    if (panel := panel_of(state)) is None:
        return None
    own = {} if panel.grid.daily else panel.grid.encoded()
    return functools.partial(read, **own | {"known_step": True} | read.keywords)


def with_earlier_flags(read: Reader, job: "Job") -> Reader:
    given = dict(read.keywords)
    if "layout" in given:  # Later runs may start in another folder.
        given["layout"] = given["layout"] and os.path.abspath(given["layout"])
    return _reader(**job.keywords(given))


def inputs(data: Sequence[Any] | None, read: Reader, *lists: Path | None) -> list[Any]:
    """All the files that a command reads."""
    others = filter(None, [*lists, read.keywords.get("layout")])
    return [*(data or ()), *read.keywords.get("temperature", ()), *others]


def for_lists(read: Reader, unit: str) -> dict[str, Any]:
    """What the lists of sites and bills are read by: some of the loads' flags, and their unit."""
    flags = "date_order", "decimal", "encoding", "every"
    return {name: read.keywords.get(name) for name in flags} | {"unit": unit}


def limits(given: list[str] | None) -> float | dict[str, float] | None:
    """One for all series, or one for each of some."""
    pairs = [text.rpartition("=") for text in given or ()]
    try:
        found = {name: float(value) for name, _, value in pairs}
    except ValueError:
        found = {}
    if len(found) < len(pairs) or ("" in found and len(found) > 1):
        raise ValueError(
            f"--limit must be one number, or NAME=NUMBER for each of some series, but is {given}."
        )
    return found.get("", found or None)


def levels(text: str | None) -> list[float]:
    try:
        return [float(part) for part in text.split(",")] if text else []
    except ValueError:
        raise ValueError(f"--quantiles must be such as 0.1,0.5,0.9, but is {text!r}.") from None


def _with(
    command: Callable[..., None], flags: Flags, parameter: str, combine: Callable[..., Any]
) -> Callable[..., None]:
    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        found = {name: values.pop(name) for name in flags}
        given = {name: value for name, value in found.items() if value not in (None, [])}
        command(**values, **{parameter: combine(**given)})

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != parameter]
    for name, (kind, metavar, text) in flags.items():
        option = Option(f"--{name.replace('_', '-')}", help=text, metavar=metavar)
        annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_flags
