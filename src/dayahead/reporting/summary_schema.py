"""The short form of a report. Needs only pydantic, so that a cached run can read it back quickly."""

from dayahead.schema import Strict

Cell = str | int | float | None


class Artifact(Strict):
    """What Prefect shows under one key: Markdown or a table."""

    name: str
    description: str
    markdown: str | None = None
    table: list[dict[str, Cell]] | None = None


class Digest(Strict):
    """A report's summary and artifacts, which are stored with its scores."""

    summary: str  # plain text, for the terminal
    artifacts: list[Artifact]
    reasons: list[str] = []  # why the run is degraded
