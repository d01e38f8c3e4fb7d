"""Read users' own files and DataFrames as they come. Start at `reader.py`."""

from dayahead.sources.files.reader import read_files, read_frame
from dayahead.sources.files.time.zones import zone_name

__all__ = ["read_files", "read_frame", "zone_name"]
