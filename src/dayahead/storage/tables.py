"""Parquet files that carry a format version, checksums and a few facts of their own."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dayahead.errors import StorageError
from dayahead.storage.atomic import write_bytes

FORMAT_VERSION = 1
METADATA_KEY = b"dayahead"


class Damaged(StorageError):
    """The file is absent, cut short or altered."""


@dataclass(frozen=True)
class Table:
    """A stored frame, and the facts that were stored with it."""

    frame: pd.DataFrame
    facts: dict[str, Any]


def table_bytes(frame: pd.DataFrame, facts: dict[str, Any] | None = None) -> bytes:
    """Return a frame as parquet, with checksums, the format version and the facts."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    stamp = json.dumps({"format": FORMAT_VERSION, **(facts or {})})
    sink = pa.BufferOutputStream()
    table = table.replace_schema_metadata({**table.schema.metadata, METADATA_KEY: stamp})
    pq.write_table(table, sink, write_page_checksum=True)
    return sink.getvalue().to_pybytes()


def write_table(path: Path, frame: pd.DataFrame, facts: dict[str, Any] | None = None) -> None:
    """Write a frame and its facts to a parquet file, whole or not at all."""
    write_bytes(path, table_bytes(frame, facts))


def read_table(path: Path) -> Table:
    """Read a file that `write_table` wrote. Raise Damaged if it is absent, cut short or altered."""
    table, facts = _read(path)
    return Table(table.to_pandas(use_threads=False), facts)


def intact_facts(path: Path) -> dict[str, Any] | None:
    """Return the facts of a file that reads back whole, or None."""
    try:
        return _read(path)[1]
    except Damaged:
        return None


def _read(path: Path) -> tuple[pa.Table, dict[str, Any]]:
    try:
        file = pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)
        facts = json.loads(file.schema_arrow.metadata[METADATA_KEY])
        if facts["format"] > FORMAT_VERSION:
            raise StorageError(
                f"{path} has format version {facts['format']}, and this dayahead reads up to "
                f"{FORMAT_VERSION}. Upgrade dayahead, or use another --home."
            )
        return file.read(use_threads=False), facts
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise Damaged(f"{path} cannot be read: {error}") from None
