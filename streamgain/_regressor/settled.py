"""Parameters that are built into a model, and so cannot be changed afterwards."""

from typing import Any, ClassVar, Self

from river import base


class Settled(base.Estimator):
    _SETTLED: ClassVar[frozenset[str]] = frozenset()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._SETTLED and name in vars(self):
            raise AttributeError(
                f"{name} is built into the model, and cannot be set. For a fresh model that has "
                f"another, call model.clone({{{name!r}: ...}})."
            )
        object.__setattr__(self, name, value)

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """A fresh model with the same parameters, but for `new_params`."""
        changed = [
            name
            for name, value in (new_params or {}).items()
            if include_attributes and getattr(self, name, value) != value
        ]
        if changed:
            raise ValueError(
                f"{changed[0]} is built into what the model has learned, so it cannot change with "
                "include_attributes. Clone without that, and learn the readings again."
            )
        return super().clone(new_params, include_attributes)
