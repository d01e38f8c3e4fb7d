"""Runs a Prefect server on loopback until it is told to stop or its parent is gone."""

import os
import signal
import sys

import uvicorn
from prefect.server.api.server import create_app

from dayahead.pipeline.drivers.workers import when_orphaned


def main(port: int, temporary: bool, parent: int) -> None:
    when_orphaned(parent, lambda: os.kill(os.getpid(), signal.SIGTERM))
    app = create_app(ephemeral=temporary, final=True)
    uvicorn.run(app, host="127.0.0.1", port=port, log_level="warning", timeout_graceful_shutdown=3)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "temporary", int(sys.argv[3]))
