"""Deletes what can be rebuilt. Raw downloads and issued forecasts are never among it."""

import contextlib
import time
from dataclasses import dataclass

from dayahead.storage.home import Home


@dataclass
class Pruned:
    """How many files were deleted, and their size in bytes."""

    files: int = 0
    size: int = 0


def prune(home: Home, unused_days: float, reports: bool = False, dry_run: bool = False) -> Pruned:
    """Delete the cache files, and with `reports` the runs, that have not been used for so many days.

    A cache hit renews a file's time, so age counts from its last use.
    """
    oldest = time.time() - unused_days * 86400
    pruned = Pruned()
    for folder in (home.cache, home.clean_cache, *([home.runs] if reports else [])):
        # Deepest first, so that a folder comes after its files.
        for path in sorted(folder.rglob("*"), reverse=True):
            with contextlib.suppress(OSError):  # gone meanwhile, or a folder that is not empty
                if path.is_dir() and not dry_run:
                    path.rmdir()
                elif path.is_file() and (status := path.stat()).st_mtime < oldest:
                    if not dry_run:
                        path.unlink()
                    pruned.files += 1
                    pruned.size += status.st_size
    return pruned
