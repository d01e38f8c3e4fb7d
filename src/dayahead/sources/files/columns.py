"""Which column is the load, which the price, and which others are worth keeping."""

import re
from dataclasses import dataclass, field

from dayahead.core.names import TARGETS
from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.layouts import Layout
from dayahead.sources.files.limits import MAX_FURTHER_COLUMNS
from dayahead.sources.files.names import find, key, listed, quoted, squeezed, vocabulary, words
from dayahead.sources.files.table import UNNAMED

_LOAD = vocabulary(
    "load loads demand totaldemand consumption usage netzlast verbrauch stromverbrauch demanda consumo "
    "carga consommation forbrug forbruk forbrukning kulutus verbruik"
)
_PRICE = vocabulary(
    "price prices spotprice lmp lbmp rrp hoep mcp smp elspot preis strompreis precio preco prix prezzo "
    "pris prijs"
)
_FORECAST = vocabulary(
    "forecast forecasts foecast forecasted fcst fc predicted prediction prognose prevista prevision"
)
_DRIVER = _FORECAST | vocabulary(
    "temperature temp temperatur temperatura weather drybulb dew dewpoint humidity wind windspeed solar "
    "pv cloud irradiance radiation rain precipitation pressure holiday generation production hydro nuclear "
    "gas coal oil carbon fuel import imports export exports capacity residual"
)
_COMPONENT = vocabulary("congestion loss losses component")
_IDENTIFIER = vocabulary("id geoid ptid index idx unnamed code version nbr row latitude longitude lat lon")
_CALENDAR = vocabulary("year month day hour minute week weekday dayofweek dow quarter period dst no nr")
_POWER = re.compile(r"(?i)(?<![a-z/])([kmg])(wh?)(?![a-z])")
_MONEY = re.compile(
    r"(?i)(eur|usd|aud|cad|gbp|dkk|nok|sek|chf|pln|nzd|ct|[$€£])(?:[ _]?(?:/|per)?[ _]?([km])wh|(?![a-z]))"
)


@dataclass
class Choice:
    """Columns by the file's names for them."""

    targets: dict[str, str] = field(default_factory=dict)  # "load" or "price": its column
    further: dict[str, str] = field(default_factory=dict)  # the name it is returned under: its column
    left_out: list[str] = field(default_factory=list)
    lone: str | None = None  # the only column of numbers, if its name does not tell what it is


def is_identifier(name: str) -> bool:
    return bool(words(name) & _IDENTIFIER) or squeezed(name) in _CALENDAR or name == "#"


def unit_in(name: str, target: str) -> str | None:
    if target == "load":
        power = None if _MONEY.search(name) and "/" in name else _POWER.search(name)
        return f"{power[1].upper().replace('K', 'k')}{power[2].capitalize()}" if power else None
    money = _MONEY.search(name)
    if money is None or (money[1].lower() == "ct" and not money[2]):
        return None
    currency = {"€": "EUR", "£": "GBP", "CT": "ct"}.get(money[1].upper(), money[1].upper())
    return f"{currency}/{'k' if (money[2] or '').lower() == 'k' else 'M'}Wh"


def subject_of(text: str) -> str | None:
    """The one target that a name or a title speaks of."""
    about = [target for target, terms in zip(TARGETS, (_LOAD, _PRICE), strict=True) if words(text) & terms]
    return about[0] if len(about) == 1 else None


def _claim(name: str, target: str) -> int:
    """How surely a column's name says that it holds a target, from 0 for not at all."""
    terms = words(name)
    if key(name) == target:
        return 4
    if terms & (_DRIVER | _COMPONENT) or "flag" in terms or is_identifier(name):
        return 0
    priced = bool(terms & _PRICE) or bool(_MONEY.search(name) and re.search(r"(?i)[km]wh", name))
    if target == "price":
        return 2 if terms & _PRICE else int(priced)
    if priced or "ahead" in terms or "factor" in terms:
        return 0
    if terms & _LOAD or re.match(r"last\b(?! [a-z])", key(name)):
        return 3 if terms & {"actual", "real", "metered"} else 2
    return int(bool(_POWER.search(name)) and "volume" not in terms)  # traded energy is not load


def choose(numeric: list[str], named: dict[str, str], layout: Layout, options: ReadOptions) -> Choice:
    """`named` are the targets' columns that the user gave and this table has."""
    wanted = {column: name for name in options.keep if (column := find(name, numeric))}
    choice = Choice(dict(named))
    rivals: set[str] = set()
    for target in TARGETS:
        free = [name for name in numeric if name not in choice.targets.values()]
        free = [name for name in free if name not in wanted or key(name) == target]
        claims = {name: claim for name in free if (claim := _claim(name, target))}
        if layout.subject == target:
            claims = dict.fromkeys(free, 1)
        rivals |= {name for name, claim in claims.items() if claim > 1 or claim == max(claims.values())}
        best = [name for name, claim in claims.items() if claim == max(claims.values())]
        if layout.targets:
            best = [layout.targets[target]] if layout.targets.get(target) in free else best[: len(best) == 1]
        if target in named or not best:
            continue
        if len(best) == 1:
            choice.targets[target] = best[0]
        elif not named and not (wanted and layout.subject):
            raise InputError(
                f"has several columns that may be the {target}: {listed(best)}; "
                f"choose one with --column {target}=NAME"
            )

    rest = [name for name in numeric if name not in choice.targets.values()]
    # A target under a name such as DK2 stands among its siblings.
    among_areas = any(not _claim(column, target) for target, column in named.items())

    def worth_keeping(name: str) -> bool:
        if layout.further is not None:
            return name in layout.further
        if name in rivals or is_identifier(name) or words(name) & _COMPONENT:
            return False
        if UNNAMED.fullmatch(name):
            return len(numeric) == 1
        return bool(words(name) & _DRIVER) or not among_areas

    kept = [name for name in rest if worth_keeping(name)]
    for name in rest:
        usable = key(name) not in ("time", *TARGETS)
        if usable and (name in wanted or (name in kept and len(kept) <= MAX_FURTHER_COLUMNS)):
            choice.further[wanted.get(name, name)] = name
        else:
            choice.left_out.append(name)
    if not choice.targets and len(kept) == 1 and not wanted and not words(kept[0]) & _DRIVER:
        choice.lone = kept[0]
    return choice


def forecast_columns(numeric: list[str], named: dict[str, str], options: ReadOptions) -> Choice:
    """In a file of forecasts nothing is a target, and a forecast of one is named as such."""
    returned = {name: f"{key(name)}_forecast" for name in numeric if key(name) in TARGETS}
    returned |= {column: f"{target}_forecast" for target, column in named.items()}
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
