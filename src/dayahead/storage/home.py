"""Where things live under the home folder."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from dayahead.core.market import Market
from dayahead.errors import InputError


@dataclass(frozen=True)
class Home:
    """The folder that holds `data/` and `artifacts/`."""

    root: Path

    @classmethod
    def at(cls, folder: str | Path | None) -> "Home":
        """Return the home in this folder, or else in DAYAHEAD_HOME, or else in the working folder."""
        return cls(Path(folder or os.environ.get("DAYAHEAD_HOME") or ".").expanduser().resolve())

    @property
    def raw(self) -> Path:
        return self.root / "data" / "raw"

    @property
    def clean(self) -> Path:
        return self.root / "data" / "clean"

    @property
    def clean_cache(self) -> Path:
        return self.clean / "cache"

    @property
    def cache(self) -> Path:
        return self.root / "artifacts" / "cache"

    def cache_of(self, market: Market, target: str) -> Path:
        """Return a target's cache folder. Users' files share one, so that renamed data finds its work."""
        return self.cache / ("files" if market.operator == "files" else market.name) / target

    @property
    def runs(self) -> Path:
        return self.root / "artifacts" / "runs"

    @property
    def issued(self) -> Path:
        return self.root / "artifacts" / "issued"

    def check_writable(self) -> None:
        """Create the home's folders, and raise an error if they cannot be written to."""
        for folder in (self.root / "data", self.root / "artifacts"):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError as error:
                raise InputError(
                    f"Cannot write in {folder}: {error.strerror}. Give --home a folder that you can write to."
                ) from None
