"""Prefect's settings for a terminal. They take effect only before Prefect is imported."""

import os


def quiet_prefect() -> None:
    """Keep Prefect's logs out of the terminal, unless DAYAHEAD_DEBUG is set. They still reach the UI."""
    if not os.environ.get("DAYAHEAD_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL", "WARNING")
        os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
