"""`latest.json`: the newest forecast, and the status of the newest run, for other programs to read."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

from dayahead.core.names import ENSEMBLE, MEAN, QUANTILES, UNIT
from dayahead.core.notices import Notice, Topic, from_records, reasons_in, status_of, to_records
from dayahead.storage.atomic import write_bytes
from dayahead.storage.bids import ensemble_rows
from dayahead.storage.export import iso_times
from dayahead.storage.tables import FORMAT_VERSION, Table

FILE = "latest.json"


def write_latest(folder: Path, held: Table | None, now: datetime, cause: str | None = None) -> None:
    """Write the forecast that `latest.parquet` holds, if any. `cause` is why the newest run failed."""
    facts = held.facts if held else {}
    notices = [notice for own in facts.get("notices", {}).values() for notice in from_records(own)]
    rows = _rows(held) if held and {"time", "model", "forecast"} <= set(held.frame) else []
    document = {
        "format": FORMAT_VERSION,
        "market": folder.name,
        "simulated": facts.get("simulated"),
        "status": "failed" if cause else status_of(notices),
        "cause": cause,
        "reasons": to_records([Notice(cause, Topic.FAILURE)] if cause else reasons_in(notices)),
        "warnings": list(dict.fromkeys(notices)),
        "updated_at": now.isoformat(timespec="seconds"),
        "day": facts.get("day"),
        "issued_at": facts.get("made"),
        "closes_at": facts.get("closes"),
        "units": {row["target"]: row[UNIT] for row in rows},
        "forecast": rows,
    }
    write_bytes(folder / FILE, json.dumps(document, allow_nan=False).encode())


def read_latest(folder: Path) -> dict[str, Any]:
    """Return what `write_latest` wrote; nothing if it is absent or damaged."""
    try:
        return dict(json.loads((folder / FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _rows(held: Table) -> list[dict[str, Any]]:
    """Return a record for each interval. Its `value` is the cleared price where there is one."""
    rows = ensemble_rows(held.frame, ["forecast", *QUANTILES, MEAN])
    actual = held.frame[held.frame["model"] == ENSEMBLE].reset_index().reindex(columns=["actual"])["actual"]
    cleared = (rows["target"] == "price") & actual.notna()
    rows = rows.assign(
        start=iso_times(rows["start"]),
        end=iso_times(rows["end"]),
        value=actual.where(cleared, rows["forecast"]),
        cleared=cleared,
    )
    return rows.astype(object).where(rows.notna(), None).to_dict("records")
