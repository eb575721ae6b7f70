"""The steps that a series may have, and time zones, as users name them."""

import zoneinfo
from typing import Any

from ._text import not_found

DAY_MINUTES = 1440
MINUTES = {"1d": DAY_MINUTES, "1h": 60, "30min": 30, "15min": 15}
_ALSO = {"d": "1d", "24h": "1d", "h": "1h", "60min": "1h"}


def minutes_of(every: Any) -> int:
    name = every.lower() if isinstance(every, str) else ""
    if (minutes := MINUTES.get(_ALSO.get(name, name))) is None:
        raise ValueError(f"every must be one of {', '.join(MINUTES)}, but is {every!r:.40}.")
    return minutes


def name_of(minutes: int) -> str:
    return next((name for name, length in MINUTES.items() if length == minutes), f"{minutes}min")


def zone_name(zone: Any) -> str:
    """The IANA name of a zone that is given by its name, or as a tzinfo."""
    name = str(zone)
    try:
        zoneinfo.ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise not_found("time zone", name, sorted(zoneinfo.available_timezones())) from None
    return name
