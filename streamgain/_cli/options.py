"""Options that several commands take."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Option

from .._reader.read import read_load

Country = Annotated[
    str | None, Option(help="Whose public holidays apply, such as US, FR or US-NY.", metavar="CC")
]
Out = Annotated[Path | None, Option(help="Write the rows to this file.", metavar="CSV")]
Reader = functools.partial[pd.DataFrame]

# read_load's keywords: each one's type, placeholder and help.
_READING: dict[str, tuple[Any, str, str]] = {
    "load_column": (list[str], "NAME", "A column that holds load; repeatable."),
    "daily": (str, "HH:MM|mean|sum|peak", "Which value stands for a day. Default: mean."),
    "stamps": (str, "start|end", "Which end of its interval a time stamp gives."),
    "timezone": (str, "TZ", "Whose days they are, such as Europe/Paris."),
    "temperature": (list[Path], "FILE", "A weather file; repeatable."),
    "temperature_column": (list[str], "NAME", "A column that holds temperature; repeatable."),
    "series_column": (str, "NAME", "The column that names each row's series."),
    "date_column": (str, "NAME", "The column that holds each row's date."),
    "date_order": (str, "dmy|mdy|ymd", "How to read 01/02/2024."),
    "decimal": (str, ".|,", "The decimal mark, which tells how to read 1,234."),
    "encoding": (str, "NAME", "The text's code page, such as cp1250."),
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reader's flags. Its parameter `read` is `read_load` with those set."""

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        flags = {name: values.pop(name) for name in _READING}
        given = {name: value for name, value in flags.items() if value not in (None, [])}
        command(**values, read=functools.partial(read_load, **given))

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "read"]
    for name, (kind, metavar, text) in _READING.items():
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
