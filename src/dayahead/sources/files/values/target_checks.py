"""Check the targets that were chosen by name against the other columns and the values."""

import shlex
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import FileTable
from dayahead.sources.files.table.names import listed, quoted, words
from dayahead.sources.files.table.subjects import is_driver, is_forecast, subject_of
from dayahead.sources.files.values.roles import ColumnRoles
from dayahead.sources.files.values.units import unit_in, without_power_unit
from dayahead.sources.files.values.vocabulary import (
    BY_WORD,
    has_other_unit,
    is_derived,
    is_other_quantity,
    is_outflow,
    is_qualified,
    is_total,
    match_strength,
)

Values = dict[str, NDArray[np.float64]]
LEAST_ROWS = 24  # this and the thresholds below were set by judgement


def check_row_labels(table: FileTable, choice: ColumnRoles, named: dict[str, str]) -> None:
    """Let the rows' labels, such as `LMP` or `Forecast`, say what a column named `MW` or `value` holds."""
    column = choice.targets.get("load", choice.lone)
    if column is None or "load" in named:
        return
    strength = match_strength(column, table.units.get(column, ""), "load")
    unit = table.unit_of(column)
    if not unit_in(unit, "price"):
        _refuse_if(
            has_other_unit(f"{column} {unit}") and has_other_unit(unit), column, unit, "another quantity"
        )
    if strength > BY_WORD:
        return
    labels = table.labels()
    if strength == BY_WORD or subject_of(column) == "load":
        _refuse_if(is_forecast(labels), column, labels, "a forecast")
        return
    heading = table.title.partition("\n")[0]
    heading_tells = subject_of(heading) and not subject_of(labels) and "actual" not in words(heading)
    said = heading if heading_tells and is_forecast(heading) else labels
    _refuse_if(is_forecast(said), column, said, "a forecast")
    _refuse_if(is_outflow(labels) and subject_of(column) is None, column, labels, "generation or export")
    if column == choice.lone:
        return
    # A tariff named beside a meter's kWh does not make them a price.
    if subject_of(labels) == "price" and "price" not in choice.targets and unit_in(column, "load") == "MW":
        choice.targets["price"] = choice.targets.pop("load")
        table.how.append(f"{quoted(column)} taken as price, as the rows' labels say")
    elif subject_of(labels) != "load":
        table.how.append(
            f"{quoted(column)} taken as load for its unit alone (--column load=NAME names another)"
        )


def _refuse_if(doubt: bool, column: str, labels: str, what: str) -> None:
    if doubt:
        target = subject_of(column) or subject_of(labels) or "load"
        raise InputError(
            f"its rows are labelled {quoted(labels)}, so {quoted(column)} seems to be {what}; give the "
            f"measured {target}, or take it all the same with {column_option(target, column)}"
        )


def check_not_a_volume(table: FileTable, choice: ColumnRoles) -> None:
    """Refuse MWh beside a price under a name that says something unknown, as an exchange's volume has."""
    column = choice.targets["load"]
    unit = table.units.get(column, "")
    if (
        "price" in choice.targets
        and unit_in(f"{column} {unit}", "load") == "MWh"
        and subject_of(f"{column} {table.labels()}") != "load"
        and is_qualified(column)
        and words(without_power_unit(column)) - {"energy", "net", "metered", "meter", "value"}
    ):
        raise InputError(
            f"{quoted(column)} stands beside a price, so it may be a traded volume and not a load; leave it "
            f"out with {column_option('ignore', column)}, or take it with {column_option('load', column)}"
        )


def check_not_a_part(choice: ColumnRoles, values: Values, keep: Collection[str]) -> None:
    """Refuse a load that seems to be one part of a column whose name says nothing."""
    column = choice.targets["load"]
    if not is_qualified(column):
        return
    others = [name for returned, name in choice.further.items() if returned not in keep]
    # What a site imports, in the same unit, is the whole of which an appliance's meter is a part.
    unit = unit_in(column, "load")
    imports = [
        n for n in others if "import" in words(n) and unit == unit_in(n, "load") in ("kWh", "kW", "Wh", "W")
    ]
    others = [name for name in others if not (is_driver(name) or is_derived(name) or is_other_quantity(name))]
    wholes = [
        name
        for name in imports + others
        if _is_part(values[column], values[name], is_total(name) or name in imports)
    ]
    if wholes:
        raise InputError(
            f"{quoted(column)} seems to be only a part of {listed(wholes)}; "
            f"choose the load with --column load=NAME, as in {column_option('load', wholes[0])}"
        )


def _is_part(part: NDArray[np.float64], whole: NDArray[np.float64], named_total: bool) -> bool:
    both = ~np.isnan(part + whole)
    part, whole = part[both], whole[both]
    if len(part) < LEAST_ROWS or not (part < whole).all() or not (np.ptp(part) and np.ptp(whole)):
        return False
    return named_total or bool(whole.mean() < 20 * part.mean() and np.corrcoef(part, whole)[0, 1] > 0.9)


def column_option(role: str, column: str) -> str:
    """Return the --column option as the user would type it."""
    plain = column.isprintable() and len(column) < 80
    return f"--column {shlex.quote(f'{role}={column}')}" if plain else f"--column {role}=NAME"
