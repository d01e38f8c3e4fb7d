"""Which column is the load, which the price, and which others are worth keeping."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from dayahead.core.names import TARGETS
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.layouts import Layout
from dayahead.sources.files.limits import MAX_FURTHER_COLUMNS
from dayahead.sources.files.meanings import (
    BY_UNIT,
    BY_WORD,
    claim,
    is_component,
    is_driver,
    is_identifier,
    subject_of,
)
from dayahead.sources.files.names import find, key, listed, quoted
from dayahead.sources.files.table import UNNAMED
from dayahead.sources.files.units import unit_in

__all__ = ["Choice", "choose", "further_columns", "is_identifier", "named_targets", "subject_of", "unit_in"]


@dataclass
class Choice:
    """Columns by the file's names for them."""

    targets: dict[str, str] = field(default_factory=dict)  # "load" or "price": its column
    further: dict[str, str] = field(default_factory=dict)  # the name it is returned under: its column
    left_out: list[str] = field(default_factory=list)
    lone: str | None = None  # the only column of numbers, if its name does not tell what it is


def choose(
    numeric: list[str],
    named: dict[str, str],
    layout: Layout,
    options: ReadOptions,
    units: Mapping[str, str] | None = None,
    asked: Collection[str] = (),
) -> Choice:
    """`named` are the targets' columns that the user gave and this table has. `asked`: --target."""
    wanted = {column: name for name in options.keep if (column := find(name, numeric))}
    choice = Choice(dict(named))
    rivals: set[str] = set()
    torn: dict[str, dict[str, int]] = {}
    for target in TARGETS:
        free = [name for name in numeric if name not in choice.targets.values()]
        free = [name for name in free if name not in wanted or key(name) == target]
        free = [name for name in free if all(name != own for t, own in layout.targets.items() if t != target)]
        claims = {name: sure for name in free if (sure := claim(name, (units or {}).get(name, ""), target))}
        if layout.subject == target:
            claims = dict.fromkeys(free, BY_WORD)
        best = [name for name, sure in claims.items() if sure == max(claims.values())]
        rivals |= {*best, *(name for name, sure in claims.items() if sure > BY_UNIT)}
        if layout.targets:
            best = [layout.targets[target]] if layout.targets.get(target) in free else best[: len(best) == 1]
        if target not in named and len(best) == 1:
            choice.targets[target] = best[0]
        elif best and not named and not (wanted and layout.subject):
            torn[target] = {name: claims[name] for name in best}
    _ask_if_torn(torn, choice, asked)

    rest = [name for name in numeric if name not in choice.targets.values()]
    # A target under a name such as DK2 stands among its siblings.
    among_areas = any(not claim(column, "", target) for target, column in named.items())

    def worth_keeping(name: str) -> bool:
        if layout.further is not None:
            return name in layout.further
        if name in rivals or is_identifier(name) or is_component(name):
            return False
        if UNNAMED.fullmatch(name):
            return len(numeric) == 1
        return is_driver(name) or not among_areas

    kept = [name for name in rest if worth_keeping(name)]
    for name in rest:
        usable = key(name) not in ("time", *TARGETS)
        if usable and (name in wanted or (name in kept and len(kept) <= MAX_FURTHER_COLUMNS)):
            choice.further[wanted.get(name, name)] = name
        else:
            choice.left_out.append(name)
    if not choice.targets and len(kept) == 1 and not wanted and not is_driver(kept[0]):
        choice.lone = kept[0]
    return choice


def _ask_if_torn(torn: dict[str, dict[str, int]], choice: Choice, asked: Collection[str]) -> None:
    """Not about a target that nobody asked for, nor about columns in MW beside a price: those are volumes."""
    for target, claims in torn.items():
        priced = "price" in choice.targets or "price" in torn
        bare = max(claims.values()) == BY_UNIT and not any(map(subject_of, claims))
        volumes = target == "load" and priced and bare
        if target in asked or not (asked or volumes):
            raise InputError(
                f"has several columns that may be the {target}: {listed(claims)}; "
                f"choose one with --column {target}=NAME"
            )


def further_columns(numeric: list[str], named: dict[str, str], options: ReadOptions, suffix: str) -> Choice:
    """In a file of forecasts or of daily values nothing is a target, and a target's name gets `suffix`."""
    returned = {name: f"{key(name)}_{suffix}" for name in numeric if key(name) in TARGETS}
    returned |= {column: f"{target}_{suffix}" for target, column in named.items()}
    returned |= {
        column: name for name in options.keep if name not in TARGETS and (column := find(name, numeric))
    }
    choice = Choice()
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
    """The columns that `--column` names in this table."""
    named: dict[str, str] = {
        t: column for t in TARGETS if t in options.columns and (column := find(options.columns[t], names))
    }
    if layout.subject and (not alone or len(set(named.values())) < len(named)):
        # The load file and the price file both have a DK2.
        return {target: column for target, column in named.items() if target == layout.subject}
    if len(set(named.values())) < len(named):
        raise InputError(
            f"column {quoted(named['load'])} cannot be both load and price; rename it in one file"
        )
    return named
