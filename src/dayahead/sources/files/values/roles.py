"""Decide which column is the load, which the price, and which others are worth keeping."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from dayahead.core.names import TARGETS
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.exports.layouts import Layout
from dayahead.sources.files.table.cells import UNNAMED
from dayahead.sources.files.table.limits import MAX_FURTHER_COLUMNS
from dayahead.sources.files.table.names import find, key, listed, quoted, words
from dayahead.sources.files.table.subjects import is_driver, subject_of
from dayahead.sources.files.values.units import unit_in
from dayahead.sources.files.values.vocabulary import (
    BY_UNIT,
    BY_WORD,
    is_auction_quantity,
    is_component,
    is_identifier,
    is_no_load,
    match_strength,
)

SEVERAL_LOADS = (
    ". Repeat --column load=NAME to add up the parts of one load, or give --each-column if they are "
    "separate meters"
)


@dataclass
class ColumnRoles:
    """The role of each column, by the file's name for it."""

    targets: dict[str, str] = field(default_factory=dict)  # "load" or "price": its column
    further: dict[str, str] = field(default_factory=dict)  # the name it is returned under: its column
    left_out: list[str] = field(default_factory=list)
    lone: str | None = None  # the only column of numbers, if its name does not tell what it is
    too_many: bool = False  # further columns were left out for their number


def assign_roles(
    numeric: list[str],
    named: dict[str, str],
    layout: Layout,
    options: ReadOptions,
    units: Mapping[str, str] | None = None,
    asked: Collection[str] = (),
) -> ColumnRoles:
    """Give each numeric column its role. `named` is from --column, and `asked` from --target."""
    wanted = {column: name for name in options.keep if (column := find(name, numeric))}
    choice = ColumnRoles(dict(named))
    rivals: set[str] = set()
    ambiguous: dict[str, dict[str, int]] = {}
    for target in TARGETS:
        free = [name for name in numeric if name not in choice.targets.values()]
        free = [name for name in free if name not in wanted or key(name) == target]
        free = [name for name in free if all(name != own for t, own in layout.targets.items() if t != target)]
        matches = {
            name: strength
            for name in free
            if (strength := match_strength(name, (units or {}).get(name, ""), target))
        }
        if target == "load" and ("price" in named or any(subject_of(name) == "price" for name in numeric)):
            matches = _without_volumes(matches, numeric)
        if layout.subject == target:
            matches = dict.fromkeys(free, BY_WORD)
        best = [name for name, strength in matches.items() if strength == max(matches.values())]
        rivals |= {*best, *(name for name, strength in matches.items() if strength > BY_UNIT)}
        if layout.targets:
            best = [layout.targets[target]] if layout.targets.get(target) in free else best[: len(best) == 1]
        if target not in named and len(best) == 1:
            choice.targets[target] = best[0]
        elif best and not named and not (wanted and layout.subject):
            ambiguous[target] = {name: matches[name] for name in best}
    _ask_if_ambiguous(ambiguous, choice, asked)

    rest = [name for name in numeric if name not in choice.targets.values()]
    # A target under a name such as DK2 stands among its siblings.
    among_areas = any(not match_strength(column, "", target) for target, column in named.items())

    def worth_keeping(name: str) -> bool:
        if layout.further is not None:
            return name in layout.further
        if name in rivals or is_identifier(name) or is_component(name):
            return False
        if UNNAMED.fullmatch(name):
            return len(numeric) == 1
        return is_driver(name) or not among_areas

    kept = [name for name in rest if worth_keeping(name)]
    choice.too_many = len(kept) > MAX_FURTHER_COLUMNS
    for name in rest:
        usable = key(name) not in ("time", *TARGETS)
        if usable and (name in wanted or (name in kept and len(kept) <= MAX_FURTHER_COLUMNS)):
            choice.further[wanted.get(name, name)] = name
        else:
            choice.left_out.append(name)
    if (
        not choice.targets
        and len(kept) == 1
        and not wanted
        and not (is_driver(kept[0]) or is_no_load(kept[0]))
    ):
        choice.lone = kept[0]
    return choice


def _without_volumes(matches: dict[str, int], numeric: list[str]) -> dict[str, int]:
    """Remove an exchange's quantities from the possible loads, and any column in MW among them."""
    volumes = [name for name in numeric if is_auction_quantity(name) and subject_of(name) != "price"]
    has_supply = any("supply" in words(name) for name in volumes)

    def is_volume(name: str) -> bool:
        bought = has_supply and "demand" in words(name) and matches[name] == BY_WORD
        return (
            name in volumes
            or bought
            or bool(volumes and not subject_of(name) and "M" in str(unit_in(name, "load")))
        )

    return {name: strength for name, strength in matches.items() if not is_volume(name)}


def _ask_if_ambiguous(
    ambiguous: dict[str, dict[str, int]], choice: ColumnRoles, asked: Collection[str]
) -> None:
    """Ask which column is the target, unless nobody wants it or they are volumes beside a price."""
    for target, matches in ambiguous.items():
        priced = "price" in choice.targets or "price" in ambiguous
        bare = max(matches.values()) == BY_UNIT and not any(map(subject_of, matches))
        volumes = target == "load" and priced and bare
        if target in asked or not (asked or volumes):
            raise InputError(
                f"has several columns that may be the {target}: {listed(matches)}; "
                f"choose one with --column {target}=NAME{SEVERAL_LOADS * (target == 'load')}"
            )


def further_columns(
    numeric: list[str], named: dict[str, str], options: ReadOptions, suffix: str
) -> ColumnRoles:
    """Make every column a further one, as in a file of forecasts. A target's name gets `suffix`."""
    returned = {name: f"{key(name)}_{suffix}" for name in numeric if key(name) in TARGETS}
    returned |= {column: f"{target}_{suffix}" for target, column in named.items()}
    returned |= {
        column: name for name in options.keep if name not in TARGETS and (column := find(name, numeric))
    }
    choice = ColumnRoles(too_many=len(numeric) > MAX_FURTHER_COLUMNS)
    for name in numeric:
        if name in returned or not (is_identifier(name) or len(numeric) > MAX_FURTHER_COLUMNS):
            taken = find(returned.get(name, name), choice.further)
            choice.further[f"{taken} ({len(choice.further) + 1})" if taken else returned.get(name, name)] = (
                name
            )
        else:
            choice.left_out.append(name)
    return choice


def named_targets(names: list[str], layout: Layout, options: ReadOptions, *, alone: bool) -> dict[str, str]:
    """Return the columns of this table that `--column` names for a target."""
    named: dict[str, str] = {
        t: column for t in TARGETS if t in options.columns and (column := find(options.column(t), names))
    }
    if layout.subject and (not alone or len(set(named.values())) < len(named)):
        # The load file and the price file both have a DK2.
        return {target: column for target, column in named.items() if target == layout.subject}
    if len(set(named.values())) < len(named):
        raise InputError(
            f"column {quoted(named['load'])} cannot be both load and price; rename it in one file"
        )
    return named
