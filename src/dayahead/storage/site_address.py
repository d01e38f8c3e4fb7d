"""The address at which `serve` offers a home's reports. It outlasts `serve`, so that links do too."""

from pathlib import Path

from dayahead.storage.atomic import write_bytes
from dayahead.storage.home import Home


def address_of(home: Home) -> str | None:
    """Return the address at which this home's reports were last offered, if any."""
    try:
        return _file(home).read_text("ascii").strip() or None
    except (OSError, ValueError):
        return None


def remember_address(home: Home, address: str) -> None:
    """Store the address at which this home's reports are offered."""
    if address != address_of(home):
        write_bytes(_file(home), address.encode())


def _file(home: Home) -> Path:
    return home.root / "artifacts" / "served-at.txt"
