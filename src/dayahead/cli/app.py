"""The commands and their arguments."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperCommand, TyperOption

from dayahead.cli.flags import CONFIG, DATA, FORECASTING, HOME, OUTPUT, READING, STRICT, day_option, takes
from dayahead.errors import InputError

app = typer.Typer(
    help="Forecast tomorrow's electricity load and price. Start with: dayahead forecast",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
# The commands' own help describes these, since Typer's list of arguments would show their Python type.
SOURCE, MARKET = (Argument(metavar=name, hidden=True) for name in ("SOURCE", "MARKET"))
DAY = day_option("--day", "A date, or tomorrow. Default: tomorrow; for files, the day after they end.", True)
FROM, TO = day_option("--from", "The first day."), day_option("--to", "The last day, included.")


class _Command(TyperCommand):
    """Refuses an option that is given twice with different values, where the last would win in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = [p for p in self.params if isinstance(p, TyperOption) and not (p.multiple or p.is_flag)]
        for flag in (flag for option in options for flag in option.opts):
            values = [after for word, after in pairwise(args) if word == flag]
            values += [word.partition("=")[2] for word in args if word.startswith(f"{flag}=")]
            if len(distinct := list(dict.fromkeys(values))) > 1:
                raise InputError(f"{flag} is given twice, as {distinct[0]!r} and {distinct[1]!r}. Keep one.")
        return super().parse_args(ctx, args)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dayahead {version('dayahead')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command(cls=_Command)
@takes(DATA, FORECASTING, READING, OUTPUT, STRICT, HOME, CONFIG)
def forecast(
    source: Annotated[list[str] | None, SOURCE] = None,
    day: Annotated[date | None, DAY] = None,
    **given: Any,
) -> None:
    """Forecast one delivery day.

    SOURCE is a market (see `dayahead markets`), or one or more files. Default: the simulated market, demo.
    """
    from dayahead.cli.run import run_flow

    raise typer.Exit(run_flow("forecast", source or ["demo"], day, day, given))


@app.command(cls=_Command)
@takes(DATA, FORECASTING, READING, OUTPUT, STRICT, HOME, CONFIG)
def backfill(
    source: Annotated[list[str], SOURCE], start: Annotated[date, FROM], end: Annotated[date, TO], **given: Any
) -> None:
    """Forecast and score every day of a range.

    SOURCE is a market (see `dayahead markets`), or one or more files.
    """
    from dayahead.cli.run import run_flow

    raise typer.Exit(run_flow("backfill", source, start, end, given))


@app.command(cls=_Command)
@takes(DATA, READING, OUTPUT, HOME, CONFIG)
def clean(
    source: Annotated[list[str], SOURCE],
    start: Annotated[date | None, FROM] = None,
    end: Annotated[date | None, TO] = None,
    **given: Any,
) -> None:
    """Download and clean only, with no Prefect server.

    SOURCE is a market (see `dayahead markets`), or one or more files.
    """
    from dayahead.cli.clean import run_clean

    run_clean(source, start, end, given)


@app.command(cls=_Command)
@takes(DATA, FORECASTING, READING, HOME, CONFIG)
def serve(
    markets: Annotated[list[str] | None, MARKET] = None,
    port: Annotated[
        int,
        Option(
            metavar="N",
            help="The Prefect server's port, or 0 for any free one. Default: 4200.",
            min=0,
            max=65535,
        ),
    ] = 4200,
    notify: Annotated[
        str | None,
        Option(
            metavar="URL", envvar="DAYAHEAD_NOTIFY", help="A webhook for degraded, failed and crashed runs."
        ),
    ] = None,
    **given: Any,
) -> None:
    """Run a Prefect server, its UI and each market's daily schedule.

    With no MARKET, it serves demo.
    """
    from dayahead.cli.serve import run_serve

    run_serve(markets or ["demo"], port, given, notify)


@app.command(cls=_Command)
@takes({name: DATA[name] for name in ("mirror", "weather")}, HOME, CONFIG)
def check(
    markets: Annotated[list[str] | None, MARKET] = None,
    **given: Any,
) -> None:
    """Ask each feed of a market for a little, and say how it answered.

    With no MARKET, it takes one for each service.
    """
    from dayahead.cli.check import run_check

    raise typer.Exit(run_check(markets or [], given))


@app.command(cls=_Command)
@takes(HOME)
def prune(
    older_than: Annotated[
        float, Option(metavar="DAYS", help="Delete what has not been used for this long. Default: 30.", min=0)
    ] = 30,
    reports: Annotated[
        bool, Option("--reports", help="Delete old reports and backfill results too.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only count what would be deleted.")] = False,
    **given: Any,
) -> None:
    """Delete old cache files. Downloads and issued forecasts are kept."""
    from dayahead.storage.home import Home
    from dayahead.storage.prune import prune as delete_unused

    pruned = delete_unused(Home.at(given["home"]), older_than, reports, dry_run)
    print(f"{'Would delete' if dry_run else 'Deleted'} {pruned.files:,} files, {pruned.size / 1e6:,.1f} MB.")


@app.command(cls=_Command)
@takes(CONFIG, HOME)
def markets(**given: Any) -> None:
    """List the markets."""
    from dayahead.cli.listing import list_markets

    list_markets(given["config"])


@app.command(cls=_Command)
@takes(CONFIG, HOME)
def models(**given: Any) -> None:
    """List the models and their sets."""
    from dayahead.cli.listing import list_models

    list_models(given["config"])
