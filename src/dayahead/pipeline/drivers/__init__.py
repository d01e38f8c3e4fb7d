"""Where the stages run: in memory for the Python API, and in worker processes."""
