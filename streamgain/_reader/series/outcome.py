"""What only the values could tell of a load, written into its layout for the next file."""

import dataclasses

import numpy as np

from ..intervals import counts
from ..intervals.model import Readings
from ..layouts.layout import LOAD, Layout
from ..options import ReadOptions
from ..tables.table import Table
from ..text.channels import Quantity

CHECKED_TRACKS = 5  # Of a long table, this many series are compared with the layout's word.


def warn_of_counts(table: Table, parts: dict[int, Readings]) -> None:
    """A portal may change from counts to each interval's use, or back, and keep its titles."""
    for part in list(parts.values())[:CHECKED_TRACKS]:
        for code, (_, channel) in enumerate(part.tracks[:CHECKED_TRACKS]):
            rows = np.flatnonzero((part.codes == code) & ~np.isnan(part.values))
            rows = rows[np.argsort(part.stamps.times[rows], kind="stable")]
            steps, stated = np.diff(part.values[rows]), channel.quantity is Quantity.COUNT
            falls = (steps < 0).sum()
            if channel.may_count or channel.quantity is Quantity.POWER or not steps.any():
                continue
            if stated and falls > max(2, (steps > 0).sum() / counts.RISES_A_FALL_IF_SLOW):
                problem = "falls too often for the running count that the layout says it is"
            elif not stated and counts.is_count("", part.stamps.times[rows], part.values[rows]):
                problem = "rises as a running count does, but the layout says that it is none"
            else:
                continue
            table.options.note(f"warning: {table.name}: {channel.title!r} {problem}. See --values.")


def with_quantities(layout: Layout, parts: dict[int, Readings], options: ReadOptions) -> Layout:
    """State each column's unit and quantity where all its readings agree, and once if all do."""
    columns = dict(layout.columns)
    for i, part in parts.items():
        units = {channel.unit for _, channel in part.tracks}
        kinds = {
            Quantity.COUNT if (name, c.direction, c.register) in options.counted else c.quantity
            for name, c in part.tracks
        }
        # A register that has never fallen, as export before the panels, may yet prove a count.
        falls = Quantity.COUNT in kinds or (np.diff(part.values) < 0).any()
        proven = falls or not any(channel.may_count for _, channel in part.tracks)
        said = {
            "unit": units.pop() if len(units) == 1 else columns[i].unit,
            "values": kinds.pop().value if proven and len(kinds) == 1 else columns[i].values,
        }
        for j in layout.having("periods") or [i]:
            columns[j] = dataclasses.replace(columns[j], **said)
    layout, loads = dataclasses.replace(layout, columns=columns), layout.having(*LOAD, "periods")
    for name in ("unit", "values"):
        found = {getattr(columns[i], name) for i in loads}
        if len(found) == 1 and (common := found.pop()):
            setattr(layout, name, common)
            columns |= {i: dataclasses.replace(columns[i], **{name: ""}) for i in loads}
    return layout
