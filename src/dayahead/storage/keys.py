"""Cache keys: digests of data, settings and the code that would run."""

import hashlib
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from dayahead.core.zone_rules import rules_in_use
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
    "statsmodels",
    "minisom",
    "pyarrow",
    "python-calamine",
    "python-dateutil",
    "lxml",
    "holidays",
    "tzdata",
)
SOURCE_SUFFIXES = (".py", ".j2", ".css", ".js")


def digest(*parts: object) -> str:
    """Return a short hash of bytes, and of values whose repr says all about them."""
    hashed = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else repr(part).encode()
        hashed.update(len(data).to_bytes(8) + data)
    return hashed.hexdigest()[:24]


def file_digest(path: Path) -> str:
    """Return the SHA-256 hash of a file's content."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check it and run again.") from None


def code_version(*modules: str) -> str:
    """Return a digest of the whole package's source, its libraries' versions and the time zone rules.

    A key that named only some modules would go stale whenever a step came to run another, so `modules`
    makes no difference.
    """
    return _package_version()


@cache
def _package_version() -> str:
    sources = sorted(path for path in PACKAGE.rglob("*") if path.suffix in SOURCE_SUFFIXES)
    versions = [*map(_installed, LIBRARIES), rules_in_use()]
    return digest(versions, *(path.read_bytes() for path in sources))


def _installed(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:  # numba, on an Intel Mac
        return ""
