"""Load in 17 zones of a US utility: at 08:00 from January 2004 to June 2008, and hourly to 2005.

The data is from Hong, Pinson and Fan, "Global Energy Forecasting Competition 2012", International
Journal of Forecasting 30(2), 2014. The load is in kW, and a day's is that of the hour to 08:00.
The temperature, in °F, is the mean of the competition's 11 stations. Zones 3, 6 and 7 are left
out: they are copies or near copies of zone 2, so transfer between them would be a leak.
"""

from typing import TYPE_CHECKING, Any

from ._table import gefcom2012

if TYPE_CHECKING:
    from ._stream import GEFCom2012

__all__ = ["GEFCom2012", "gefcom2012"]


def __getattr__(name: str) -> Any:
    """Import `GEFCom2012` lazily, since river.datasets is slow and the table does not need it."""
    if name != "GEFCom2012":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._stream import GEFCom2012

    return GEFCom2012
