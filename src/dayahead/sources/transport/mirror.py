"""A folder of an operator's files, read in place."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pandas as pd

from dayahead.core.clock import day_of
from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, is_url
from dayahead.sources.transport.rows import BadFile, Parser
from dayahead.sources.transport.spans import Span, last_due, named, subject

MOST_FILES_NAMED = 6
SNIFFED_BYTES = 4096
# What a market's further columns and weather are read from, and so is not passed over.
OF_OTHER_FEEDS = re.compile(r"PUB_Adequacy|PUBLIC_FORECAST_OPERATIONAL_DEMAND|open-meteo_", re.IGNORECASE)


def is_folder(order: Order) -> bool:
    return bool(order.mirror) and not is_url(order.mirror or "")


def listing(order: Order) -> list[Path]:
    """Return the mirror folder's files by name, without hidden ones and Markdown notes."""
    folder = Path(order.mirror or "").expanduser()
    try:
        paths = sorted(folder.iterdir(), key=lambda path: path.name)
    except OSError as error:
        raise InputError(
            f"--mirror {folder}: {error.strerror}. Give a folder of the operator's files, or an http(s) URL."
        ) from None
    return [path for path in paths if path.name[0] != "." and path.suffix != ".md" and path.is_file()]


def is_weather(path: Path) -> bool:
    """Return whether a file is a saved reply of Open-Meteo's Previous Runs."""
    return path.suffix.lower() == ".json" and b"_previous_day" in opening(path)


def opening(path: Path) -> bytes:
    """Return a file's first bytes, or none if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(SNIFFED_BYTES)
    except OSError:
        return b""


def take_by_content(
    order: Order,
    wanted: Span,
    parser: Parser,
    recognises: Callable[[bytes], bool],
    remedy: str,
    is_other_feed: Callable[[bytes], bool] = lambda opening: False,
) -> Download:
    """Like `take`, where files may have any name. Both tests are given a file's first bytes."""
    found, others, faults = [], [], []
    for path in listing(order):
        if not recognises(first_bytes := opening(path)):
            others += [] if is_other_feed(first_bytes) else [path.name]
            continue
        try:
            starts = pd.DatetimeIndex(parser(path.read_bytes(), path.name).observed(), tz="UTC")
            if starts.empty:
                raise BadFile(f"has no values for {subject(order)}")
            days = (day_of(moment, order.market.clock) for moment in (starts.min(), starts.max()))
            found.append((path, Span(*days)))
        except (BadFile, OSError) as error:
            cause = f"cannot be read ({error.strerror})" if isinstance(error, OSError) else error
            faults.append(f"{path} {cause}; it was left out.")
    found.sort(key=lambda entry: entry[1].last)  # the file that reaches further is likely the newer
    taken = take(order, wanted, found, others, " ".join([*faults[:3], remedy]))
    return Download(taken.files, taken.notes + faults[:MOST_FILES_NAMED])


def take(
    order: Order, wanted: Span, found: Sequence[tuple[Path, Span]], other_kinds: Iterable[str], remedy: str
) -> Download:
    """Return the files that the order needs, with notes on the gaps. `found` is in order of precedence."""
    asked = Span(order.first, order.last)
    files = [path for path, span in found if span.meets(asked)]
    if not files:
        held = named(day for _, span in found for day in span.days())
        raise InputError(
            f"The mirror {order.mirror} has no {subject(order)}"
            + (
                f" for {asked}, only for {held}. Choose days among those, or add the files."
                if held
                else f". {remedy}"
            )
        )
    notes = []
    if order.open_start:
        wanted = wanted.within(Span(min(span.first for _, span in found), wanted.last))
    if order.open_end:
        wanted = wanted.within(Span(wanted.first, max(span.last for _, span in found)))
    covered = {day for _, span in found for day in span.within(wanted).days()}
    if missing := set(Span(wanted.first, min(wanted.last, last_due(order))).days()) - covered:
        notes.append(f"{subject(order)}: the mirror has no file for {named(missing)}.")
    folder = Path(order.mirror or "").expanduser()
    if others := [
        name for name in other_kinds if not (OF_OTHER_FEEDS.match(name) or is_weather(folder / name))
    ]:
        more = f" and {len(others) - MOST_FILES_NAMED} more" if len(others) > MOST_FILES_NAMED else ""
        notes.append(f"Passed over, as files of another kind: {', '.join(others[:MOST_FILES_NAMED])}{more}.")
    return Download(files, notes)
