"""Turns what was typed into checked options."""

import os
import sys
from pathlib import Path
from typing import Any, TextIO

from dayahead.cli.flags import DATA, FORECASTING, READING
from dayahead.errors import InputError
from dayahead.options import Options, options_from
from dayahead.pipeline.request import Request
from dayahead.pipeline.scenarios import check_scenarios
from dayahead.sources.base import is_url
from dayahead.storage.export import STDOUT, check_output


def options_of(given: dict[str, Any]) -> Options:
    """Paths become absolute, since a flow may be retried from another folder."""
    values: dict[str, Any] = {
        name: given.get(name) for name in (*DATA, *FORECASTING, *READING) if name not in ("workers", "dask")
    }
    values["targets"] = [str(target) for target in given["targets"] or []]
    values["columns"] = _pairs("--column", given["columns"], "load=NAME")
    values["where"] = _pairs("--where", given["where"], "NAME=VALUE")
    for role in values["columns"].keys() - {"load", "price", "time", "issued"}:
        raise InputError(f"--column {role}=...: the role must be load, price, time or issued.")
    values["with_files"] = [absolute(name) for name in given["with_files"] or []]
    if given["mirror"] and not is_url(given["mirror"]):
        values["mirror"] = absolute(given["mirror"])
    if values["scenarios"]:
        values["scenarios"] = absolute(values["scenarios"])
    return options_from(values)


def absolute(path: str) -> str:
    return os.path.normpath(Path(path).expanduser().absolute())


def summary_stream(request: Request, given: dict[str, Any]) -> TextIO:
    """Checks --output and --scenarios, and keeps standard output for CSV where that was asked for."""
    output, scenarios = given["output"], request.options.scenarios
    if output is not None:
        check_output(output, [*map(str, request.files), *request.options.with_files])
    check_scenarios(request)
    if output and scenarios and Path(output).resolve() == Path(scenarios).resolve():
        raise InputError(f"--scenarios {scenarios} is also the --output. Choose another name.")
    return sys.stderr if output == STDOUT else sys.stdout


def _pairs(flag: str, words: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for word in words or []:
        name, equals, value = word.partition("=")
        if not equals or not name:
            raise InputError(f"{flag} {word}: write it as {flag} {example}.")
        pairs[name.strip()] = value
    return pairs
