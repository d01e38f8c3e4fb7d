"""Add up a load that is split over columns or rows, such as one for each tariff or each phase."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.table.cells import FileTable, distinct_texts
from dayahead.sources.files.table.names import counted, find, key, listed, quoted, vocabulary, words
from dayahead.sources.files.table.subjects import is_driver, mentions_outflow, subject_of
from dayahead.sources.files.values.numbers import read_numbers
from dayahead.sources.files.values.target_checks import column_option
from dayahead.sources.files.values.units import unit_in
from dayahead.sources.files.values.vocabulary import BY_WORD, is_other_quantity, is_total, match_strength

Floats = NDArray[np.float64]

_TARIFF = vocabulary(
    "tariff tarif tarief tarifa tariffa rate t f p ht nt hp hc vt low high normal peak offpeak onpeak off on "
    "mid shoulder day night evening weekend dal piek laag hoog normaal dag nacht tag hoch nieder hochtarif "
    "niedertarif jour nuit heures pleines creuses punta llano valle ponta cheias vazio fascia natt"
)
_PHASE = re.compile(r"(?i)(?<![a-z\d])(l|(ph|f)ase[ _]?)[123abc](?![a-z\d])")
MOST_OVERLAP = 0.2  # of the rows in use, as when a tariff changes within an hour; set by judgement


def add_up_load(table: FileTable, numeric: list[str], options: ReadOptions) -> list[str]:
    """Replace the load's parts with their sum, which is named `A + B`, and return the parts.

    The parts are those that --column names, or else the tariff columns that take turns.
    """
    named = [column for name in options.named("load") if (column := find(name, table.names))]
    if len(options.named("load")) > 1:
        if named and len(named) < len(options.named("load")):
            raise InputError(f"has only {listed(named)} of the columns to add up; correct --column load=NAME")
        parts = named
    else:
        free = [name for name in numeric if not find(name, [*options.keep, *options.named("price")])]
        parts = _tariff_columns(table, free, named, options) if named or not options.named("load") else []
    if not parts:
        return []
    units = {unit_in(f"{name} {table.unit_of(name)}", "load") for name in parts} - {None}
    if len(units) > 1:
        raise InputError(
            f"the columns to add up are in different units, {listed(sorted(map(str, units)))}; convert one"
        )
    values = np.array([read_numbers(table, name, options.decimal, strict=True) for name in parts])
    blank = np.isnan(values)
    partly = blank.any(axis=0) & ~blank.all(axis=0)
    # Some exports leave the idle tariff blank. Anywhere else a blank part makes the sum unknown.
    idle_is_blank = partly.mean() > 0.5 and _take_turns(values)
    unknown = blank.all(axis=0) if idle_is_blank else blank.any(axis=0)
    if count := int((unknown & partly).sum()):
        table.how.append(f"{counted(count, 'row')} with a blank part of the load read as blank")
    name = " + ".join(parts)
    table.units = table.units | {name: f"{units.pop() if units else ''}"}
    table.cells = table.cells.drop(columns=parts).assign(
        **{name: np.where(unknown, np.nan, np.nansum(values, axis=0))}
    )
    table.how.append(f"{len(parts)} columns added up")
    return parts


def _take_turns(values: Floats) -> bool:
    in_use = (np.nan_to_num(values) != 0).sum(axis=0)
    return bool(in_use.any() and (in_use > 1).sum() <= MOST_OVERLAP * (in_use > 0).sum())


def _may_be_a_part(name: str) -> bool:
    plain = re.sub(r"(?i)import", "", name)
    per_energy = subject_of(name) == "price" or unit_in(name, "price")
    return not (is_driver(plain) or mentions_outflow(name) or is_other_quantity(name) or per_energy)


def _beside_the_tariff(name: str) -> frozenset[str] | None:
    """Return a name's other words, or None if it names no tariff."""
    if not (words(name) & _TARIFF or re.search(r"\b1\.8\.[1-9]", key(name))):
        return None
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)) - _TARIFF


def are_tariffs(labels: list[str]) -> bool:
    """Tell whether these labels differ only in the tariff, as `Import T1` and `Import T2` do."""
    return (
        1 < len(labels) < 9 and len(stems := set(map(_beside_the_tariff, labels))) == 1 and None not in stems
    )


def add_up_tariff_rows(
    table: FileTable, times: NDArray[np.int64], labels: list[str], numeric: list[str], options: ReadOptions
) -> NDArray[np.bool_] | None:
    """Merge each time's rows, if it has one for each tariff and they take turns. Return the rows kept."""
    amounts = [
        name
        for name in numeric
        if not numeric[1:] or find(name, options.named("load")) or match_strength(name, "", "load")
    ]
    for label in labels if amounts and subject_of(amounts[0]) != "price" else []:
        codes, texts = distinct_texts(table.cells[label])
        if not are_tariffs(texts):
            continue
        rows = pd.DataFrame({"time": times, "tariff": codes})
        rows["turn"] = rows.groupby(["time", "tariff"]).cumcount()  # the autumn hour comes twice
        group = rows.groupby(["time", "turn"], sort=False).ngroup().to_numpy()
        if 10 * (rows["turn"] > 0).sum() > len(rows) or group.max() + 1 == len(rows):
            continue
        parts = np.full((len(amounts), len(texts), group.max() + 1), np.nan)
        for part, name in zip(parts, amounts, strict=True):
            part[codes, group] = read_numbers(table, name, options.decimal, strict=True)
        if _take_turns(parts[0]):
            kept = ~rows.duplicated(["time", "turn"]).to_numpy()
            sums = np.where(np.isnan(parts).all(axis=1), np.nan, np.nansum(parts, axis=1))
            table.units = table.units | {name: table.unit_of(name) for name in amounts}
            table.cells = table.cells[kept].assign(**dict(zip(amounts, sums, strict=True)))
            table.how.append(f"the rows for {listed(texts)} added up")
            return kept
    return None


def _tariff_columns(
    table: FileTable, numeric: list[str], named: list[str], options: ReadOptions
) -> list[str]:
    """Return the columns whose names differ only in the tariff, and of which one at a time is in use."""
    by_stem: dict[frozenset[str], list[str]] = {}
    for name in filter(_may_be_a_part, numeric):
        if (stem := _beside_the_tariff(name)) is not None:
            by_stem.setdefault(stem, []).append(name)
    families = []
    for family in (family for family in by_stem.values() if len(family) > 1):
        values = np.array(
            [
                read_numbers(
                    FileTable(table.cells, separator=table.separator), name, options.decimal, strict=False
                )
                for name in family
            ]
        )
        moves = np.diff(values, axis=1) if options.cumulative else values
        # Flags for peak and off-peak take turns too.
        if _take_turns(moves) and not np.isin(np.nan_to_num(values), (0, 1)).all():
            others_in_use = any(
                np.nan_to_num(row).any() for name, row in zip(family, moves, strict=True) if name not in named
            )
            if set(named) & set(family) and others_in_use:
                raise _only_a_part(named[0], family)
            families.append(family)
    families = [family for family in families if subject_of(family[0])] or families
    if named or len(families) != 1:
        return []
    rest = [name for name in numeric if name not in families[0]]
    has_a_whole = any(is_total(name) or match_strength(name, "", "load") >= BY_WORD for name in rest)
    return [] if has_a_whole else families[0]


def check_no_partner(
    table: FileTable, column: str, values: Floats, others: list[str], decimal: str | None
) -> None:
    """Refuse a load, chosen by its name, that is idle whenever another column like it is in use."""
    idle = np.nan_to_num(values) == 0
    if idle.mean() < 0.1:
        return
    for name in filter(_may_be_a_part, others):
        if match_strength(name, table.units.get(name, ""), "load"):
            other = read_numbers(
                FileTable(table.cells, separator=table.separator), name, decimal, strict=False
            )
            if (np.nan_to_num(other[idle]) != 0).mean() > 0.5 and _take_turns(np.array([values, other])):
                raise _only_a_part(column, [column, name])


def check_no_other_phase(column: str, numeric: list[str]) -> None:
    """Refuse a load that is named after one phase, beside the power of another."""
    phases = [name for name in numeric if _PHASE.search(name) and match_strength(name, "", "load")]
    if column in phases and phases[1:]:
        together = " ".join(column_option("load", name) for name in phases)
        raise InputError(f"{quoted(column)} seems to be only one phase; add them up with {together}")


def _only_a_part(column: str, family: list[str]) -> InputError:
    together = " ".join(column_option("load", name) for name in family)
    alone = " ".join(column_option("ignore", name) for name in family if name != column)
    return InputError(
        f"{quoted(column)} takes turns with {listed(name for name in family if name != column)}, so it seems "
        f"to be only a part of the load; add them up with {together}, or take it alone with {alone}"
    )
