"""The bundled data as a river dataset."""

from collections.abc import Iterator
from typing import Any

from river.datasets import base

from ._table import gefcom2012


class GEFCom2012(base.Dataset):  # type: ignore[type-arg]  # It is not generic in river 0.27.
    """One zone of GEFCom2012 as a river dataset, a day at a time.

    Parameters
    ----------
    series
        The zone, such as "zone2".
    start
        The first day, as YYYY-MM-DD.

    Examples
    --------
    >>> next(iter(GEFCom2012("zone1")))
    ({'date': datetime.date(2004, 1, 1), 'temperature': 31.45}, 19355.0)
    """

    def __init__(self, series: str = "zone2", *, start: str = "2004-01-01") -> None:
        table = gefcom2012()
        if series not in set(table["series"]):
            raise ValueError(f"No zone is named {series!r}: {', '.join(table['series'].unique())}.")
        self.series, self.start = series, start
        wanted = (table["series"] == series) & (table["date"] >= start) & table["load"].notna()
        self._rows = table.loc[wanted, ["date", "temperature", "load"]]
        super().__init__(task=base.REG, n_features=2, n_samples=len(self._rows))

    def __iter__(self) -> Iterator[tuple[dict[str, Any], float]]:
        for date, temperature, load in self._rows.itertuples(index=False):
            yield {"date": date.date(), "temperature": temperature}, float(load)
