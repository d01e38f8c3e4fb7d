"""Runs a Prefect server on loopback until it is told to stop or its parent is gone."""

import os
import signal
import sys
from inspect import signature

import uvicorn
from prefect.server.api.server import create_app

from dayahead.pipeline.drivers.workers import when_orphaned


def main(port: int, temporary: bool, parent: int) -> None:
    """Run the server on this port, and stop it when the process `parent` is gone."""
    when_orphaned(parent, lambda: os.kill(os.getpid(), signal.SIGTERM))
    # This is not Prefect's public interface. Without the argument, a temporary server only starts more
    # slowly.
    app = create_app(ephemeral=temporary) if "ephemeral" in signature(create_app).parameters else create_app()
    uvicorn.run(app, host="127.0.0.1", port=port, log_level="warning", timeout_graceful_shutdown=3)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "temporary", int(sys.argv[3]))
