"""Prices by zone, and load and forecasts by country, from Fraunhofer ISE's Energy-Charts. It needs no key."""

from dayahead.sources.operators.energy_charts.connector import DEFAULT_FIRST, download, parse, probe, workload

__all__ = ["DEFAULT_FIRST", "download", "parse", "probe", "workload"]
