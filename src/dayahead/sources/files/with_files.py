"""Share one set of reading options between the main source and the files of `--with`."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path

from dayahead.errors import InputError
from dayahead.sources.base import Readings, ReadOptions
from dayahead.sources.files.reader import NoColumn, read_files
from dayahead.sources.files.time.zones import zone_name

_MAY_NOT_FIT = ("where", "sheet", "encoding", "dates", "decimal")


def _lacks(options: ReadOptions, role: str, lacking: list[str]) -> bool:
    return any(name in lacking for name in options.named(role))


def read_main(read: Callable[[ReadOptions], Readings], options: ReadOptions) -> tuple[Readings, list[str]]:
    """Read the main source, and list the columns that the options name and it lacks."""
    lacking = options.named("issued")
    while True:
        columns = {role: name for role, name in options.columns.items() if not _lacks(options, role, lacking)}
        where = {name: value for name, value in options.where.items() if name not in lacking}
        try:
            return read(options.model_copy(update={"columns": columns, "where": where})), lacking
        except NoColumn as error:
            lacking.append(error.name)


def read_further(
    paths: Sequence[Path], options: ReadOptions, clock: str, held: Collection[str], lacking: list[str] | None
) -> Readings:
    """Read the `--with` files. `held` are the main source's columns; `lacking` is None beside a market."""
    options = options.model_copy(update={"each": None, "each_column": False, "each_file": False})
    if options.with_timezone:
        options = options.model_copy(update={"timezone": zone_name(options.with_timezone, "--with-timezone")})
    if lacking is None:
        names = [*options.named(), *options.where]
        return read_files(paths, options, default_zone=clock, need_target=False, must_have=names)
    columns = {
        role: name
        for role, name in options.columns.items()
        if role not in held or _lacks(options, role, lacking)
    }

    # The main source's register says nothing about a further file, unless the load is there.
    options = options.model_copy(update={"cumulative": options.cumulative and "load" not in held})

    def read(without: Sequence[str]) -> Readings:
        blank = {name: getattr(ReadOptions(), name) for name in without}
        how = options.model_copy(update={"columns": columns, **blank})
        return read_files(paths, how, default_zone=clock, need_target=False, must_have=lacking, borrowed=True)

    try:
        return read(())
    except NoColumn as error:
        raise InputError(f"{error}. Nor has the main source such a column.") from None
    except InputError:
        given = [name for name in _MAY_NOT_FIT if getattr(options, name)]
        for without in (some for size in range(len(given)) for some in combinations(given, size + 1)):
            with suppress(InputError):
                readings = read(without)
                dropped = " and ".join(f"--{name}" for name in without)
                readings.notes.append(f"--with: read without {dropped}, which fits only the main source.")
                return readings
        raise
