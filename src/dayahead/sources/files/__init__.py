"""Read users' own files and DataFrames as they come. Start at `reader.py`, or at `portfolio/`."""

from dayahead.sources.files.portfolio.reader import read_portfolio
from dayahead.sources.files.reader import read_files, read_frame
from dayahead.sources.files.table.archives import files_in
from dayahead.sources.files.time.zones import zone_name

__all__ = ["files_in", "read_files", "read_frame", "read_portfolio", "zone_name"]
