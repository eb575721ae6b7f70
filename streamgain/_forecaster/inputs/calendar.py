"""What kind of day a date is."""

import collections
import copy
import datetime
import functools
import warnings
from collections.abc import Collection
from typing import Any

import holidays
import numpy as np
import pandas as pd
from numpy.typing import NDArray

FIRST_YEAR, LAST_YEAR = 2, 9998  # A year's neighbours must exist too.
EPOCH = datetime.date(1970, 1, 1).toordinal()
EARLIEST_MIDNIGHT = 10  # The hour in UTC at which the next day begins, furthest east.
CALENDAR_YEARS = range(1970, 2101)  # Those for which a calendar of closures is filled.
_IN_UTC = (
    "Dates are given as times in UTC, and are taken as UTC's days. If they are local midnights, "
    "that is a day early: give timezone, or plain dates."
)
# Days on which most work stops, though the holidays package does not count them as public: their
# category, and their English names if only some of it is kept. Any country's "de_facto" days count
# too. The other countries' bank, optional and half days leave most sites open.
_EVES = ("Christmas Eve", "New Year's Eve")
_CLOSED_BY_CUSTOM: dict[str, tuple[str, tuple[str, ...]]] = {
    "BR": ("optional", ("Carnival", "Corpus Christi")),
    "DK": ("optional", _EVES),
    "GL": ("optional", _EVES),
    "JP": ("bank", ()),
    "KR": ("bank", ()),
}


def country_code(country: str | None, subdivision: str | None = None) -> str | None:
    """A code such as US or US-NY, from any spelling that the holidays package knows."""
    if country is None:
        if subdivision is not None:
            raise ValueError(f"The subdivision {subdivision!r} needs a country.")
        return None
    if not isinstance(country, str):
        raise TypeError(f"country must be a code such as 'US', but is {country!r}.")
    nation, _, part = country.partition("-")
    code = "-".join(filter(None, [nation.upper(), subdivision or part]))
    for spelling in (code, code.upper()):
        try:
            _holidays(spelling, [])
        except (NotImplementedError, TypeError):
            continue
        return without_aliases(spelling)
    raise ValueError(
        f"No holidays are known for {code!r}. Give an ISO 3166 code such as US, FR or US-NY."
    )


@functools.lru_cache(maxsize=256)
def without_aliases(country: str | None) -> str | None:
    """The ISO 3166 code for an alias, such as GB-ENG for UK-England. Stored files may hold one."""
    if country is None:
        return None
    nation, _, part = country.partition("-")
    try:
        known = holidays.country_holidays(nation)
    except NotImplementedError:  # A later version of the package may have written the file.
        return country
    nation = getattr(known, "country", nation)  # A market's calendar has no country.
    return "-".join(filter(None, [nation, known.subdivisions_aliases.get(part, part)]))


def _holidays(country: str, years: list[int]) -> holidays.HolidayBase:
    """The public holidays, and the days on which the country is closed by custom."""
    nation, _, part = country.partition("-")
    of_place = functools.partial(
        holidays.country_holidays, nation, subdiv=part or None, years=years, expand=False
    )
    known = of_place()
    category, names = _CLOSED_BY_CUSTOM.get(nation, ("de_facto", ()))
    if category in known.supported_categories:
        customary = of_place(categories=(category,), language="en_US")
        for date, name in customary.items():
            if not names or any(wanted in name for wanted in names):
                known[date] = name
    return known


def regions_with_more_holidays(country: str) -> list[str]:
    """All the country's regions, if most of them keep a holiday that its own calendar lacks."""
    years = [datetime.date.today().year + i for i in (-1, 0, 1)]  # In one, it may be a Sunday.
    national = _holidays(country, years)
    regions = [f"{country}-{part}" for part in national.subdivisions if "-" not in country]
    kept = collections.Counter(date for region in regions for date in _holidays(region, years))
    missed = [date for date, count in kept.items() if 2 * count > len(regions)]
    return regions if any(map(national.is_working_day, missed)) else []


def all_dates(days: Collection[Any]) -> Collection[Any]:
    """The dates in a collection. A calendar of the holidays package holds only those years that it
    has been asked about, so a copy of it is asked about them all.
    """
    if not (isinstance(days, holidays.HolidayBase) and days.expand):
        return days
    filled = copy.deepcopy(days)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some calendars warn of years that they know only in part.
        for year in CALENDAR_YEARS:
            filled.get(datetime.date(year, 1, 1))
    return filled


def day_number(date: Any, zone: datetime.tzinfo | None = None) -> int:
    """The ordinal of a date, a datetime or ISO 8601 text. One with an offset is moved to `zone`."""
    if type(date) is datetime.date and FIRST_YEAR <= date.year <= LAST_YEAR:
        return date.toordinal()
    if isinstance(date, str):
        try:
            date = datetime.datetime.fromisoformat(date)
        except ValueError:
            raise ValueError(
                f"The date {date[:40]!r} is not a day written as YYYY-MM-DD."
            ) from None
    elif isinstance(date, np.datetime64):
        date = pd.Timestamp(date)
    if not isinstance(date, datetime.date) or date is pd.NaT:
        raise TypeError(f"The date must be a datetime.date or YYYY-MM-DD, but is {date!r:.40}.")
    if not FIRST_YEAR <= date.year <= LAST_YEAR:
        raise out_of_range(date)
    if isinstance(date, datetime.datetime) and date.tzinfo is not None:
        if zone is not None:
            date = date.astimezone(zone)
        elif date.hour >= EARLIEST_MIDNIGHT and not date.utcoffset():
            warnings.warn(_IN_UTC, stacklevel=2)
    return int(date.toordinal())


def out_of_range(date: datetime.date) -> ValueError:
    return ValueError(f"The date {date} is outside the years {FIRST_YEAR} to {LAST_YEAR}.")


def date_of(day: float) -> datetime.date:
    return datetime.date.fromordinal(int(day))


@functools.lru_cache(maxsize=256)
def _year(country: str | None, year: int) -> NDArray[np.float64]:
    """The calendar's columns of a row, for each day of the year.

    A holiday at the weekend changes little, so only one on a weekday has its flag. A weekend day
    that is worked counts as one in midweek.
    """
    first, last = datetime.date(year, 1, 1).toordinal(), datetime.date(year, 12, 31).toordinal()
    dates = [date_of(day) for day in range(first - 7, last + 8)]
    known = _holidays(country, [year - 1, year, year + 1]) if country else holidays.HolidayBase()
    holiday = np.array([date in known for date in dates])
    off = ~np.array([known.is_working_day(date) for date in dates])
    weekend = np.array([known.is_weekend(date) for date in dates])
    year_end = np.array([not (1, 1) < (date.month, date.day) < (12, 24) for date in dates])
    near = ~off & (np.roll(holiday, 1) | np.roll(holiday, -1))
    bridge = ~off & np.roll(off, 1) & np.roll(off, -1)
    weekday = np.where(weekend & ~off, 3, _weekdays(weekend))
    columns = [off, off & ~weekend, near, bridge, year_end & ~weekend, weekday]
    return np.column_stack(columns)[7:-7].astype(float)


def _weekdays(weekend: Any) -> Any:
    """Each day's place in a week that ends, at 7, with the weekend."""
    ends = np.flatnonzero(weekend[:-1] & ~weekend[1:])
    days = np.arange(len(weekend))
    coming = ends[np.searchsorted(ends, days).clip(max=len(ends) - 1)]
    return (7 - (coming - days)).clip(1, 7)


@functools.lru_cache(maxsize=8192)
def flags_of(country: str | None, day: int) -> tuple[float, ...]:
    date = date_of(day)
    return tuple(_year(country, date.year)[date.timetuple().tm_yday - 1].tolist())


def closed(flags: tuple[float, ...]) -> tuple[float, ...]:
    """The flags of a day on which the site is closed: a working day becomes a holiday."""
    off, _, _, _, *rest = flags
    return flags if off else (1.0, 1.0, 0.0, 0.0, *rest)
