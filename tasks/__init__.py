"""Prefect tasks: each reads parquet, calls the library and writes parquet."""
