"""Columns of text that say what a row's numbers are."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._text import listing
from ..tables.table import Sheet, Table
from ..text import channels, stamps, words
from ..text.arrays import Ints
from ..text.channels import EXPORT
from ..text.words import ColumnKind
from . import registers
from .registers import Role

NOT_LOAD = (
    ColumnKind.FORECAST,
    ColumnKind.PRICE,
    ColumnKind.SUPPLY,
    ColumnKind.TEMPERATURE,
    ColumnKind.METERED,
)
# A column with more distinct texts than this, in all or in a sample, holds names and not labels.
MOST_LABELS, MOST_SAMPLED = 50, 20
# Labels overlap if over this share of the rows repeat a time. A clock change or a stray duplicate
# may explain fewer.
OFTEN = 0.05
_TARIFF_TITLES = words.word_set("tariff tarif tarief tariffa rate tou")
_SUFFIXES = {"E": "import register", "B": "export register", "Q": "reactive", "K": "reactive"}


class Labels(NamedTuple):
    """Row i is labelled `texts[codes[i]]`. A label with no role is not the load."""

    codes: Ints
    texts: list[str]
    roles: dict[int, Role]


def _labelled(table: Table) -> list[int]:
    return [
        i
        for i, title in enumerate(table.header)
        if not (table.is_numeric(i) or words.has(title, words.SERIES))
        and len(set(table.sample(i))) <= MOST_SAMPLED
    ]


def keep_registers(table: Table) -> dict[int, dict[str, Role]]:
    """Drop the rows that are not the load's registers, and return each label's role by column."""
    found = {}
    entities = [i for i, title in enumerate(table.header) if title.casefold() in words.ENTITIES]
    for i in range(len(table.header)):
        if not (table.options.add or table.options.subtract) and not _may_label(table, i):
            continue
        texts = table.text(i)[1]
        roles = _stated(table, texts) or _roles(table, i)
        if not roles and i in entities:
            kept = [j for j, text in enumerate(texts) if not channels.describe(text).foreign]
            _keep(table, i, kept or list(range(len(texts))))
        elif roles:
            found[i] = {texts[j]: role for j, role in roles.items()}
            _keep(table, i, list(roles))
    return found


def _may_label(table: Table, column: int) -> bool:
    title = table.header[column]
    if title.casefold() in words.ENTITIES:
        return True
    if title == table.options.series_column or words.kind(title) is ColumnKind.SERIES:
        return False
    return not table.is_numeric(column) and len(set(table.sample(column))) <= MOST_SAMPLED


def _stated(table: Table, texts: list[str]) -> dict[int, Role]:
    roles = registers.stated(texts, table.options)
    if roles and all(role.direction == EXPORT for role in roles.values()):
        rest = [j for j, text in enumerate(texts) if j not in roles and _is_use(text)]
        roles |= {j: Role(register=texts[j]) for j in rest}
    return roles


def _is_use(label: str) -> bool:
    parsed = channels.describe(label)
    return not parsed.foreign and parsed.direction != EXPORT


def _roles(table: Table, column: int) -> dict[int, Role]:
    title, texts = table.header[column], table.text(column)[1]
    if len(texts) > MOST_LABELS or any(map(stamps.has_date, texts[:3])):
        return {}
    spelled = _spelled_out(texts)
    titles = [channels.describe(text) for text in spelled]
    if not any(parsed.direction for parsed in titles):
        # Tariffs that take turns are one register, with a remark on each row.
        tariffs = any(parsed.tariff for parsed in titles) or words.has(title, _TARIFF_TITLES)
        if not (tariffs and _overlap(table, column, np.arange(len(texts)))):
            return {}
        if not any(parsed.tariff for parsed in titles):
            return {j: Role(register=text) for j, text in enumerate(texts) if text}
    if all(parsed.direction == EXPORT for parsed in titles) and not table.options.load_columns:
        return {j: Role("", EXPORT, " ".join(parsed.tariff)) for j, parsed in enumerate(titles)}
    kinds = np.array([bool(parsed.tariff) + 2 * (parsed.direction == EXPORT) for parsed in titles])
    mixed = any({kind, kind + 1} <= set(kinds) for kind in (0, 2))
    overlapping = mixed and _overlap(table, column, kinds % 2, kinds // 2)
    spellings = [channels.plain_words(text) for text in spelled]
    distinct = [j for j, spelling in enumerate(spellings) if spellings.index(spelling) == j]
    found = registers.combine([spelled[j] for j in distinct], overlapping)
    if len(found) < 2 and not all(parsed.electric for parsed in titles):
        return {}
    known = {spellings[distinct[j]]: role for j, role in found.items()}
    roles = {j: known[spelling] for j, spelling in enumerate(spellings) if spelling in known}
    for j, parsed in enumerate(titles if roles and title.casefold() not in words.ENTITIES else ()):
        if parsed.owner and not (
            j in roles or parsed.foreign or parsed.electric or texts[j] == title
        ):
            raise ValueError(
                f"{table.name}: is {texts[j]!r:.60} in column {title!r} part of the load? Name the "
                f"labels that are in --add and --subtract: {listing(texts)}."
            )
    return roles


def _spelled_out(labels: list[str]) -> list[str]:
    """Spell out Australian labels: meters' suffixes such as E1, and "solar" for the export."""
    if "E1" in labels and all(re.fullmatch(r"[EBQK]\d|", label) for label in labels):
        return [label and f"{_SUFFIXES[label[0]]} {label[1]}" for label in labels]
    if any(label.casefold().replace(" ", "") == "generalusage" for label in labels):
        return ["export" if label.casefold() == "solar" else label for label in labels]
    return labels


def _overlap(table: Table, column: int, kinds: Ints, within: Ints | None = None) -> bool:
    """Whether labels of different `kinds` often share a time and a meter."""
    codes = table.text(column)[0]
    keys = {-1: np.zeros_like(codes) if within is None else within[codes]}
    for i, title in enumerate(table.header):
        timed = any(stamps.has_date(text) or stamps.is_time(text) for text in table.sample(i)[:3])
        if i != column and (
            timed or (words.is_key(title) and words.kind(title) is not ColumnKind.ID)
        ):
            keys[i] = table.text(i)[0]
    rows = pd.DataFrame(keys)
    shared = rows.duplicated().sum() - rows.assign(kind=kinds[codes]).duplicated().sum()
    return bool(shared > OFTEN * len(rows))


def _keep(table: Table, column: int, kept: list[int]) -> None:
    """Drop the rows whose label is not in `kept`.

    Rows with no label stay unless they have a date, since they may be titles or a footer.
    """
    codes, texts = table.text(column)
    wanted = np.isin(np.arange(len(texts)), kept) | np.equal(texts, table.header[column])
    if "" in texts and not wanted[blank := texts.index("")]:
        rows = np.flatnonzero(codes == blank)[:1000]
        wanted[blank] = not any(any(map(stamps.has_date, table.cells(int(i)))) for i in rows)
    if not wanted.all():
        shown = listing((texts[j] for j in np.flatnonzero(~wanted)), MOST_LABELS)
        table.options.note(
            f"{table.name}: rows where {table.header[column]!r} is {shown} were left out."
        )
        table.keep(wanted[codes])


def of_rows(table: Table, columns: dict[int, dict[str, Role]]) -> Labels:
    """Combine columns of labels, such as a direction's and a tariff's, into one label a row."""
    codes, texts, roles = np.zeros(len(table), np.int64), [""], [Role()]
    for column, known in columns.items():
        label_codes, labels = table.text(column)
        codes, distinct = pd.factorize(codes * len(labels) + label_codes)
        pairs = [(pair // len(labels), labels[pair % len(labels)]) for pair in distinct.tolist()]
        texts = [f"{texts[i]} {label}".strip() for i, label in pairs]
        roles = [roles[i].within(known.get(label, Role())) for i, label in pairs]
    return Labels(codes, texts, dict(enumerate(roles)))


def unit(table: Table, loads: list[int]) -> str:
    """Return the load's unit, from its cells, a column of labels or the details above the table.

    The result is empty if they give no unit, or several.
    """
    found = {table.unit(i).casefold() for i in loads} - {""}
    for i, title in enumerate(table.header):
        if not table.is_numeric(i) and table.sample(i)[0].casefold() in channels.UNITS:
            found |= {text.casefold() for text in table.text(i)[1]} - {"", title.casefold()}
    found = found or set().union(*map(units_above, table.sheets))
    return channels.UNITS.get(found.pop(), "") if len(found) == 1 else ""


def units_above(sheet: Sheet) -> frozenset[str]:
    above = {cell.casefold() for row in sheet.preamble for cell in row}
    return frozenset(above & channels.UNITS.keys())


def keep_variable(table: Table, wanted: ColumnKind, done: list[int]) -> None:
    """Where a column says what each row measures, drop the rows of forecasts, prices and so on."""
    for i in sorted(set(_labelled(table)).difference(done)):
        texts, title = table.text(i)[1], table.header[i]
        kinds = [_measured(text) for text in texts[:MOST_LABELS]]
        electric = any(_names_electricity(text) for text in texts[:MOST_LABELS])
        if wanted is ColumnKind.TEMPERATURE:
            other = [wanted in kinds and kind is not wanted for kind in kinds]
        elif (words.has(title, words.VARIABLES) or wanted in kinds) and not _is_series_attribute(
            table, i
        ):
            other = [kind in NOT_LOAD for kind in kinds]
        else:  # It may still be a reading's quality.
            other = [
                kind is ColumnKind.FORECAST or (electric and kind is ColumnKind.METERED)
                for kind in kinds
            ]
        if (
            len(texts) > MOST_LABELS
            or not any(other)
            or (all(other) and table.options.load_columns)
        ):
            continue
        if all(other):
            raise ValueError(
                f"{table.name} holds only {listing(texts)}, as column {title!r} says. If that is "
                "wanted, give --load-column."
            )
        _keep(table, i, [j for j, out in enumerate(other) if not out])


def _names_electricity(label: str) -> bool:
    return channels.describe(label).electric and not channels.describe(label).foreign


def _measured(label: str) -> ColumnKind:
    kind = words.kind(label)
    actual = kind is ColumnKind.FORECAST and words.has(label, frozenset({"act", "actual"}))
    return ColumnKind.UNKNOWN if actual else kind


def _is_series_attribute(table: Table, column: int) -> bool:
    """Whether each of several series has one label, as a pumping station's meter may."""
    codes, texts = table.text(column)
    keys = (table.text(i) for i, title in enumerate(table.header) if words.has(title, words.SERIES))
    return any(
        1 < len(names) == len(pd.unique(series * len(texts) + codes)) for series, names in keys
    )


def refuse_qualifiers(table: Table) -> None:
    """Refuse labels that change what a number or a time means from row to row."""
    for i in _labelled(table):
        labels = {text.casefold() for text in table.text(i)[1][:MOST_LABELS]}
        if len(labels & words.UNITS) > 1 and not _is_series_attribute(table, i):
            cause = "mixes units. Convert the rows to one"
        elif {"am", "pm"} <= labels <= {"am", "pm", ""}:
            cause = "holds AM and PM. Join it to the time"
        else:
            continue
        raise ValueError(f"{table.name}: column {table.header[i]!r} {cause}.")
