"""Joins the cleaned series of a market's eras, and says where they meet."""

from collections.abc import Callable, Sequence

import pandas as pd

from dayahead.cleaning import flags
from dayahead.errors import DayaheadError, DownloadError, InputError
from dayahead.intake import Cleaned
from dayahead.request import Request


def across_eras(requests: Sequence[Request], load: Callable[[Request], Cleaned]) -> Cleaned:
    """Each era is cleaned alone, so that nothing is filled from another product."""
    parts: list[Cleaned] = []
    errors: list[DayaheadError] = []
    notes = []
    for request in requests:
        try:
            parts.append(load(request))
        except (DownloadError, InputError) as error:
            errors.append(error)
            notes.append(f"Nothing from {request.first} to {request.last}: {error}")
    if not parts:
        raise errors[-1]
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
    notes += [note for part in parts for note in (*part.notes, *part.unavailable.values())]
    ordered = series[order + [name for name in series if name not in order]]
    return Cleaned(ordered, parts[-1].market, list(dict.fromkeys(notes)))
