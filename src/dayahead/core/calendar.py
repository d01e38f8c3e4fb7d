"""Weekdays, seasons and public holidays, one entry a day."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from importlib.resources import files

import numpy as np
from dateutil.easter import easter
from numpy.typing import NDArray

from dayahead.errors import InputError

# As month and day, for the years before the library's calendar begins. Days that only some regions take, such
# as Maundy Thursday, are not added: as whole holidays they would be forecast far too low.
SPANISH_FEASTS = ((1, 1), (1, 6), (5, 1), (8, 15), (10, 12), (11, 1), (12, 6), (12, 8), (12, 25))
SWISS_FEASTS = {-2: "Good Friday", 1: "Easter Monday", 50: "Whit Monday"}  # by days after Easter
WORKED_IN_THE_US = ("Columbus Day", "Veterans Day")


@dataclass(frozen=True)
class Calendar:
    """Consecutive days, and which of them are public holidays."""

    dates: NDArray[np.datetime64]
    holiday: NDArray[np.bool_]
    country: str | None = None

    @classmethod
    @lru_cache(maxsize=256)
    def of(cls, first: date, days: int, country: str | None) -> "Calendar":
        """Return the read-only calendar of `days` days from `first`."""
        dates = np.datetime64(first, "D") + np.arange(days)
        years = range(first.year, dates[-1].item().year + 1)
        holiday = np.isin(dates, np.concatenate([holidays_in(country, year) for year in years]))
        dates.flags.writeable = holiday.flags.writeable = False
        return cls(dates, holiday, country)

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, rows: slice) -> "Calendar":
        return Calendar(self.dates[rows], self.holiday[rows], self.country)

    def with_next_day(self) -> "Calendar":
        """Return the calendar with the day after its last added."""
        after = Calendar.of((self.dates[-1] + 1).item(), 1, self.country)
        return Calendar(np.r_[self.dates, after.dates], np.r_[self.holiday, after.holiday], self.country)

    @property
    def weekday(self) -> NDArray[np.int64]:
        """Each day's weekday, with Monday as 0."""
        return (self.dates.astype(np.int64) + 3) % 7

    @property
    def day_of_year(self) -> NDArray[np.int64]:
        """Each day's place in its year, with 1 January as 0."""
        return (self.dates - self.dates.astype("datetime64[Y]")).astype(np.int64)


@lru_cache(maxsize=1024)
def holidays_in(country: str | None, year: int) -> NDArray[np.datetime64]:
    """Return the dates of a country's public holidays in a year, in order."""
    return np.array(sorted(holiday_names(country, year)), dtype="datetime64[D]")


@lru_cache(maxsize=1024)
def holiday_names(country: str | None, year: int) -> Mapping[date, str]:
    """Return the public holidays that show in the use of electricity, by date.

    `country` is a code such as "CA", or "CA-ON" for a subdivision.
    """
    if country is None:
        return {}
    import holidays

    code, _, subdivision = country.upper().partition("-")
    try:
        days = holidays.country_holidays(code, subdiv=subdivision or None, years=year, language="en_US")
    except NotImplementedError:
        raise InputError(
            f"No holiday calendar for {country!r}. Give --country an ISO 3166 code such as DE or CA-ON."
        ) from None
    off = dict(days)
    if days.country == "US":
        off = {day: name for day, name in off.items() if not name.startswith(WORKED_IN_THE_US)}
    elif (days.country, days.subdiv) == ("CA", "ON"):
        off[_first_monday(year, 8)] = "Civic Holiday"  # which no statute gives
    elif days.country == "ES" and not off:
        off = {date(year, month, day): f"{day}/{month}" for month, day in SPANISH_FEASTS}
        off[easter(year) - timedelta(2)] = "Good Friday"
    elif (days.country, days.subdiv) == ("CH", None):  # the law has four; nearly all cantons add these
        off |= {easter(year) + timedelta(after): name for after, name in SWISS_FEASTS.items()}
        off[date(year, 12, 26)] = "Saint Stephen's Day"
    elif (days.country, days.subdiv) == ("GB", None):  # most of the load is England's
        off = dict(holiday_names("GB-ENG", year))
    elif days.country == "SE":
        midsummer_eve = date(year, 6, 19) + timedelta((4 - date(year, 6, 19).weekday()) % 7)
        off |= {midsummer_eve: "Midsummer Eve", date(year, 12, 24): "Christmas Eve"}
        off[date(year, 12, 31)] = "New Year's Eve"
    return off


def _first_monday(year: int, month: int) -> date:
    first = date(year, month, 1)
    return first + timedelta(-first.weekday() % 7)


def country_of_zone(zone: str) -> str | None:
    """Return the country that an IANA zone is named for, if its holidays are known."""
    import holidays

    rows = (
        line.split("\t") for line in (files("tzdata") / "zoneinfo/zone.tab").read_text("utf-8").splitlines()
    )
    country = next((row[0] for row in rows if row[2:3] == [zone]), None)
    return country if country in holidays.list_supported_countries() else None
