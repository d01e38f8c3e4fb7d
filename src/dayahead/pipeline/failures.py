"""Leaves word of a failed daily run where programs and the morning page look for its forecast."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from dayahead.core.load_zones import ZONES_SUFFIX, has_zones
from dayahead.errors import DayaheadError
from dayahead.options import Options
from dayahead.pipeline.ingest.file_market import market_name
from dayahead.settings import load_settings
from dayahead.storage.home import Home
from dayahead.storage.issued import record_failure


def note_failure(
    home: Home,
    source: str | Sequence[str],
    day: date | None,
    options: Options,
    config: str | None,
    cause: str,
    unless_issued: bool = False,
) -> None:
    """Mark the source's `latest.json` as failed. A market gets one if it has none; files and typos do not."""
    words = [source] if isinstance(source, str) else list(source)
    name, is_market = market_name([Path(word).expanduser() for word in words], options), False
    if len(words) == 1 and re.fullmatch("[a-z0-9-]+", words[0].lower()) and not Path(words[0]).is_file():
        name, market = words[0].lower(), None
        with suppress(DayaheadError):  # the settings may be what is wrong
            market = load_settings(config).markets.get(name)
        is_market = market is not None
        if (options.read.each or "").lower() == "zone" and not (market and (market.each or market.files)):
            name, is_market = name + ZONES_SUFFIX, market is not None and has_zones(market)
    if is_market or (home.issued / name).is_dir():
        with suppress(DayaheadError, OSError):  # nothing here may hide the failure itself
            record_failure(home.issued / name, day, cause, datetime.now(UTC), unless_issued)
