"""The cleaned series as a file, and digests of the parts of it that later steps can see."""

from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.cleaning.input_screening.rejecting import from_facts, to_facts
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, day_of, day_start
from dayahead.core.market import Market
from dayahead.core.notices import from_records, to_records
from dayahead.core.renamed import takes_released_keywords
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.bridging import SOURCE_DAYS
from dayahead.pipeline.cached_step import Step
from dayahead.pipeline.ingest.clean import Cleaned, assemble
from dayahead.pipeline.ingest.download import Downloads
from dayahead.pipeline.request import Request
from dayahead.sources.base import Download
from dayahead.storage.home import Home
from dayahead.storage.keys import code_version, digest, file_digest
from dayahead.storage.tables import read_table, write_table


class CleanStep(Step):
    """Keeps a request's cleaned series in a file, keyed by the content of its sources."""

    def __init__(self, home: Home, request: Request, downloads: Downloads) -> None:
        self.home, self.request, self.downloads = home, request, downloads
        files = [*request.files, *(Path(name).expanduser() for name in request.options.with_files)]
        files += [path for got in downloads.values() if isinstance(got, Download) for path in got.files]
        market = request.market
        key = digest(
            code_version(),
            request.settings.cleaning,
            request.options.model_dump(exclude={"models", "scenarios", "bid", "bid_level"}),
            market and (market, request.files or request.data_range()),
            market and market.simulated and (request.last, day_of(request.now, market.clock)),
            request.files and request.last,  # decides their resolution
            request.kind == "clean",
            downloads,
            [(str(path.resolve()), file_digest(path)) for path in files],
        )
        self.path = home.clean_cache / f"{key}.parquet"

    def build(self) -> bool:
        cleaned = assemble(self.request, self.downloads, self.home.raw)
        market = cleaned.market.model_dump(mode="json")
        facts = {
            "market": market,
            "notes": to_records(cleaned.notes),
            "unavailable": cleaned.unavailable,
            "absent": to_records(cleaned.absent),
            "verdicts": to_facts(cleaned.verdicts),
        }
        write_table(self.path, cleaned.series, facts)
        return True


class StoredSeries:
    """A cleaned series that was read back from its file."""

    def __init__(self, path: Path) -> None:
        table = read_table(path)
        market = Market.model_validate(table.facts["market"])
        self.cleaned = Cleaned(
            table.frame,
            market,
            from_records(table.facts["notes"]),
            table.facts["unavailable"],
            from_records(table.facts["absent"]),
            from_facts(table.facts.get("verdicts", [])),
        )
        self.series = table.frame
        self._stamps = pd.DatetimeIndex(self.series["time"]).as_unit("us").asi8
        self._rejected = {
            name: np.flatnonzero(self.series[flags.flag_column(name)] == flags.REJECTED)
            for name in flags.value_columns(list(self.series.columns))
        }
        self._columns = {
            name: (self.series[name].to_numpy(), flags.is_measured(self.series, name).to_numpy())
            for name in flags.value_columns(list(self.series.columns))
        }
        self._retractions = flags.retractions(self.series, "load") if "load" in self._columns else []

    @takes_released_keywords
    def visible_digest(self, spec: ForecastSpec, first: date, day: date, alone: bool = False) -> str:
        """Return a digest of all that is visible for `day`, from `first` on.

        With `alone`, it covers only the target.
        """
        parts: list[object] = []
        start = self._first_row(first)
        for name in [spec.target] if alone else filter(spec.uses, self._columns):
            values, measured = self._columns[name]
            last = spec.last_visible_day(name, day)
            if spec.cutoff == "step":
                last = day + timedelta(spec.horizon - 1)
            # Blank rows at the end come and go with the other columns.
            known = np.flatnonzero(measured[start : self._row(last + timedelta(1))])
            if len(known):
                rows = slice(start, start + known[-1] + 1)
                parts += [name, int(self._stamps[start]), values[rows].tobytes(), measured[rows].tobytes()]
                if name == "load":
                    revealed = [own for own in self._retractions if start < own.known <= rows.stop]
                    parts += [self._stamps[[max(own.start, start), own.stop]].tobytes() for own in revealed]
            rejected = self._rejected[name]
            if len(rejected := rejected[(rejected >= start) & (rejected < self._row(last + timedelta(1)))]):
                parts += [name, self._stamps[rejected].tobytes()]
        return digest(*parts)

    def between(self, first: date, last: date) -> pd.DataFrame:
        """Return the rows that views from `first` to `last` need, or all rows if there are none."""
        rows = self.series.iloc[self._first_row(first) : self._row(last + timedelta(1))]
        return rows if len(rows) else self.series

    def _first_row(self, first: date) -> int:
        """Return where to start for views from `first` on. A load's stand-ins draw on earlier readings."""
        start = self._row(first)
        if "load" not in self._columns or len(self._stamps) < 2:
            return start
        sound = self._columns["load"][1][:start].copy()
        for own in self._retractions:
            sound[own.start : own.stop] = False
        # Twice over, since fewer intervals are sound once the load is averaged to a coarser resolution.
        count = 2 * SOURCE_DAYS * DAY_MINUTES * 60 * 10**6 // int(self._stamps[1] - self._stamps[0])
        sources = np.flatnonzero(sound)
        return int(sources[-count]) if len(sources) >= count else 0

    def _row(self, day: date) -> int:
        start = day_start(day, self.cleaned.market.clock)
        return int(np.searchsorted(self._stamps, int(start.timestamp()) * 10**6))


@lru_cache(maxsize=2)
def stored_series(path: Path) -> StoredSeries:
    """Read once per process: a file's name fixes its content."""
    return StoredSeries(path)
