"""List the files behind what the user gave: those in a folder, a zip archive or a compressed file."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from dayahead.errors import InputError
from dayahead.sources.files.table.limits import MAX_MEMBERS, check_bytes, most_bytes

ZIP = b"PK\x03\x04"
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma} | {
    b"BZh%d" % n: bz2 for n in range(1, 10)
}
_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd", b"Rar!")
_NOT_DATA = re.compile(
    r"(?i)(readme|licen[cs]e)\b.*|thumbs\.db|~\$.*|.*\.(md|pdf|docx?|png|jpe?g|xslt?|xsd|css|ini)"
)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    OverflowError,
)
_DEEPEST = 2  # archives within archives; AEMO's zip files hold zip files


@dataclass(frozen=True)
class SourceFile:
    """A file on disk, or one that was unpacked into memory."""

    name: str  # for messages
    path: Path  # a member's continues that of its archive
    data: bytes | None = None

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.data is None else len(self.data)

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.data is None else io.BytesIO(self.data)

    def read(self, size: int = -1) -> bytes:
        with self.open() as file:
            return file.read(size)


def files_in(source: Sequence[Path]) -> list[Path]:
    """List the given files, and the data files at any depth in the given folders."""
    files: list[Path] = []
    for path in map(Path, source):
        inside = (
            [file for file in sorted(path.rglob("*")) if _may_be_data(file.relative_to(path))]
            if path.is_dir()
            else None
        )
        if inside is not None and not any(file.is_file() for file in inside):
            raise InputError(f"{path}: is a folder without data files; check the path")
        files += [path] if inside is None else [file for file in inside if not file.is_dir()]
    return list(dict.fromkeys(files))


def _may_be_data(path: Path) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts)
    return not hidden and not _NOT_DATA.fullmatch(path.name)


def unpacked(file: SourceFile, *, portfolio: bool = False) -> Iterator[SourceFile]:
    """Yield the file itself, or what it holds. The size limit is for the sum of all its files."""
    used, members = 0, 0

    def read(stream: IO[bytes]) -> bytes:
        nonlocal used, members
        if (members := members + 1) > MAX_MEMBERS:
            raise InputError(f"holds more files than the limit of {MAX_MEMBERS:,}; split it")
        content = io.BytesIO()
        while used <= most_bytes(portfolio) and (block := stream.read(2**22)):  # stated sizes may be false
            used += content.write(block)
        check_bytes(used, portfolio=portfolio)
        return content.getvalue()

    def contents(outer: SourceFile, depth: int) -> Iterator[SourceFile]:
        opening = outer.read(262)
        if opening.startswith(_OTHER_ARCHIVES) or opening[257:] == b"ustar":
            raise InputError("is an archive other than zip, gzip, bzip2 or xz; unpack it first")
        module = next((module for mark, module in _COMPRESSED.items() if opening.startswith(mark)), None)
        if not module and not (opening.startswith(ZIP) and not _is_workbook(outer)):
            yield outer
        elif depth > _DEEPEST:
            raise InputError("holds archives within archives within archives; unpack it first")
        elif module:
            with outer.open() as raw, module.open(raw) as stream:
                path = outer.path.with_name(re.sub(r"(?i)(?<=.)\.(gz|bz2|xz)$", "", outer.path.name))
                yield from contents(SourceFile(outer.name, path, read(stream)), depth + 1)
        else:
            with outer.open() as raw, zipfile.ZipFile(raw) as archive:
                listing = [
                    m
                    for m in archive.infolist()
                    if not m.filename.endswith("/") and _may_be_data(Path(m.filename))
                ]
                if not listing:
                    raise InputError("is a zip archive without data files; check the export")
                check_bytes(used + sum(member.file_size for member in listing), portfolio=portfolio)
                for member in sorted(listing, key=lambda member: member.filename):
                    inner = "".join(filter(str.isprintable, member.filename)).lstrip("/")
                    with archive.open(member) as stream:
                        found = SourceFile(f"{outer.name}/{inner}", outer.path / inner, read(stream))
                    yield from contents(found, depth + 1)

    file.read(1)  # a file that cannot be opened is not a damaged archive
    try:
        yield from contents(file, 0)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("is a damaged archive, or has a password; download it again, or unpack it") from None


def _is_workbook(file: SourceFile) -> bool:
    with file.open() as raw, zipfile.ZipFile(raw) as archive:
        return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())
