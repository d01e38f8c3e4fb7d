"""What the lines above a table say of its times."""

import re

from dayahead.core.names import Stamps

# "Period ending 31 May" and "exported at 12:00 UTC" speak of the report, not of its rows.
_ENDING = re.compile(r"(?i)\b(interval|hour)[ -]ending\b(?!\W*\d)|\bend of (the |each )?(interval|hour)\b")
# An offset is not taken: "(UTC+01:00) Berlin" names a clock that has summer time.
_ZONE = re.compile(r"(?i:\bin|\btimes are|\btime ?zone)\W+(UTC\b(?! ?[-+])|[A-Z][a-z]+/[A-Z][A-Za-z_]+)")


def side_in_title(title: str) -> Stamps | None:
    return "end" if _ENDING.search(title) else None


def zone_in_title(title: str) -> str:
    """As written, where just one is named; else ''."""
    zones = {zone for line in title.splitlines() for zone in _ZONE.findall(line)}
    return zones.pop() if len(zones) == 1 else ""
