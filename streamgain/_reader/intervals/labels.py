"""Columns of text that say what a row's numbers are."""

import numpy as np
import pandas as pd

from ..._text import listing
from ..tables.table import Table
from ..text import words
from ..text.words import Kind

NOT_LOAD = (Kind.FORECAST, Kind.PRICE, Kind.SUPPLY, Kind.TEMPERATURE)


def _labelled(table: Table) -> list[int]:
    return [
        i
        for i, title in enumerate(table.header)
        if not (table.is_numeric(i) or words.has(title, words.SERIES))
        and len(set(table.sample(i))) <= 20
    ]


def keep_variable(table: Table, wanted: Kind) -> None:
    """Where a column says what each row measures, drop the rows of forecasts, prices and so on."""
    for i in _labelled(table):
        (codes, texts), title = table.text(i), table.header[i]
        kinds = [_measured(text) for text in texts[:50]]
        if wanted is Kind.TEMPERATURE:
            other = [wanted in kinds and kind is not wanted for kind in kinds]
        elif (words.has(title, words.VARIABLES) or wanted in kinds) and not _describes(table, i):
            other = [kind in NOT_LOAD for kind in kinds]
        else:  # It may still be a reading's quality.
            other = [kind is Kind.FORECAST for kind in kinds]
        if len(texts) > 50 or not any(other) or (all(other) and table.options.load_columns):
            continue
        shown = listing(text for text, out in zip(texts, other, strict=True) if out)
        if all(other):
            raise ValueError(f"{table.name} holds only {shown}, as column {title!r} says.")
        table.options.note(f"{table.name}: rows where {title!r} is {shown} were left out.")
        table.keep(~np.array(other)[codes])


def _measured(label: str) -> Kind:
    kind = words.kind(label)
    actual = kind is Kind.FORECAST and words.has(label, frozenset({"act", "actual"}))
    return Kind.UNKNOWN if actual else kind


def _describes(table: Table, column: int) -> bool:
    """Whether each of several series has one label, as a pumping station's meter may."""
    codes, texts = table.text(column)
    keys = (table.text(i) for i, title in enumerate(table.header) if words.has(title, words.SERIES))
    return any(1 < len(names) == len(pd.unique(own * len(texts) + codes)) for own, names in keys)


def refuse_qualifiers(table: Table) -> None:
    """Refuse labels that change what a number or a time means from row to row."""
    for i in _labelled(table):
        labels = {text.casefold() for text in table.text(i)[1][:50]}
        if len(labels & words.UNITS) > 1 and not _describes(table, i):
            cause = "mixes units. Convert the rows to one"
        elif {"am", "pm"} <= labels <= {"am", "pm", ""}:
            cause = "holds AM and PM. Join it to the time"
        else:
            continue
        raise ValueError(f"{table.name}: column {table.header[i]!r} {cause}.")
