"""Decode delimited text and HTML tables, and split them into a grid of cells."""

import codecs
import csv
import io
import re

import pandas as pd

from dayahead.errors import InputError
from dayahead.sources.files.table.limits import HEAD_ROWS, check_shape

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_MARKS = {  # UTF-32 first: its little-endian mark begins like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text and the name of its encoding."""
    for name in [encoding] if encoding else _likely_encodings(data):
        try:
            text = data.decode(name) if encoding or name != "utf-8" else _nearly_utf8(data)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f"--encoding {name!r} is unknown; try utf-8, utf-16 or cp1252") from None
        text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
        if "\0" not in text:
            return text, name
    if encoding:
        raise InputError(f"is not {encoding} text; give another --encoding, or none")
    raise InputError("is not text, Excel or parquet, or is damaged; save it as one, or give its --encoding")


def looks_garbled(names: list[str]) -> bool:
    """Tell whether names have control characters, signs inside words, or three odd letters in a row."""
    return any(re.search(r"[\x80-\x9f]|[a-z][¿³¹¶¼¾][a-z]|[^\x00-\x7f]{3}", name) for name in names)


def _nearly_utf8(data: bytes) -> str:
    """Decode UTF-8 in which another editor may have left a few bytes of a code page."""
    text = data.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    if not stray:
        return text
    if 4 * stray > len(text) - len(text.encode("ascii", "ignore")):
        raise UnicodeError
    escaped = data.decode("utf-8", "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), escaped)


def _likely_encodings(data: bytes) -> list[str]:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return [name]
    head = data[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return [name]
    declared = re.search(rb"<meta[^>]+charset=[\"']?((?:windows|iso)-[\d-]+)", head, re.IGNORECASE)
    # Digits are the same in every code page, so a wrong one can only misspell a name.
    return ["utf-8", *([declared[1].decode()] if declared else []), "cp1252", "latin-1"]


def delimited_grid(text: str) -> tuple[pd.DataFrame, str]:
    """Return the grid of cells and their separator."""
    hint = re.match(r'"?sep=([\t;|,])"?[^\n]*', text, re.IGNORECASE)
    text = text[hint.end() :] if hint else text
    if '="' in text:  # ="0012" keeps a spreadsheet from converting the cell
        text = re.sub(r'(?<![^\n\t;|,])=(?="[^"\n]*"(?![^\n\t;|,]))', "", text)
    check_shape(text.count("\n"), 1)
    lines = text.split("\n")
    separator = hint[1] if hint else _separator(lines[:HEAD_ROWS])
    width = 1 + max(line.count(separator) for line in lines)
    check_shape(len(lines), width)
    del lines
    try:
        grid = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=separator,
            names=range(width),
            header=None,
            dtype="str",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        cause = str(error).split("C error: ")[-1].strip()
        raise InputError(f"cannot be split into cells ({cause}); look for a stray quote mark") from None
    return _tidy(grid), separator


def _separator(lines: list[str]) -> str:
    """Return the mark that sets a number apart on most lines. The comma, also a decimal mark, is last."""

    def splits(line: str, mark: str) -> float:
        cells = next(csv.reader([line[:100_000]], delimiter=mark, skipinitialspace=True))
        if len(cells) < 2:
            return 0
        return (
            1 if any(re.fullmatch(r"[^\w;|]{0,3}\d[\d.,\s]*[^\d,;|]{0,8}", cell) for cell in cells) else 0.5
        )

    scores = {mark: sum(splits(line, mark) for line in lines if mark in line) for mark in SEPARATORS}
    most = max(scores.values())
    return next(mark for mark, score in scores.items() if score >= 0.7 * most) if most else ","


def is_html(text: str) -> bool:
    return text[:1000].lstrip().startswith("<")


def html_grid(text: str) -> pd.DataFrame:
    """Return the longest table of a page, or of the XML that Excel 2003 saves."""
    from lxml import etree

    page = etree.fromstring(text.encode(), etree.HTMLParser(encoding="utf-8"))
    tables = [] if page is None else [t.xpath("./tr|./*/tr|./row") for t in page.iter("table")]
    if not any(tables):
        raise InputError(
            "is a web page or XML without a table. Of XML, only Green Button's, ENTSO-E's and IESO's "
            "is read; "
            "download the CSV instead. If it is an error page, download it again"
        )
    rows: list[list[str]] = []
    for row in max(tables, key=len):
        cells: list[str] = []
        for cell in row.xpath("./td|./th|./cell"):
            cells += [""] * (_small_number(cell.get("ss:index")) - 1 - len(cells))
            cells += ["".join(cell.itertext()), *[""] * (_small_number(cell.get("colspan")) - 1)]
            check_shape(len(rows), len(cells))
        rows.append(cells)
    return grid_of(rows)


def _small_number(attribute: str | None) -> int:
    return int(attribute) if attribute and re.fullmatch(r"[0-9]{1,4}", attribute) else 1


def grid_of(rows: list[list[str]]) -> pd.DataFrame:
    check_shape(len(rows), max(map(len, rows), default=0))
    return _tidy(pd.DataFrame(rows, dtype="str"))


def _tidy(grid: pd.DataFrame) -> pd.DataFrame:
    trimmed = {name: grid[name].fillna("").str.strip() for name in grid}
    return pd.DataFrame(trimmed, index=grid.index).set_axis(pd.RangeIndex(1, len(grid) + 1))
