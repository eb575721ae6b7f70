"""Numbers as people write them."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .arrays import Floats
from .vocabulary import MISSING

MARKS = ".,"
_SPACES = " \u00a0\u202f\u2009'’"
_UNIT = r"(?: ?(?P<unit>[kMG]?Wh?|°[CF]?))?"
_FORMS = {
    mark: re.compile(
        # Accountants write a negative number as (5) or 5-.
        rf"(?P<sign>[-+−]|(?P<bracket>\( ?))?"
        # One number has one separator of thousands, so the comma of 6 120,500 is a decimal.
        rf"(?:(?:\d+|[1-9]\d{{0,2}}(?P<apart>[{other}{_SPACES}])\d{{3}}(?:(?P=apart)\d{{3}})*)"
        rf"(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?(?(bracket) ?\)|(?(sign)|(?P<minus>-)?)){_UNIT}"
    )
    for mark, other in (".,", ",.")
}
# This table translates full-width characters to ASCII.
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SHAPE = str.maketrans("12345678", "99999999")  # A zero stays: it may lead or end a number.
_BYTE_SHAPE = bytes.maketrans(b"12345678", b"99999999")
LONGEST = 16  # `all_fit` sees only this many bytes of a cell.
_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
_NEAR_SENTINELS = -300  # A column with other values below this may really hold -999.


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def is_number(cell: str) -> bool:
    return any(form.fullmatch(cell.translate(NARROW).strip()) for form in _FORMS.values())


def unit_of(cell: str) -> str:
    """Return the unit of a cell such as 0.5 kWh, or "" if it has none."""
    found = (form.fullmatch(cell.translate(NARROW).strip()) for form in _FORMS.values())
    return next((match["unit"] or "" for match in found if match), "")


def marks_shown(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that the cells prove. 1,234 alone proves none."""
    shapes = {cell.translate(NARROW).strip().translate(_SHAPE) for cell in cells}
    fitting = {shape: [m for m in MARKS if _FORMS[m].fullmatch(shape)] for shape in shapes}
    shown = {marks[0] for marks in fitting.values() if len(marks) == 1}
    # Whoever writes both 987 and 1,230 is not writing three decimals, nor dropping final zeros.
    if not shown and any(re.fullmatch(r"-?9\d{0,2}", shape) for shape in shapes):
        for mark, other in (".,", ",."):
            if any(re.fullmatch(rf"-?\d+[{other}]\d\d0", shape) for shape in shapes):
                shown.add(mark)
    return shown


def all_fit(cells: NDArray[Any], mark: str) -> bool:
    """Whether every cell in an array of bytes is missing, or a number with this decimal mark."""
    shapes = cells.astype(f"S{LONGEST}").tobytes().translate(_BYTE_SHAPE)
    halves = np.frombuffer(shapes, np.uint64).reshape(-1, 2)
    (left, distinct), (right, _) = pd.factorize(halves[:, 0]), pd.factorize(halves[:, 1])
    rows = np.flatnonzero(~pd.Index(right * len(distinct) + left).duplicated())
    texts = [halves[row].tobytes().rstrip(b"\0").decode(errors="replace") for row in rows]
    return all(len(t) < LONGEST and (is_missing(t) or _FORMS[mark].fullmatch(t)) for t in texts)


class NumberCells:
    """A column of text that is to hold numbers. Each distinct shape is checked just once."""

    def __init__(self, cells: list[str]) -> None:
        self.cells, self.text = cells, "\n".join(cells)
        if self.text.count("\n") >= len(cells):
            self.text = "\n".join(cell.replace("\n", " ") for cell in cells)
        if not self.text.isascii():
            self.text = self.text.translate(NARROW)
        shapes = self.text.translate(_SHAPE).split("\n")[: len(cells)]
        self.codes, distinct = pd.factorize(np.array(shapes, object))
        self.shapes = [shape.strip() for shape in distinct]
        self.marks = marks_shown(self.shapes)

    def parse(self, mark: str | None, where: Callable[[int], str]) -> Floats:
        """Convert the cells to floats. `mark` is the decimal mark, if it is known."""
        missing = np.array([is_missing(shape) for shape in self.shapes], bool)
        units, negative = set(), np.zeros(len(missing), bool)
        for code in np.flatnonzero(~missing):
            shape = self.shapes[code]
            found = _FORMS[mark or "."].fullmatch(shape)
            units.add(found["unit"] if found else None)
            if not found or len(units) > 1 or (mark is None and re.search("[.,]", shape)):
                row = int(np.argmax(self.codes == code))
                cause = _complaint(self.cells[row], mark, bool(found) and len(units) > 1)
                raise ValueError(f"{where(row)}: {cause}")
            negative[code] = bool(found["bracket"] or found["minus"])
        text, unit = self.text, units.pop() if units else None
        if unit:
            text = text.replace(unit, "")
        if negative.any():
            text = re.sub(r"-(?= *$)|[()]", "", text, flags=re.MULTILINE)
        plain: dict[str, Any] = dict.fromkeys(_SPACES + MARKS) | {mark or ".": ".", "−": "-"}
        cleaned = np.array(text.translate(str.maketrans(plain)).split("\n"), object)
        cleaned = cleaned[: len(self.cells)]
        cleaned[missing[self.codes]] = np.nan
        values = cleaned.astype(float)
        return np.where(negative[self.codes], -values, values) if negative.any() else values


def _complaint(cell: str, mark: str | None, other_unit: bool) -> str:
    if not is_number(cell):
        return f"{cell!r:.40} is not a number. If it is missing, leave it empty."
    if other_unit:
        return f"{cell!r} is in another unit than the numbers before it."
    if mark is None:
        return (
            f"{cell!r} could be thousands or a decimal. "
            "Give the decimal mark: --decimal . or --decimal ,"
        )
    return f"{cell!r} does not have {mark!r} as its decimal mark, as the rest do. See --decimal."


def without_sentinels(values: Floats) -> Floats:
    """Replace codes such as -999 with NaN, unless real values come near them."""
    low = values < _NEAR_SENTINELS
    if low.any() and np.isin(values[low], _SENTINELS).all():
        return np.where(low, np.nan, values)
    return values
