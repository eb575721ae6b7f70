"""The feed's messages: from a line of bytes to a checked request, and from an answer to JSON."""

import contextlib
import datetime
import functools
import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeGuard

from .._forecaster.distribution.quantiles import checked_levels
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.schema import BUILT_IN_COLUMNS, Schema
from .._forecaster.prices import Prices
from .._regressor.inputs import number
from . import notes, refusal
from .refusal import BAD_SERIES, BAD_TIME, MALFORMED, REPEATED_HOUR, TOO_LARGE, Refusal

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_NAME = 1000
MAX_DAYS, MAX_TIMES = 1000, 10_000
MAX_REVISION = 2**53
MAX_QUANTILES = 99
SETTINGS = ("expected_load", "days_off")
ASKING = ("quantiles", "prices", "explain", "dry_run")  # Only a request for forecasts has these.

Answer = dict[str, Any]
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_FIELDS = {"series", "date", "time", "temperature", "load", "revision", "id", "delete"}
_STEP_FIELDS = frozenset({"date", "time", "days", "times", "load", "temperature"})
# Taken as further fields, these would lose a reading or its weather without a word.
_MEANT = dict.fromkeys(("temp", "temperatur", "temp_c", "temp_f"), "temperature")
_MEANT |= {field: field for field in (*BUILT_IN_COLUMNS, "load", "revision", "delete")}
_LOADS = frozenset(
    "wh kwh mwh w kw mw y value reading consumption usage demand power energy".split()
)
encode = json.JSONEncoder(allow_nan=False).encode


class Request(NamedTuple):
    series: str
    steps: list[dict[str, Any]]  # Each is an x for the forecaster.
    several: bool
    load: float | None
    revision: int
    delete: bool = False  # With no steps, the whole series.
    levels: tuple[float, ...] | None = None  # The quantiles that are asked for.
    settings: dict[str, Any] | None = None  # The site's. They may be all that a message has.
    prices: Prices | None = None
    explain: bool = False
    dry_run: bool = False  # The forecasts are not recorded.


class Message(NamedTuple):
    fields: Mapping[str, Any]
    request: Request | None
    error: Answer | None = None  # Why there is no request.


def parse(line: Any, grid: Grid, inputs: tuple[str, ...] = ()) -> Message:
    """From a line of JSON, or a dict. A field that is one of the further `inputs` is only that."""
    fields: Mapping[str, Any] = {}
    try:
        fields = fields_in(line)
        return Message(fields, _request(fields, grid, inputs))
    except (ValueError, TypeError) as error:
        return Message(fields, None, refusal.fields_of(error))


def fields_in(line: Any) -> Mapping[str, Any]:
    if isinstance(line, bytes | bytearray | str):
        line = json_of(line, MAX_BYTES, "line", MAX_DEPTH)
    if not isinstance(line, dict | Mapping):
        raise Refusal(MALFORMED, "A message must be a JSON object.")
    return line


def json_of(data: bytes | bytearray | str, most_bytes: int, what: str, most_depth: int) -> Any:
    if len(data) > most_bytes:
        raise Refusal(TOO_LARGE, f"The {what} is longer than the limit of {most_bytes:,} bytes.")
    try:
        text = data if isinstance(data, str) else data.decode()
        value = json.loads(text.removeprefix("\ufeff"))
        if text.count("[") + text.count("{") > most_depth and _too_deep(value, most_depth):
            raise RecursionError
    except UnicodeDecodeError:
        raise Refusal(MALFORMED, f"The {what} is not UTF-8.") from None
    except RecursionError:
        cause = f"The {what} is nested deeper than the limit of {most_depth}."
        raise Refusal(TOO_LARGE, cause) from None
    except json.JSONDecodeError as error:
        cause = f"is not JSON: {error.msg} (column {error.colno})" if text.strip() else "is empty"
        raise Refusal(MALFORMED, f"The {what} {cause}.") from None
    except ValueError:
        raise Refusal(TOO_LARGE, f"The {what} has a number with too many digits.") from None
    return value


def _too_deep(value: Any, most_depth: int) -> bool:
    level = [value]
    for _ in range(most_depth):
        nested = (
            v.values() if isinstance(v, dict) else v for v in level if type(v) in (dict, list)
        )
        level = [part for parts in nested for part in parts]
    return any(type(v) in (dict, list) for v in level)


def _request(message: Mapping[str, Any], grid: Grid, inputs: tuple[str, ...]) -> Request:
    series, revision = message.get("series"), message.get("revision")
    if not is_name(series):
        absent = _lacks(message, "series")
        raise Refusal(BAD_SERIES, f'"series" must be text of 1 to {MAX_NAME:,} characters.{absent}')
    if "id" in message and "id" not in echo(message, ("id",)):
        raise ValueError('"id" must be plain JSON, without NaN or infinity.')
    revision = 0 if revision is None else _number(revision, "revision")
    if not 0 <= revision <= MAX_REVISION or revision % 1:
        raise ValueError('"revision" must be a whole number from 0 to 2^53.')
    given = {name: message[name] for name in SETTINGS if name in message and name not in inputs}
    if message.get("delete") not in (None, False):
        if given:
            raise ValueError('"delete" cannot go with "expected_load" or "days_off".')
        return _deletion(message, series, int(revision), grid)
    if given and only_describes(message):
        return Request(series, [], False, None, 0, settings=notes.checked_settings(given))
    request = _of_steps(message, series, int(revision), grid)
    if given:
        request = request._replace(settings=notes.checked_settings(given))
    asked = {n: message[n] for n in ASKING if message.get(n) is not None and n not in inputs}
    return _asking(request, asked) if asked and request.load is None else request


def _asking(request: Request, asked: Mapping[str, Any]) -> Request:
    """A request for forecasts, with what else it asks for."""
    for name in ("explain", "dry_run"):
        if not isinstance(asked.get(name, False), bool):
            raise ValueError(f'"{name}" must be true or false.')
    if (prices := Prices.of(asked.get("prices"))) and prices.columns:
        raise ValueError('"prices" must be two numbers, such as [30, 10].')
    if asked.get("dry_run") and request.settings is not None:
        raise ValueError('"dry_run" stores nothing, so it takes no "expected_load" or "days_off".')
    return request._replace(
        levels=_levels(asked["quantiles"]) if "quantiles" in asked else None,
        prices=prices,
        explain=asked.get("explain", False),
        dry_run=asked.get("dry_run", False),
    )


def is_name(series: Any) -> TypeGuard[str]:
    return isinstance(series, str) and 0 < len(series) <= MAX_NAME and _is_unicode(series)


def only_describes(message: Mapping[str, Any]) -> bool:
    """Whether a message with a site's settings has no step, and so is answered with those."""
    return _STEP_FIELDS.isdisjoint(message)


def _levels(given: Any) -> tuple[float, ...]:
    if not (isinstance(given, list | tuple) and len(given) <= MAX_QUANTILES):
        raise ValueError(
            f'"quantiles" must be a list of at most {MAX_QUANTILES}, such as [0.1, 0.9].'
        )
    return checked_levels(given)


def _of_steps(message: Mapping[str, Any], series: str, revision: int, grid: Grid) -> Request:
    field, most = ("days", MAX_DAYS) if grid.daily else ("times", MAX_TIMES)
    if field not in message:
        load = _number(message["load"], "load") if "load" in message else None
        return Request(series, [_step(message, grid)], False, load, revision)
    steps = message[field]
    if not (isinstance(steps, list) and 0 < len(steps) <= most):
        raise ValueError(f'"{field}" must be a list of 1 to {most:,} {field}.')
    if not all(isinstance(step, Mapping) for step in steps):
        raise ValueError(
            f'Each of "{field}" must be an object with a "{grid.stamp}" and a "temperature".'
        )
    if any("load" in part for part in (message, *steps)):
        raise ValueError(f'"{field}" asks for forecasts. Send each "load" in a message of its own.')
    return Request(series, [_step(step, grid) for step in steps], True, None, 0)


def _deletion(message: Mapping[str, Any], series: str, revision: int, grid: Grid) -> Request:
    stamped = not {"date", "time"}.isdisjoint(message)
    if not {"load", "days", "times"}.isdisjoint(message):
        raise ValueError('"delete" is for one step, and takes no "load".')
    if message["delete"] == "all" and not stamped:
        return Request(series, [], False, None, 0, True)
    if message["delete"] is not True or not stamped:
        raise ValueError(
            f'"delete" must be true, with a "{grid.stamp}", or "all", without one, to erase '
            "the series."
        )
    return Request(series, [_step(message, grid)], False, None, revision, True)


def ignored(message: Mapping[str, Any], grid: Grid, inputs: tuple[str, ...]) -> list[str]:
    """The fields that mean nothing to the feed, such as a load under another name."""
    several, known = _known(grid.daily, inputs)
    found = message.keys() - known
    if found:
        asks = "load" not in message and not message.get("delete")
        found -= {*SETTINGS, *ASKING} if asks else set(SETTINGS)
    for step in message.get(several, ()):
        found |= step.keys() - known
    return sorted(map(str, found))


@functools.lru_cache(maxsize=16)
def _known(daily: bool, inputs: tuple[str, ...]) -> tuple[str, set[str]]:
    several, other = ("days", "time") if daily else ("times", "date")
    return several, {*_FIELDS, several, *filter(None, Schema(inputs).inputs)} - {other}


def load_by_another_name(message: Mapping[str, Any], unused: list[str]) -> str | None:
    """An ignored field, which has made a request of what was meant as a reading."""
    if "load" in message or "delete" in message:
        return None
    return next((field for field in unused if field.lower() in _LOADS), None)


def _lacks(message: Mapping[str, Any], field: str) -> str:
    return "" if field in message else " The message has none."


def _is_unicode(text: str) -> bool:
    return text.isascii() or not re.search("[\ud800-\udfff]", text)


def _check_stamp(message: Mapping[str, Any], grid: Grid) -> None:
    stamp = message.get(grid.stamp)
    if not grid.daily:
        if stamp is None and "date" in message:
            raise ValueError(
                f'This feed has steps of {grid.every}. Give "time" as YYYY-MM-DDTHH:MM in place of '
                '"date", and "times" in place of "days".'
            )
        if stamp is None or isinstance(stamp, int | float | list | dict):
            absent = _lacks(message, "time")
            raise ValueError(f'"time" must be written as YYYY-MM-DDTHH:MM.{absent}')
        changes = "load" in message or message.get("delete")
        if grid.timezone and changes and len(set(grid.ticks(stamp))) > 1:
            raise Refusal(
                REPEATED_HOUR,
                f"The clock shows {stamp} twice in {grid.timezone}, and the second reading would "
                "pass for a correction. Give the time with its offset.",
            )
        return
    # With a time of day allowed, hourly readings would pass for corrections of one another.
    timed = isinstance(stamp, datetime.datetime) and stamp.time() != datetime.time()
    if stamp is None or timed or (isinstance(stamp, str) and not _DATE.fullmatch(stamp)):
        hours = {"time", "times"} & message.keys() or ":" in str(stamp)
        hint = " This feed is daily. For hours, start one with --every." if hours else ""
        hint = hint or _lacks(message, "date")
        raise ValueError(f'"date" must be a day written as YYYY-MM-DD.{hint}')


def _step(message: Mapping[str, Any], grid: Grid) -> dict[str, Any]:
    try:
        _check_stamp(message, grid)
        grid.tick(message[grid.stamp])
    except (ValueError, TypeError) as error:
        raise Refusal(getattr(error, "code", BAD_TIME), str(error)) from None
    for key in message.keys() - _FIELDS:
        meant = _MEANT.get(str(key).strip().lower())
        if meant and meant not in message:
            raise ValueError(f'The field {key!r} must be spelt "{meant}".')
    degrees = message.get("temperature")
    return {**message, "temperature": None if degrees is None else _number(degrees, "temperature")}


def _number(value: Any, field: str) -> float:
    if value is None:
        raise ValueError(f'"{field}" must be a number, but is None (null in JSON).')
    if isinstance(value, bool):
        raise ValueError(f'"{field}" must be a number, but is {encode(value)}.')
    return number(value, f'"{field}"')


def echo(message: Mapping[str, Any], fields: tuple[str, ...]) -> Answer:
    """Those of a message's fields that it has, and that JSON can hold."""
    found = {}
    for field in fields:
        if field in message:
            with contextlib.suppress(ValueError, TypeError, RecursionError):
                if type(value := message[field]) not in (str, int):
                    encode(value)
                found[field] = value
    return found
