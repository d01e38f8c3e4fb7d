"""Choose rows by their labels, such as an area's name, and notice when a choice is needed."""

import re
import shlex
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.files.table.cells import FileTable, as_text, count_repeats, distinct_texts, sample
from dayahead.sources.files.table.names import find, key, listed, quoted, squeezed, vocabulary, words
from dayahead.sources.files.table.subjects import is_driver, is_forecast, mentions_outflow, subject_of
from dayahead.sources.files.values.parts import are_tariffs
from dayahead.sources.files.values.units import unit_in
from dayahead.sources.files.values.vocabulary import is_component, is_outflow, says_no_consumption, says_total

_AREA_NAMES = vocabulary(
    "region regionid area pricearea loadarea zone biddingzone node pnodename country uniqueid "
    "priceproduct"  # our own column, where `clean` joined two products
)
_REVISION = vocabulary(
    "status quality estimated estimate provisional preliminary final revised revision corrected version "
    "validated substituted flag"
)
_ALIASES = {f"{state}1": state for state in ("nsw", "qld", "vic", "sa", "tas")}  # but DK1 is not DK


class NoRows(InputError):
    """`--where` matches nothing in this file."""


def keep_rows(table: FileTable, where: dict[str, str]) -> None:
    """Apply the conditions whose columns the table has."""
    for wanted, value in where.items():
        if (name := find(wanted, table.names)) is None:
            continue
        codes, values = distinct_texts(table.cells[name])
        matching = [other for other in values if key(other) == key(value)]
        if not matching and value.endswith("*"):
            matching = [other for other in values if key(other).startswith(key(value[:-1]))]
        if squeezed(name) in _AREA_NAMES:
            matching += [other for other in values if area_code(other) == area_code(value)]
        if not matching:
            raise NoRows(
                f"has no row where {quoted(name)} is {quoted(value)}; --where may take {listed(values)}"
            )
        table.cells = table.cells[np.isin(np.array(values, dtype=object), matching)[codes]]
        table.how.append(
            f"rows where {quoted(name)} is {quoted(value if value.endswith('*') else matching[0])}"
        )


def area_code(area: str) -> str:
    """Return one spelling for `Finland (FI)`, `Finland`, `BZN|FI`, `FI BZN` and `fi`."""
    code = re.search(r"\|\s*(.+)$|\(([A-Z]{2}[\w-]*)\)$", area)
    plain = squeezed(code[1] or code[2] if code else re.sub(r"\b(BZN|CTA|CTY)\b", "", area)) or area
    return (_country_codes() if len(plain) > 3 and plain.isalpha() else _ALIASES).get(plain, plain)


@cache
def _country_codes() -> dict[str, str]:
    from holidays.registry import COUNTRIES

    return {key(name): key(code) for name, code, *_ in COUNTRIES.values()}


def area_of(table: FileTable) -> tuple[str, str] | None:
    """Return the column that names the area, and the one area that it names."""
    for name in table.names:
        if squeezed(name) in _AREA_NAMES and isinstance(table.cells[name].dtype, pd.StringDtype):
            areas = {area_code(area): area for area in table.cells[name].unique() if area}
            if len(areas) > 1:
                raise several_areas(name, list(areas.values()))
            if areas:
                return name, next(iter(areas.values()))
    return None


def check_one_series(table: FileTable, times: NDArray[np.int64], labels: list[str]) -> None:
    """Refuse times that repeat because one of the `labels` columns holds several areas."""
    repeats = count_repeats(times)
    if 4 * repeats < len(times):
        return

    def obscurity(name: str) -> tuple[bool, bool]:
        """Words come before codes, and `Demand` before `D`."""
        cells = sample(table.cells[name])
        return not any(map(subject_of, cells)), all(cell[0].isdigit() for cell in cells[:1])

    for name in sorted(labels, key=obscurity):
        codes, values = as_text(table.cells[name]).factorize()
        left = pd.DataFrame({"time": times, "label": codes}).duplicated().sum()
        if 1 < len(values) <= len(times) // 2 and left <= 0.6 * repeats:
            raise several_areas(name, values.tolist(), _whole_series(values.tolist(), codes, times))


def check_one_kind(table: FileTable, labels: list[str]) -> None:
    """Refuse rows that go on in another unit, as exports or as forecasts, going by the `labels` columns."""
    for name in labels:
        values = list(dict.fromkeys(sample(table.cells[name])))
        measured = [value for value in values if not is_forecast(value)]
        units = {unit_in(value, "load") for value in values} - {None}
        imports = [value for value in values if "import" in words(value) or subject_of(value) == "load"]
        both_ways = bool(imports) and any(map(is_outflow, values))
        mixed = 0 < len(measured) < len(values) or len(units) > 1 or both_ways
        if mixed and (table.cells[name] != "").all():  # remarks stand in only some rows
            if len(units) == len(values):
                raise InputError(
                    f"changes its unit in column {quoted(name)}: {listed(values)}; convert the values to "
                    f"one unit, or keep some rows, as in --where {shlex.quote(f'{name}={values[0]}')}"
                )
            raise several_areas(name, values, meters=False)


def _likeliest(values: list[str]) -> str:
    """Return the label that most looks like a target's."""
    sound = [value for value in values if not (is_driver(value) or is_component(value) or is_outflow(value))]
    imports = [value for value in values if "import" in words(value)]
    others = imports if imports and any(map(mentions_outflow, values)) else sound or imports or values
    return min(filter(subject_of, sound), key=len, default=others[0])


def _whole_series(values: list[str], codes: NDArray[np.intp], times: NDArray[np.int64]) -> str:
    """Suggest a value for --where. Labels that take turns, as `Import day` and `Import night`, get a `*`."""
    likeliest = _likeliest(values)
    stem = likeliest.rpartition(" ")[0]
    family = [code for code, value in enumerate(values) if stem and value.startswith(stem)]
    own = times[np.isin(codes, family)]
    one_load = 10 * count_repeats(own) < len(own) or are_tariffs([values[code] for code in family])
    return f"{stem}*" if len(family) > 1 and one_load else likeliest


def check_few_conflicts(times: NDArray[np.int64], values: NDArray[np.float64], name: str) -> None:
    """Refuse a column in which nearly every time repeats with another value: that is two series."""
    distinct = len(times) - count_repeats(times)
    if distinct == len(times):
        return
    versions = pd.Series(values).groupby(times).nunique()
    if distinct >= 12 and (versions > 1).mean() > 0.9:
        raise InputError(
            f"has several different values of {quoted(name)} for nearly every time; keep one series with "
            "--where NAME=VALUE or forecast them all with --each COLUMN, "
            "and check that the times show their minutes and any AM or PM. "
            "If they are forecasts, give the file with --with and their times with --column issued=NAME"
        )


def several_areas(
    name: str, values: list[str], suggested: str | None = None, *, meters: bool = True
) -> InputError:
    condition = f"{name}={suggested or _likeliest(values)}"
    example = shlex.quote(condition) if condition.isprintable() and len(condition) < 80 else "NAME=VALUE"
    each = shlex.quote(name) if name.isprintable() and len(name) < 80 else "COLUMN"
    meters = meters and not any(mentions_outflow(value) or is_forecast(value) for value in values)
    portfolio = f"forecast them all with --each {each}, or " * meters
    return InputError(
        f"holds several areas or series in column {quoted(name)}: {listed(values)}; "
        f"{portfolio}choose one, as in --where {example}"
    )


def idle_rows(table: FileTable, labels: list[str]) -> NDArray[np.bool_]:
    """Mark the rows whose status says that nothing was consumed."""
    idle = np.zeros(len(table.cells), dtype=bool)
    for name in labels:
        codes, values = distinct_texts(table.cells[name])
        if len(values) < 50:
            idle |= np.array([says_no_consumption(value) for value in values])[codes]
    return idle


def check_nothing_replaced(
    table: FileTable,
    times: NDArray[np.int64],
    values: NDArray[np.float64],
    labels: list[str],
    *,
    is_load: bool,
) -> None:
    """Refuse rows that would pass for readings or their revisions, but are totals or another series.

    The thresholds were set by judgement.
    """
    known = ~np.isnan(values)
    repeated = np.zeros(len(times), dtype=bool)
    ordered = np.sort(times[known], kind="stable")
    repeated[known] = np.isin(times[known], ordered[1:][np.diff(ordered) == 0])
    may_revise = False
    for name in labels:
        codes, texts = distinct_texts(table.cells[name])
        if not 1 < len(texts) < 50:
            continue
        commonest = int(np.bincount(codes).argmax())
        usual = known & (codes == commonest)
        revises = words(" ".join([name, *texts])) & _REVISION
        may_revise |= bool(revises)
        for code, text in enumerate(texts):
            own = known & (codes == code)
            if code == commonest or not own.any() or not usual.any():
                continue
            repeats = repeated[own].mean() > 0.9
            is_large = np.median(np.abs(values[own])) > 3 * np.abs(values[usual]).mean()
            dwarfs = values[own].min() > 8 * np.abs(values[usual]).max() > 0 and 20 * own.sum() < usual.sum()
            is_total = is_large and (says_total(text) or ((repeats or dwarfs) and is_load and not revises))
            if is_total or (repeats and not revises and _differ(times, values, own, usual, 4)):
                raise several_areas(name, texts, texts[commonest], meters=not is_total)
    if is_load and repeated.any() and (known & ~repeated).sum() >= 24:
        last = repeated.copy()
        last[repeated] = ~pd.Series(times[repeated]).duplicated(keep="last")
        huge = last & (values > 5 * np.abs(values[known & ~last]).max()) & (values[known & ~last].max() > 0)
        if huge.any():
            raise InputError(
                f"row {table.cells.index[huge.argmax()]} repeats an earlier time with {values[huge][0]:,g}, "
                "which looks like a total and not a revision; remove the row"
            )
        if (
            not may_revise
            and (~repeated & known).mean() > 0.1
            and _differ(times, values, last, repeated & ~last, 24)
        ):
            raise InputError(
                f"from row {table.cells.index[last.argmax()]} on, earlier times come again with quite "
                "different values, as another meter's would; remove one set of rows, "
                "or keep one with --where NAME=VALUE"
            )
    if is_load and known.sum() > 24:
        second, top = np.partition(values[known], -2)[-2:]
        if top > 5 * second > 0 and np.isclose(2 * top, values[known].sum(), rtol=0.002):
            raise InputError(
                f"row {table.cells.index[np.nanargmax(values)]} holds {top:,g}, which is the sum of all "
                "the other rows and so no reading; remove the row"
            )


def _differ(
    times: NDArray[np.int64],
    values: NDArray[np.float64],
    own: NDArray[np.bool_],
    usual: NDArray[np.bool_],
    least: int,
) -> bool:
    """Tell whether two sets of rows share `least` times or more, mostly with values over 10% apart."""
    shared, here, there = np.intersect1d(times[own], times[usual], return_indices=True)
    one, other = values[own][here], values[usual][there]
    steps = np.diff(shared)
    # The hour that autumn repeats comes once a year.
    only_autumns = steps[steps < 200 * 1440].sum() < 60 * (1 + np.count_nonzero(steps >= 200 * 1440))
    return (
        len(one) >= least
        and not only_autumns
        and bool((np.abs(one - other) > 0.1 * np.abs(other)).mean() > 0.5)
    )


def check_one_sensor(table: FileTable, labels: list[str]) -> None:
    """Refuse a log of several sensors. Their uneven times never repeat, so only a label shows them."""
    for name in labels:
        values = [value for value in distinct_texts(table.cells[name])[1] if value]
        if 1 < len(values) < len(table.cells) / 10 and not words(" ".join([name, *values])) & _REVISION:
            raise several_areas(name, values)
