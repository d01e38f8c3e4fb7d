"""Every option of the command line, declared once."""

from collections.abc import Callable
from datetime import date
from enum import StrEnum
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer
from typer import Option

from dayahead.core.names import TOMORROW, Cutoff, LoadUnit, Resolution, Stamps


class TargetName(StrEnum):
    load = "load"
    price = "price"


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


def _date_or_tomorrow(text: str) -> date | str:
    return TOMORROW if text.lower() == TOMORROW else _date(text)


def day_option(name: str, text: str, tomorrow: bool = False) -> Any:
    """Declare an option that takes a date, and with `tomorrow` also that word."""
    return Option(
        name, parser=_date_or_tomorrow if tomorrow else _date, metavar="DATE", help=text, show_default=False
    )


def _flag(kind: Any, name: str, metavar: str, text: str, **limits: Any) -> Any:
    return Annotated[kind | None, Option(name, metavar=metavar, help=text, **limits)]


DATA = {
    "targets": _flag(
        list[TargetName],
        "--target",
        "load|price",
        "What to forecast. Repeatable. Default: all that the source has.",
    ),
    "resolution": _flag(
        Resolution, "--resolution", "15min|30min|1h", "The length of an interval. Default: the source's own."
    ),
    "unit": _flag(
        LoadUnit,
        "--unit",
        "W|kW|MW|Wh|kWh|MWh",
        "The unit of load in every output. An energy is per interval.",
    ),
    "mirror": _flag(
        str, "--mirror", "DIR|URL", "Take the operator's files from here, and not from its service."
    ),
    "with_files": _flag(
        list[str], "--with", "FILE", "Add this file's columns, such as temperature. Repeatable."
    ),
    "country": _flag(str, "--country", "CODE", "Whose public holidays apply, such as DE or CA-ON."),
    "known_ahead": _flag(
        list[str],
        "--known-ahead",
        "NAME",
        "A column whose values for the delivery day are known in time. Repeatable.",
    ),
    "compare": _flag(
        list[str], "--compare", "COLUMN", "Someone else's forecast, to use and score. Repeatable."
    ),
    "weather": _flag(
        str,
        "--weather",
        "auto|off|URL",
        "Whether to fetch weather forecasts, or from where. Default: auto, from Open-Meteo.",
    ),
    "location": _flag(
        list[str], "--location", "LAT,LON", "Where to take the weather for your own files. Repeatable."
    ),
    "groups": _flag(
        str, "--groups", "FILE", "A table of a portfolio's series, with their groups, places and days."
    ),
}
FORECASTING = {
    "models": _flag(
        list[str], "--models", "A,B", "The models to combine: their names, or default, papers or all."
    ),
    "cutoff": _flag(
        Cutoff,
        "--cutoff",
        "gate|midnight|step",
        "What a forecast may know. Default: gate; for files without --day tomorrow, midnight.",
    ),
    "days": _flag(int, "--days", "N", "How many days to forecast, up to 7. Default: 1.", min=1, max=7),
    "scenarios": _flag(
        str, "--scenarios", "FILE", "Also write 200 possible courses of the day, as .csv or .parquet."
    ),
    "bid": _flag(str, "--bid", "FILE", "Also write one value for each interval, as .csv or .parquet."),
    "bid_level": _flag(
        str,
        "--bid-level",
        "median|mean|Q",
        "The bid's value; Q is a quantile, such as 0.75. Default: median.",
    ),
    "workers": _flag(
        int,
        "--workers",
        "N",
        "How many processes to use. Default: one for each core, up to 8.",
        min=1,
        max=256,
    ),
    "dask": _flag(str, "--dask", "ADDRESS", "Train on this Dask scheduler's workers."),
}
READING = {
    "timezone": _flag(
        str, "--timezone", "ZONE", "The zone of a file's times, such as Europe/Madrid or UTC+10."
    ),
    "with_timezone": _flag(
        str, "--with-timezone", "ZONE", "The zone of the --with files' times, if it differs."
    ),
    "stamps": _flag(
        Stamps, "--stamps", "start|end", "Whether a file's times mark the start or the end of an interval."
    ),
    "dates": _flag(str, "--dates", "day-first|month-first", "How a file writes 01/02/2024."),
    "decimal": _flag(str, "--decimal", "point|comma", "How a file writes numbers."),
    "encoding": _flag(str, "--encoding", "NAME", "A file's code page, such as cp1252."),
    "sheet": _flag(str, "--sheet", "NAME", "Which sheet of a workbook."),
    "columns": _flag(
        list[str],
        "--column",
        "ROLE=NAME",
        "Say which column is the load, price, time or issued, or one to ignore. Several loads are summed.",
    ),
    "where": _flag(list[str], "--where", "NAME=VALUE", "Keep only these rows of a file. Repeatable."),
    "cumulative": _flag(
        bool, "--cumulative", "", "The load is a meter's running count: take its differences."
    ),
    "each": _flag(str, "--each", "COLUMN", "A portfolio, with a series for each value of this column."),
    "each_column": _flag(bool, "--each-column", "", "A portfolio, with a series for each column."),
    "each_file": _flag(bool, "--each-file", "", "A portfolio, with a series for each file or subfolder."),
}
OUTPUT = {
    "output": _flag(
        str, "--output", "FILE", "Also write the whole table, as .csv or .parquet. With -, print it as CSV."
    )
}
STRICT = {
    "strict": Annotated[bool | None, Option("--strict", help="Exit with status 3 if the run is degraded.")]
}
HOME = {
    "home": _flag(
        str, "--home", "DIR", "Where to keep data/ and artifacts/. Default: DAYAHEAD_HOME, or here."
    )
}
CONFIG = {"config": _flag(str, "--config", "FILE", "A TOML file of settings that replace the defaults.")}


def takes(*groups: dict[str, Any]) -> Callable[[Any], Any]:
    """Add groups of options to a command, which receives them as keyword arguments."""

    def extend(command: Any) -> Any:
        own = [p for p in signature(command).parameters.values() if p.kind is not Parameter.VAR_KEYWORD]
        added = {name: annotation for group in groups for name, annotation in group.items()}
        extra = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=a) for name, a in added.items()
        ]
        command.__signature__ = Signature([*own, *extra])
        command.__annotations__ |= added
        return command

    return extend
