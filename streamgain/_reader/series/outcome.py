"""What only the values could tell of a load, written into its layout for the next file."""

import dataclasses

import numpy as np

from ..intervals.model import Readings
from ..layouts.layout import LOAD, Layout
from ..options import ReadOptions
from ..text.channels import Quantity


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
