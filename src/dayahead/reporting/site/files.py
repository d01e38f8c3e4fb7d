"""The only files of a home that are offered, and their paths in a URL."""

import re
from pathlib import Path

from dayahead.storage.home import Home

NAME = "[a-z0-9][a-z0-9-]*"  # of a market or a run's folder; it can hold no dot or slash
REPORT = re.compile(rf"runs/({NAME}/{NAME}/report\.html)")
LATEST = re.compile(rf"issued/({NAME}/latest\.(?:csv|json))")


def offered_file(home: Home, path: str) -> Path | None:
    """Return the file that a URL's path names, or None if it is not offered.

    `runs/` and `issued/` may be links to another disk, but no link inside them is followed.
    """
    for pattern, folder in ((REPORT, home.runs), (LATEST, home.issued)):
        if match := pattern.fullmatch(path):
            try:
                file = folder.resolve() / match[1]
                return file if file.is_file() and file.resolve() == file else None
            except OSError:
                return None
    return None


def report_path(report: Path) -> str:
    """Return a report's path on the site."""
    return "/".join(["runs", *report.parts[-3:]])


def latest_path(market: str, kind: str = "csv") -> str:
    """Return the path on the site of a market's `latest.csv` or `latest.json`."""
    return f"issued/{market}/latest.{kind}"
