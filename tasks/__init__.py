"""Prefect tasks: each reads parquet, calls the library and writes parquet."""

from dayahead.tasks.proxy import exempt_loopback

exempt_loopback()  # a Dask worker imports tasks, but no flow
