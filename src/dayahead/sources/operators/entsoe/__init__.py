"""Europe's bidding zones from the ENTSO-E Transparency Platform, which needs a token."""

from dayahead.sources.operators.entsoe.connector import DEFAULT_FIRST, download, parse, probe, workload

__all__ = ["DEFAULT_FIRST", "download", "parse", "probe", "workload"]
