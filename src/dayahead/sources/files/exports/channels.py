"""Make one load for each meter from the channels of a meter-data format, such as import and export."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.table.cells import FileTable, NoTable
from dayahead.sources.files.table.limits import check_shape
from dayahead.sources.files.table.names import find, key, listed, quoted
from dayahead.sources.files.time.zones import in_utc

IMPORT, EXPORT, NET = "import", "export", "net"
CHANNEL = "channel"


class Channel(NamedTuple):
    """Energy in one direction. Of two values for an interval, the later is the revision."""

    name: str
    flow: str  # IMPORT, EXPORT or NET
    starts: NDArray[np.int64]  # minutes since 1970, UTC
    minutes: NDArray[np.int64]
    values: NDArray[np.float64]


def meter_table(
    meters: Mapping[str, list[Channel]],
    damaged: dict[str, str],
    options: ReadOptions,
    *,
    columns: tuple[str, str],
    zone: str,
) -> FileTable:
    """Return a long table of each meter's import, or of what `--where channel=` names.

    `columns` name the meter and the energy. `damaged` meters stop the reading, except in a portfolio.
    """
    chosen_meter = options.where.get(find(columns[0], options.where) or "")
    for meter, fault in damaged.items():
        if not options.is_portfolio and (chosen_meter is None or key(chosen_meter) == key(meter)):
            raise InputError(fault)
    given = options.where.get(find(CHANNEL, options.where) or "")
    loads, used, others, damaged = {}, set(), set(), dict(damaged)
    for meter, channels in meters.items():
        if meter in damaged:
            continue
        if terms := _terms(channels, given):
            loads[meter] = _total(terms)
            used |= {channel.name for _, channel in terms}
            others |= {channel.name for channel in channels} - {channel.name for _, channel in terms}
        else:
            names = listed(dict.fromkeys([*(c.name for c in channels), *(c.flow for c in channels)]))
            damaged[meter] = f"has no channel {quoted(given or IMPORT)}; --where {CHANNEL}= may take {names}"
    if not loads:
        raise (
            InputError(next(iter(damaged.values())))
            if damaged
            else NoTable("has no interval readings of electricity")
        )
    counts = [len(starts) for starts, _ in loads.values()]
    check_shape(sum(counts), 4, portfolio=options.is_portfolio)
    names = pd.Categorical.from_codes(
        np.repeat(np.arange(len(loads)), counts), pd.Index(list(loads), dtype="str")
    )
    channel = pd.Categorical.from_codes(
        np.zeros(sum(counts), np.int8), pd.Index([given or IMPORT], dtype="str")
    )
    starts, values = (np.concatenate(part) for part in zip(*loads.values(), strict=True))
    cells = pd.DataFrame(
        {
            columns[0]: names,
            CHANNEL: channel,
            "interval start": in_utc(starts).tz_convert(zone),
            columns[1]: values,
        },
        copy=False,
    )
    if not options.is_portfolio:
        cells = cells.astype({columns[0]: "str", CHANNEL: "str"})
    how = [f"channel {listed(sorted(used))}"]
    how += [f"{listed(sorted(others))} passed over (--where {CHANNEL}={NET} is import less export)"] * bool(
        others
    )
    return FileTable(cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), how=how, damaged=damaged)


def _terms(channels: list[Channel], given: str | None) -> list[tuple[int, Channel]]:
    """Return the channels that make up the load, each with its sign."""
    wanted = key(given or IMPORT)
    if same := [(1, channel) for channel in channels if wanted in (key(channel.name), channel.flow)]:
        return same
    if wanted == NET:
        return [(-1 if channel.flow == EXPORT else 1, channel) for channel in channels]
    return [(1, channel) for channel in channels if channel.flow == NET and given is None]


def _total(terms: Iterable[tuple[int, Channel]]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Add up channels at the coarser of their steps. A gap within one of them is a gap in the sum."""
    frames = [
        pd.DataFrame({"minutes": c.minutes, "value": sign * c.values}, c.starts)
        .pipe(lambda f: f[~f.index.duplicated(keep="last")])
        .sort_index()
        for sign, c in terms
    ]
    if len(frames) == 1:
        return frames[0].index.to_numpy(), frames[0]["value"].to_numpy()
    stacked = pd.concat(frames)
    hourly_step = stacked["minutes"].groupby(stacked.index // 60).max()
    sums = []
    for frame in frames:
        step = hourly_step.reindex(frame.index // 60).to_numpy()
        parts = (
            frame.assign(known=frame["value"].notna() * frame["minutes"] / step)
            .groupby(frame.index // step * step)
            .sum()
        )
        sums.append(parts["value"].where(np.isclose(parts["known"], 1)))
    starts = np.unique(np.concatenate([part.index for part in sums]))
    total = sum(
        np.where((starts < part.index[0]) | (starts > part.index[-1]), 0, part.reindex(starts))
        for part in sums
    )
    return starts, np.asarray(total)
