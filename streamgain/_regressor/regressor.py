"""The streaming transfer regressor."""

import functools
import operator
import struct
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from river import base

from .. import _archive
from .._core import account, evidence, model, upkeep
from .._core.fine_tune import noise_variance
from .._core.gain_test.decide import DECISION
from .._core.jit import Array
from .._core.state import prior_view, state_view
from .._files import StrPath, atomic_write
from . import decision, inputs, stored, version1
from .decision import Decision
from .settled import Settled
from .source import Source

_NO_DETAILS = np.empty(0)
_NOT_PICKLED = ("_prior", "_state", "_account", "_plain_width", "_get", "_pack_x", "_pack_xy")


class TransferRegressor(Settled, base.Regressor):
    """Linear regression for a stream with few rows, when a similar one has many.

    It keeps two models: least squares on the target's rows, and the source fine-tuned on them by
    `k` steps of gradient descent. For each `x`, a test says whether fine-tuning lowers the expected
    error there. With `whiten=False, rescale=False` and `k` and `rho` given, it is the method of
    Obst et al. (arXiv 2102.09504) to the letter.

    An absent feature counts as 0, and one that the source lacks is learned from the target alone.
    Features must mean the same as in the source, so put no running scaler in front.

    Parameters
    ----------
    source
        The model to borrow.
    k
        Gradient steps: 0 keeps the source, and very many reach the target model. None chooses
        it online, by past errors.
    rho
        The assumed bound on ‖β_T − β_S‖ / σ_T. The larger it is, the more seldom the fine-tuned
        model is chosen. None assumes no bound: the test then estimates the gap at each x, and
        finds a gain, a loss or neither. Where it finds neither, past errors choose the model.
    step
        The step size α, as a share of α* = 2 / (λ_max + λ_min). In (0, 1].
    significance
        A gain is found where the p-value is below this.
    forgetting
        Each new row multiplies the weight of the earlier ones by this. In (0, 1].
    whiten
        Fine-tune in coordinates where the source's features are uncorrelated and of size 1, so
        that their units do not matter.
    rescale
        Scale the source to the target's size, so that the unit of `y` does not matter.

    Examples
    --------
    >>> import pandas as pd
    >>> source = Source.fit(pd.DataFrame({"cold": [0, 1, 2, 3]}), [10.1, 11.9, 13.9, 16.1])
    >>> model = TransferRegressor(source)
    >>> model.learn_one({"cold": 0}, 1000)

    One row is enough to forecast a colder day, which least squares alone could not do.

    >>> decision = model.explain_one({"cold": 3})
    >>> round(decision.prediction), decision.model
    (1600, 'fine_tuned')
    """

    _SETTLED = frozenset("source k rho step significance forgetting whiten rescale".split())

    def __init__(
        self,
        source: Source,
        k: int | None = None,
        rho: float | None = None,
        *,
        step: float = 0.1,
        significance: float = 0.05,
        forgetting: float = 1.0,
        whiten: bool = True,
        rescale: bool = True,
    ) -> None:
        if not isinstance(source, Source):
            raise TypeError(f"source must come from Source.fit, but is a {type(source).__name__}.")
        self.source = source
        self.k = k
        self.rho = rho
        self.step = step
        self.significance = significance
        self.forgetting = forgetting
        self.whiten = whiten
        self.rescale = rescale
        inputs.check_options(**self._options)

        # A column that was always 0 gives no unit to whiten by. It joins like an unknown feature.
        live = [column.any() for column in source._fit.root.T]
        names = tuple(name for name, seen in zip(source._names, live, strict=True) if seen)
        self._prior = model.new_prior(source._fit_on(names), **self._options)
        self._state = model.new_state(self._prior)
        self._account = account.new_account(self._prior, source.intercept)
        self._added: tuple[Hashable, ...] = ()
        self._warned = False
        self._index(names[source.intercept :])

    @property
    def _options(self) -> dict[str, Any]:
        names = ("k", "rho", "step", "significance", "forgetting", "whiten", "rescale")
        return {name: getattr(self, name) for name in names}

    def _index(self, features: tuple[Hashable, ...]) -> None:
        """Prepare the fast path from a dict with exactly these features to the core's row."""
        self._features = features
        # itemgetter gives a bare value for one key, and an added feature's unit may need widening.
        self._plain_width = len(features) if len(features) > 1 and not self._added else -1
        self._get = operator.itemgetter(*features or [None])
        ones = (1.0,) * self.source.intercept
        self._pack_x = functools.partial(struct.pack, f"{len(ones) + len(features)}d", *ones)
        self._pack_xy = functools.partial(struct.pack, f"{len(ones) + len(features) + 1}d", *ones)

    def learn_one(self, x: dict[Any, Any], y: float) -> None:
        """Learn a row. A bad value raises, and leaves the model as it was."""
        row = self._plain_row(self._pack_xy, x, (y,))
        if row is None or not model.learn_rows(self._prior, self._state, self._account, row):
            values, y = inputs.row(x), inputs.number(y, "y")
            self._check_names(values)
            self._learn_checked(values, y)

    def predict_one(self, x: dict[Any, Any]) -> float:
        """The forecast of the model that the test chooses for `x`."""
        if (row := self._plain_row(self._pack_x, x, ())) is not None:
            prediction = model.predict_rows(self._prior, self._state, row, _NO_DETAILS)
            if prediction == prediction:  # Not NaN.
                return prediction
        return model.predict_rows(self._prior, self._state, self._checked_row(x), _NO_DETAILS)

    def explain_one(self, x: dict[Any, Any]) -> Decision:
        """The forecast for `x`, with both candidates and the test between them."""
        return decision.from_record(self._decide(self._checked_row(x), 1)[0])

    def predict_interval_one(self, x: dict[Any, Any], coverage: float = 0.9) -> tuple[float, float]:
        """Bounds around the forecast that hold y with probability `coverage`."""
        from .._core.interval import half_width  # scipy.optimize is slow to import.

        coverage, row = inputs.between(coverage, "coverage", 0, 1), self._checked_row(x)
        forecast = model.predict_rows(self._prior, self._state, row, _NO_DETAILS)
        reach = half_width(self._prior, self._state, np.frombuffer(row), forecast, coverage)
        return forecast - reach, forecast + reach

    def debug_one(self, x: dict[Any, Any], decimals: int = 5) -> str:
        """A table of what each feature adds to the forecast, in the model that is chosen."""
        is_target = self.explain_one(x).model == "target"
        weights = self.target_weights if is_target else self.fine_tuned_weights
        values = dict.fromkeys([inputs.INTERCEPT] * self.source.intercept, 1.0) | inputs.row(x)
        parts = ((name, value, weights.get(name, 0.0)) for name, value in values.items())
        return decision.contributions(parts, decimals)

    def evidence(self) -> dict[str, Any]:
        """Whether borrowing has helped so far: saving, low, high and verdict.

        `saving` is the share of a control's RMSE that the forecasts of the learned rows have saved.
        The control shrinks as this model does, but toward the mean of y and not toward the source.
        `low` and `high` bound the saving, however often they are read, and `verdict` is "helps",
        "hurts" or "cannot tell".
        """
        return evidence.summary(account.view(self._prior, self._account).evidence)

    def learn_many(self, X: pd.DataFrame, y: pd.Series) -> None:
        """Learn rows in order, as `learn_one` would. If one is bad, none is learned."""
        table = inputs.frame(X)
        columns, targets = inputs.columns(table), inputs.targets(y, len(table))
        self._check_names(columns)
        if self._added or not columns.keys() <= set(self._features):
            for i, target in enumerate(targets):
                self._learn_checked({name: values[i] for name, values in columns.items()}, target)
        else:
            model.learn_rows(
                self._prior, self._state, self._account, self._rows(columns, len(table), targets)
            )

    def predict_many(self, X: Any) -> Any:
        """`predict_one` for each row: a polars Series for polars, or else pandas with X's index."""
        table = inputs.frame(X)
        columns = inputs.columns(table)
        self._check_names(columns)
        decisions = self._decide(self._rows(columns, len(table)), len(table))
        if nw.dependencies.is_polars_dataframe(X):
            values = decisions["prediction"].copy()
            return nw.new_series("", values, backend="polars").to_native()
        return pd.Series(decisions["prediction"], index=table.index)

    @property
    def target_weights(self) -> dict[Hashable, float]:
        """β̂_T by feature, with the intercept under "intercept"."""
        return self._named(model.weights(self._prior, self._state)[0])

    @property
    def fine_tuned_weights(self) -> dict[Hashable, float]:
        """β̂_k by feature, with the intercept under "intercept"."""
        return self._named(model.weights(self._prior, self._state)[1])

    @property
    def noise_variance(self) -> float:
        """σ̂_T², or NaN while no row is left over to estimate it."""
        return float(
            noise_variance(state_view(self._state, prior_view(self._prior).settings).totals)
        )

    def save(self, path: StrPath) -> None:
        """Write the model to a file, atomically. `streamgain.restore` reads it."""
        header = {
            "options": stored.encode_options(self._options),
            "intercept": self.source.intercept,
            "source_features": stored.encode_name(self.source.features),
            "features": stored.encode_name(self._features),
            "added": stored.encode_name(self._added),
            "warned": self._warned,
        }
        arrays = _archive.fields("source", self.source._fit) | self._arrays()
        with atomic_write(path) as file:
            _archive.write(file, _archive.Contents("TransferRegressor", header, arrays))

    def _arrays(self) -> dict[str, Any]:
        arrays = stored.encode_prior(self._prior) | stored.encode_state(self._prior, self._state)
        return arrays | _archive.fields("account", account.view(self._prior, self._account))

    def _resume(self, features: tuple[Hashable, ...], arrays: dict[str, Any], version: int) -> None:
        if version == 1:
            arrays = version1.upgraded(arrays)
        self._prior = stored.decode_prior(arrays, self.source.intercept + len(features))
        self._state = stored.decode_state(self._prior, arrays)
        self._account = account.new_account(self._prior, self.source.intercept)
        if "account.losses" in arrays:  # Version 3 kept none.
            _archive.fill("account", account.view(self._prior, self._account), arrays)
        self._index(features)
        if arrays["state.totals.rows"]:  # A stored regressor goes on bit for bit.
            model.keep_every_bit()

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds named arrays and their version, as a saved file does."""
        kept = {name: value for name, value in vars(self).items() if name not in _NOT_PICKLED}
        return kept | {"_stored": (_archive.VERSION, _archive.compact(self._arrays()))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        version, arrays = vars(self).pop("_stored", None) or (
            1,
            version1.named_buffers(self._prior, self._state),
        )
        _archive.check_version(version, "This pickle")
        self._resume(self._features, arrays, version)

    def _check_names(self, names: Mapping[Hashable, Any]) -> None:
        if self.source.intercept:
            inputs.refuse_intercept_name(names)
        if not self._warned and (doubt := inputs.misnamed(names, self.source.features)):
            warnings.warn(doubt, stacklevel=3)
            self._warned = True

    def _plain_row(self, pack: Any, x: Any, y: tuple[Any, ...]) -> bytes | None:
        """Pack a row by the fast path, or return None to leave it to the path that names faults."""
        if type(x) is dict and len(x) == self._plain_width:
            try:
                values = self._get(x) + y
                # Text, dates and complex numbers do not sum to a float.
                if isinstance(sum(values, 0.0), float):
                    return pack(*values)
            except (KeyError, TypeError, ArithmeticError, struct.error):
                pass
        return None

    def _checked_row(self, x: Any) -> bytes:
        values = inputs.row(x)
        self._check_names(values)
        return self._pack_x(*self._in_order(values))

    def _in_order(self, values: Mapping[Hashable, float]) -> Iterable[float]:
        return (values.get(name, 0.0) for name in self._features)

    def _rows(self, columns: Mapping[Hashable, Array], count: int, *y: Array) -> bytes:
        parts = [np.ones(count)] * self.source.intercept
        parts += [columns.get(name, np.zeros(count)) for name in self._features]
        return np.column_stack([*parts, *y]).tobytes()

    def _decide(self, rows: bytes, count: int) -> Any:
        decisions = np.empty(count, DECISION)
        model.predict_rows(self._prior, self._state, rows, decisions.view(float))
        return decisions

    def _learn_checked(self, values: Mapping[Hashable, float], y: float) -> None:
        for name in sorted(values.keys() - self._features, key=repr):
            if abs(values[name]) > 1 / model.LARGEST:
                unit = abs(values[name]) if self.whiten else 1.0
                self._prior, self._state = upkeep.add_feature(self._prior, self._state, unit)
                self._account = account.new_account(
                    self._prior, self.source.intercept, self._account
                )
                self._added += (name,)
                self._index((*self._features, name))
        if self.whiten:
            for place, name in enumerate(self._added, -len(self._added)):
                upkeep.widen_unit(self._prior, self._state, place, values.get(name, 0.0))
        row = self._pack_xy(*self._in_order(values), y)
        model.learn_rows(self._prior, self._state, self._account, row)

    def _named(self, weights: Array) -> dict[Hashable, float]:
        names = (inputs.INTERCEPT,) * self.source.intercept + self._features
        return dict.fromkeys(self.source._names, 0.0) | dict(
            zip(names, weights.tolist(), strict=True)
        )

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        from river.datasets import TrumpApproval

        X, y = zip(*TrumpApproval().take(100), strict=True)
        yield {"source": Source.fit(X, y)}


def restored(contents: _archive.Contents) -> TransferRegressor:
    header, arrays = contents.header, contents.arrays
    known, features, added = (
        tuple(map(stored.decode_name, header[key]))
        for key in ("source_features", "features", "added")
    )
    source = Source(known, header["intercept"], stored.decode_fit("source", arrays))
    regressor = TransferRegressor(source, **header["options"])
    regressor._added, regressor._warned = added, header["warned"]
    regressor._resume(features, arrays, contents.version)
    return regressor
