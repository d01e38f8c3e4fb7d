"""Joins the cleaned series of a market's eras, and says where they meet."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import pandas as pd

from dayahead.core import flags
from dayahead.core.notices import Notice, Topic
from dayahead.errors import DownloadError, InputError
from dayahead.pipeline.ingest.clean import Cleaned
from dayahead.pipeline.request import Request

T = TypeVar("T")


def each_era(requests: Sequence[Request], load: Callable[[Request], T]) -> tuple[list[T], list[str]]:
    """Call `load` for each era, and return the results and a notice for each era without data.

    The run fails only if no era has data.
    """
    parts, notes = [], list[str]()
    for request in requests:
        try:
            parts.append(load(request))
        except (DownloadError, InputError) as error:
            if request is requests[-1] and not parts:
                raise
            notes.append(
                Notice(f"Nothing from {request.first} to {request.last}: {error}", Topic.MISSING_TARGET)
            )
    return parts, notes


def across_eras(requests: Sequence[Request], load: Callable[[Request], Cleaned]) -> Cleaned:
    """Clean each era alone, so that nothing is filled from another product, and join them."""
    parts, notes = each_era(requests, load)
    tables = [part.series for part in parts]
    for target in parts[-1].market.series:
        specs = [part.market.series[target] if target in part.series else None for part in parts]
        labels = list(dict.fromkeys(spec.label for spec in specs if spec))
        if len({spec.product for spec in specs if spec}) > 1:
            column = f"{target}_product"
            tables = [
                t.assign(**{column: s.product if s else ""}) for t, s in zip(tables, specs, strict=True)
            ]
            notes.append(f"{target} holds different products, told apart by {column}: {'; '.join(labels)}.")
    resolutions = list(dict.fromkeys(part.market.resolution for part in parts))
    if len(resolutions) > 1:
        notes.append(f"The resolution changes from {' to '.join(resolutions)}. Give --resolution for one.")
    series = pd.concat(tables, ignore_index=True)
    values = flags.value_columns(list(series.columns))
    marks = [flags.flag_column(name) for name in values]
    series[marks] = series[marks].fillna(flags.MISSING)
    order = ["time", *values, *marks]
    notes += [note for part in parts for note in (*part.notes, *part.unavailable.values(), *part.absent)]
    ordered = series[order + [name for name in series if name not in order]]
    return Cleaned(ordered, parts[-1].market, list(dict.fromkeys(notes)))
