"""What one value of a series' load stands for."""

from typing import NamedTuple

from .channels import Quantity


class Form(NamedTuple):
    quantity: Quantity  # A count's differences are energy.
    unit: str
    steps: frozenset[int]  # The lengths of its readings, in seconds.
    step: int  # The length that its values are scaled to.
    summed: bool  # Finer readings were summed, and not averaged.

    @property
    def depends_on_step(self) -> bool:
        """A mean of energies does, and so does a sum of powers."""
        return self.quantity is (Quantity.POWER if self.summed else Quantity.ENERGY)

    @property
    def wording(self) -> str:
        """Loads can be added if this is the same for them. It is empty if it is not known."""
        each = f"{self.unit or self.quantity.value} for each {self.step / 60:g} min"
        return each if self.depends_on_step else self.unit
