"""The days on which clocks change."""

import dataclasses
import datetime
import functools
import zoneinfo

from .stamps import DAY, HOUR
from .vocabulary import CHANGING_ZONES


@functools.lru_cache(maxsize=2**16)
def _change(zone: str, day: int) -> tuple[int, int]:
    """Return the seconds that a day has beyond 24 hours, and when its clock change starts."""
    midnight = datetime.datetime.fromordinal(day).replace(tzinfo=zoneinfo.ZoneInfo(zone))
    before, after = midnight.utcoffset(), (midnight + datetime.timedelta(days=1)).utcoffset()
    if before is not None and after is not None and before != after:
        for hour in range(24):
            moment = midnight.replace(hour=hour, minute=30)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                return int((before - after).total_seconds()), hour * HOUR
    return 0, 0


@dataclasses.dataclass
class ClockChanges:
    """What is known of a file's clock."""

    zone: str | None = None
    fixed: bool = False  # Every stamp has the same offset from UTC.
    long_days: frozenset[int] = frozenset()  # The days of 25 hours, as the stamps' offsets show.

    @property
    def is_known(self) -> bool:
        return bool(self.zone or self.long_days)

    def extra_seconds(self, day: int) -> int:
        """Return the seconds that a day is known to have beyond 24 hours."""
        return _change(self.zone, day)[0] if self.zone else HOUR * (day in self.long_days)

    def transition_hour(self, day: int, extra: int) -> int | None:
        """Return the time of day of the hour that may be repeated (`extra` > 0) or skipped.

        The result is None if the clocks cannot have changed that way on this day.
        """
        for zone in [self.zone] if self.zone else [] if self.fixed else CHANGING_ZONES:
            seconds, time = _change(zone, day)
            if seconds * extra > 0:
                return time
        return 2 * HOUR if extra > 0 and day in self.long_days else None

    def near_transition(self, day: int, extra: int, time: int) -> bool:
        """Whether `time` is within two hours of a possible clock change on this day.

        Zones and ways of stamping place the repeated or skipped hour differently, by up to that
        much.
        """
        odd = self.transition_hour(day, extra)
        return odd is not None and abs(time % DAY - odd) <= 2 * HOUR
