"""Turns what was typed into checked options."""

import os
import sys
from pathlib import Path
from typing import Any, TextIO

from dayahead.cli.flags import DATA, FORECASTING, READING
from dayahead.errors import InputError
from dayahead.options import Options, options_from
from dayahead.pipeline.request import Request, check_output_files
from dayahead.sources.base import is_url
from dayahead.storage.export import STDOUT


def options_of(given: dict[str, Any]) -> Options:
    """Return the checked options for what was typed.

    Paths become absolute, since a flow may be retried from another folder.
    """
    values: dict[str, Any] = {
        name: given.get(name) for name in (*DATA, *FORECASTING, *READING) if name not in ("workers", "dask")
    }
    values["targets"] = [str(target) for target in given["targets"] or []]
    values["columns"] = _pairs("--column", given["columns"], "load=NAME", repeatable=("load", "ignore"))
    values["where"] = _pairs("--where", given["where"], "NAME=VALUE")
    for role in values["columns"].keys() - {"load", "price", "time", "issued", "ignore"}:
        raise InputError(f"--column {role}=...: the role must be load, price, time, issued or ignore.")
    values["with_files"] = [absolute(name) for name in given["with_files"] or []]
    values["groups"] = values["groups"] and absolute(values["groups"])
    if given["mirror"] and not is_url(given["mirror"]):
        values["mirror"] = absolute(given["mirror"])
    values |= {name: absolute(values[name]) for name in ("scenarios", "bid") if values[name]}
    if values["bid_level"] and not values["bid"]:
        raise InputError("--bid-level says what the bid file holds. Add --bid FILE.")
    return options_from(values)


def absolute(path: str) -> str:
    """Return a path as an absolute one, without following links."""
    return os.path.normpath(Path(path).expanduser().absolute())


def summary_stream(request: Request, given: dict[str, Any]) -> TextIO:
    """Check --output, and return where the summary goes: not to standard output if CSV does."""
    check_output_files(request, given["output"])
    return sys.stderr if given["output"] == STDOUT else sys.stdout


def _pairs(
    flag: str, words: list[str] | None, example: str, repeatable: tuple[str, ...] = ()
) -> dict[str, str | list[str]]:
    """Split each NAME=VALUE. Only the `repeatable` names may have several values, which make a list."""
    pairs: dict[str, list[str]] = {}
    for word in words or []:
        name, equals, value = word.partition("=")
        if not equals or not name:
            raise InputError(f"{flag} {word}: write it as {flag} {example}.")
        name = next((other for other in pairs if other.lower() == name.strip().lower()), name.strip())
        values = pairs.setdefault(name, [])
        if values and value not in values and name not in repeatable:
            raise InputError(f"{flag} {name}= is given twice, as {values[0]!r} and {value!r}. Keep one.")
        values += [value] * (value not in values)
    return {name: values if values[1:] else values[0] for name, values in pairs.items()}
