"""What the labels of rows mean: registers of the load, or other things to be left out."""

import re

import numpy as np
import pandas as pd

from ..._text import listing
from ..intervals.labels import MOST_LABELS, drop_ignored
from ..layouts.layout import TIME, Column
from ..layouts.roles import Role, columns_of
from ..tables.table import Sheet, Table
from ..text import channels, stamps, words
from ..text.arrays import Ints
from ..text.channels import EXPORT
from ..text.vocabulary import WORDS
from . import registers
from .draft import Draft

NOT_LOAD = ("forecast", "price", "supply", "temperature", "metered")
MOST_SAMPLED = 20  # A column with more distinct texts in a sample holds names, and not labels.
# Labels overlap if over this share of the rows repeat a time. A clock change or a stray duplicate
# may explain fewer.
OFTEN = 0.05
_SUFFIXES = {"E": "import register", "B": "export register", "Q": "reactive", "K": "reactive"}


def guess(draft: Draft) -> None:
    """Fill in the layout's rows, and drop from the table those that it leaves out."""
    if not draft.layout.weather:
        _find_registers(draft)
    if not draft.closed:
        _find_variables(draft)
    drop_ignored(draft.table, draft.layout)
    _refuse_qualifiers(draft)


def _has_labels(table: Table, column: int) -> bool:
    return not table.is_numeric(column) and len(set(table.sample(column))) <= MOST_SAMPLED


def _labelled(table: Table) -> list[int]:
    unnamed = (i for i, title in enumerate(table.header) if not words.has(title, "series"))
    return [i for i in unnamed if _has_labels(table, i)]


def _find_registers(draft: Draft) -> None:
    table, options = draft.table, draft.options
    for i, title in enumerate(table.header):
        if not (options.add or options.subtract) and (draft.closed or not _may_label(table, i)):
            continue
        texts, guessed = table.text(i)[1], not (draft.closed or i in draft.layout.rows)
        if roles := _stated(table, texts) or (guessed and _roles(table, i)):
            _keep(draft, i, columns_of({texts[j]: role for j, role in roles.items()}))
            draft.assign(i, "label")
        elif guessed and title.casefold() in WORDS["entities"]:
            kept = [text for text in texts if not channels.describe(text).foreign]
            if 0 < len(kept) < len(texts):
                _keep(draft, i, dict.fromkeys(kept, Column("keep")))


def _may_label(table: Table, column: int) -> bool:
    title = table.header[column]
    if title.casefold() in WORDS["entities"]:
        return True
    if title == table.options.series_column or words.kind(title) == "series":
        return False
    return _has_labels(table, column)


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
        tariffs = any(parsed.tariff for parsed in titles) or words.has(title, "tariff_titles")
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
    must_be_known = roles and title.casefold() not in WORDS["entities"]
    for j, parsed in enumerate(titles if must_be_known else ()):
        is_known = j in roles or parsed.foreign or parsed.electric or texts[j] == title
        if parsed.owner and not is_known:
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
        if i != column and (timed or (words.is_key(title) and words.kind(title) != "id")):
            keys[i] = table.text(i)[0]
    rows = pd.DataFrame(keys)
    shared = rows.duplicated().sum() - rows.assign(kind=kinds[codes]).duplicated().sum()
    return bool(shared > OFTEN * len(rows))


def _keep(draft: Draft, column: int, kept: dict[str, Column]) -> None:
    """Leave out the rows whose label is not in `kept`.

    Rows with no label stay unless they have a date, since they may be titles or a footer.
    """
    table = draft.table
    codes, texts = table.text(column)
    left = [text for text in texts if text not in kept and text != table.header[column]]
    if "" in left:
        rows = np.flatnonzero(codes == texts.index(""))[:1000]
        if not any(any(map(stamps.has_date, table.cells(int(i)))) for i in rows):
            left.remove("")
    earlier = draft.layout.rows.get(column, {})
    earlier = {text: label for text, label in earlier.items() if text not in texts}
    draft.layout.rows[column] = kept | earlier | dict.fromkeys(left, Column("ignore"))
    drop_ignored(table, draft.layout)


def unit(table: Table, loads: list[int]) -> str:
    """Return the load's unit, from its cells, a column of labels or the details above the table.

    The result is empty if they give no unit, or several.
    """
    found = {table.unit(i).casefold() for i in loads} - {""}
    for i, title in enumerate(table.header):
        if not table.is_numeric(i) and table.sample(i)[0].casefold() in channels.UNITS:
            found |= {text.casefold() for text in table.text(i)[1]} - {"", title.casefold()}
    found = found or set().union(*map(units_above, table.sheets))
    return channels.UNITS.get(found.pop().casefold(), "") if len(found) == 1 else ""


def units_above(sheet: Sheet) -> frozenset[str]:
    above = {cell.casefold() for row in sheet.preamble for cell in row}
    return frozenset(channels.UNITS[cell] for cell in above & channels.UNITS.keys())


def _find_variables(draft: Draft) -> None:
    """Where a column says what each row measures, drop the rows of forecasts, prices and so on."""
    table, wanted = draft.table, "temperature" if draft.layout.weather else "load"
    for i in sorted(set(_labelled(table)).difference(draft.layout.columns)):
        texts, title = table.text(i)[1], table.header[i]
        if len(texts) > MOST_LABELS:
            continue
        kinds, electric = list(map(_measured, texts)), any(map(_names_electricity, texts))
        names_variables = words.has(title, "variables") or wanted in kinds
        if wanted == "temperature":
            other = [wanted in kinds and kind != wanted for kind in kinds]
        elif names_variables and not _is_series_attribute(table, i):
            other = [kind in NOT_LOAD for kind in kinds]
        else:  # It may still be a reading's quality.
            other = [kind == "forecast" or (electric and kind == "metered") for kind in kinds]
        if not any(other) or (all(other) and table.options.load_columns):
            continue
        if all(other):
            raise ValueError(
                f"{table.name} holds only {listing(texts)}, as column {title!r} says. If that is "
                "wanted, give --load-column."
            )
        _keep(draft, i, {t: Column("keep") for t, out in zip(texts, other, strict=True) if not out})


def _names_electricity(label: str) -> bool:
    return channels.describe(label).electric and not channels.describe(label).foreign


def _measured(label: str) -> words.Kind:
    kind = words.kind(label)
    actual = kind == "forecast" and words.has(label, "actual")
    return "unknown" if actual else kind


def _is_series_attribute(table: Table, column: int) -> bool:
    """Whether each of several series has one label, as a pumping station's meter may."""
    codes, texts = table.text(column)
    keys = (table.text(i) for i, title in enumerate(table.header) if words.has(title, "series"))
    return any(
        1 < len(names) == len(pd.unique(series * len(texts) + codes)) for series, names in keys
    )


def _refuse_qualifiers(draft: Draft) -> None:
    """Refuse labels that change what a number or a time means from row to row."""
    table = draft.table
    for i in _labelled(table):
        if draft.hint(i).role in TIME or any(c.unit for c in draft.layout.rows.get(i, {}).values()):
            continue
        labels = {text.casefold() for text in table.text(i)[1][:MOST_LABELS]}
        if len(labels & WORDS["units"]) > 1 and not _is_series_attribute(table, i):
            cause = "mixes units. Give each its unit under [rows] in a --layout file"
        elif {"am", "pm"} <= labels <= {"am", "pm", ""}:
            cause = 'holds AM and PM. In a --layout file, give both it and the time the role "time"'
        else:
            continue
        raise ValueError(f"{table.name}: column {table.header[i]!r} {cause}.")
