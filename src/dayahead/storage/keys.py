"""Cache keys: digests of data, settings and the code that would run."""

import hashlib
import re
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from dayahead.errors import InputError

PACKAGE = Path(__file__).parents[1]
LIBRARIES = (
    "numpy",
    "pandas",
    "scipy",
    "numba",
    "scikit-learn",
    "lightgbm",
    "pywavelets",
    "holidays",
    "tzdata",
)
IMPORT = re.compile(r"^\s*from (dayahead[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def digest(*parts: object) -> str:
    """Of bytes, and of values whose repr says all about them."""
    hashed = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else repr(part).encode()
        hashed.update(len(data).to_bytes(8) + data)
    return hashed.hexdigest()[:24]


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check it and run again.") from None


@cache
def code_version(*modules: str) -> str:
    """Covers the modules, all of `dayahead` that they import, and the numerical libraries.

    A package that is named counts whole, templates included.
    """
    pending = [path for module in modules for path in _files(module, whole=True)]
    seen: set[Path] = set()
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += _source(path)[1]
    return digest(_library_versions(), *(_source(path)[0] for path in sorted(seen)))


@cache
def _library_versions() -> list[str]:
    return [_installed(name) for name in LIBRARIES]


def _installed(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:  # numba, on an Intel Mac
        return ""


@cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """A file's content and the files it imports. Prefect's own key ignores helper code."""
    content = path.read_bytes()
    imported = []
    for module, names in IMPORT.findall(content.decode()):
        if module != "dayahead":
            imported += _files(module)
        imported += [file for name in re.findall(r"\w+", names) for file in _files(f"{module}.{name}")]
    return content, imported


@cache
def _files(module: str, whole: bool = False) -> list[Path]:
    base = PACKAGE.joinpath(*module.split(".")[1:])
    if whole and base.is_dir():
        return [path for path in base.rglob("*") if path.suffix in (".py", ".j2", ".css", ".js")]
    return [path for path in (base.with_suffix(".py"), base / "__init__.py") if path.is_file()]
