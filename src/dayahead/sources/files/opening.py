"""Open a file by its content: unpack it, and hand each part to the reader of its format."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from dayahead.errors import InputError
from dayahead.sources.base import Readings, ReadOptions
from dayahead.sources.files.exports.green_button import green_button_table, is_green_button
from dayahead.sources.files.exports.nem12 import is_nem12, nem12_table
from dayahead.sources.files.exports.operators import read_operator_file
from dayahead.sources.files.table.archives import SourceFile, unpacked
from dayahead.sources.files.table.cells import FileTable, NoTable
from dayahead.sources.files.table.formats import check_file, table_in
from dayahead.sources.files.table.large import large_table
from dayahead.sources.files.table.limits import check_bytes
from dayahead.sources.files.table.names import naming_file

_SNIFFED = 100_000  # bytes; a Green Button file may open with a long licence


def source_files(paths: Sequence[Path]) -> list[SourceFile]:
    """Name each file for messages: by its own name, unless two share one."""
    files = list(dict.fromkeys(map(Path, paths)))
    if not files:
        raise InputError("no file was given")
    short = len({path.name for path in files}) == len(files)
    return [SourceFile(path.name if short and path.is_file() else str(path), path) for path in files]


def members(file: SourceFile, options: ReadOptions) -> Iterator[SourceFile]:
    """Yield the file itself, or the files that it holds."""
    with naming_file(file.name):
        check_file(file.path, portfolio=options.is_portfolio)
        yield from unpacked(file, portfolio=options.is_portfolio)


def open_table(file: SourceFile, options: ReadOptions) -> FileTable:
    with naming_file(file.name):
        opening = file.read(_SNIFFED)
        if is_nem12(opening):
            with file.open() as stream:
                return nem12_table(stream, options)
        if (options.each or options.each_column) and (table := large_table(file, options)):
            return table
        check_bytes(file.size)
        return (green_button_table if is_green_button(opening) else table_in)(file.read(), options)


def open_files(
    paths: Sequence[Path], options: ReadOptions
) -> tuple[dict[str, FileTable | Readings], list[str]]:
    """Return each file's table, or an operator's readings, and notes on what an archive held besides."""
    opened: dict[str, FileTable | Readings] = {}
    notes = []
    for file in source_files(paths):
        with naming_file(file.name):
            check_file(file.path)
        if whole := read_operator_file(file.path, options):  # its errors name the file
            opened[file.name] = whole
            continue
        before, empty = len(opened), []
        for member in members(file, options):
            try:
                operators = member.data and read_operator_file(member.path, options, member.data)
                opened[member.name] = operators or open_table(member, options)
            except NoTable as error:
                empty.append(error)
        if len(opened) == before:
            raise empty[0]
        notes += [f"passed over {str(error).split(';')[0]}" for error in empty]
    return opened, notes
