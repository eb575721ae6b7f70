"""A forecast with the reasons for it."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any, Literal

from river import utils

from .._core.gain_test import decide

REASONS = {
    decide.NO_GAIN: "the test finds no gain",
    decide.GAIN: "the test finds a gain",
    decide.LOSS: "the test finds a loss",
    decide.UNDECIDED: "the test cannot tell, and past errors do not favour the target model here",
    decide.UNDECIDED_TARGET: "the test cannot tell, and past errors favour the target model",
    decide.TOO_FEW_ROWS: "no test: too few rows to estimate the target's noise",
    decide.UNSEEN_DIRECTION: "no test: the target has seen no row in this direction",
    decide.HIGH_LEVERAGE: "safeguard overrules the test: the target model's leverage is over 0.5",
    decide.ZERO_ROW: "no test: x is all zeros",
}


@dataclasses.dataclass(frozen=True, slots=True)
class Decision:
    """What `explain_one` returns.

    Attributes
    ----------
    prediction
        The forecast: `target` or `fine_tuned`, as `model` says.
    reason
        Why that model was chosen, in words. It starts with "the test", "no test" or "safeguard".
    target, fine_tuned
        The forecasts of least squares on the target alone, and of the fine-tuned source.
    p_value
        The p-value of "fine-tuning gains nothing at this x", or NaN where the test is undefined.
    p_loss
        The p-value of "fine-tuning loses nothing at this x". It is NaN with `rho` given, too.
    psi, rho
        The paper's statistic, and the bound on the gap that it assumes. With `rho` left out they
        do not decide, and `rho` is the least bound that allows the gap seen at this x.
    k, alpha
        The number of gradient steps, and their size.
    """

    prediction: float
    model: Literal["target", "fine_tuned"]
    reason: str
    target: float
    fine_tuned: float
    psi: float
    p_value: float
    k: int
    alpha: float
    rho: float
    p_loss: float = math.nan

    def __setstate__(self, values: list[Any]) -> None:
        """An older pickle lacks the last field."""
        for field, value in zip(dataclasses.fields(self), [*values, math.nan], strict=False):
            object.__setattr__(self, field.name, value)


def model_name(reason: int) -> Literal["target", "fine_tuned"]:
    return "target" if decide.takes_target(reason) else "fine_tuned"


def from_record(record: Any, why: str | None = None) -> Decision:
    """Make a Decision from a record that has the core's DECISION fields."""
    numbers = ("prediction", "target", "fine_tuned", "psi", "p_value", "alpha", "rho", "p_loss")
    return Decision(
        model=model_name(record.reason),
        reason=why or REASONS[record.reason],
        k=int(record.k),
        **{name: float(getattr(record, name)) for name in numbers},
    )


def contributions(parts: Iterable[tuple[Any, float, float]], decimals: int) -> str:
    """What `debug_one` gives, from each name with its value and its weight."""
    lines = [
        [
            str(name),
            *(f"{number + 0.0:,.{decimals}f}" for number in (value, weight, value * weight)),
        ]
        for name, value, weight in sorted(parts, key=lambda part: -abs(part[1] * part[2]))
    ]
    columns = [[line[i] for line in lines] for i in range(4)]
    return utils.pretty.print_table(["Name", "Value", "Weight", "Contribution"], columns)
