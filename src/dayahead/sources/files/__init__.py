"""People's own files and DataFrames, read as they come."""

from dayahead.sources.files.reader import read_files, read_frame
from dayahead.sources.files.zones import zone_name

__all__ = ["read_files", "read_frame", "zone_name"]
