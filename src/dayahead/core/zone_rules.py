"""Makes Python take its time zone rules from the system or the `tzdata` package, whichever is newer.

Left alone, `zoneinfo` prefers the system's files however old they are, and a run is then an hour out wherever
a clock's rules have changed since. pandas and pyarrow's conversions both go through `zoneinfo`. Arrow's own
compute functions always read the system's files, so this package never gives them a zone other than UTC.
"""

import os
import re
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

import tzdata

SEARCH_PATH = "PYTHONTZPATH"
VERSION_FILES = ("tzdata.zi", "+VERSION")  # on Linux, on macOS


def use_newest_rules() -> None:
    """Put the `tzdata` package first on the search path, unless the system's rules are at least as new.

    The choice goes into the environment. Child processes inherit it, and `--help` need not import `zoneinfo`.
    """
    folders = _search_path()
    if _release(folders) >= tzdata.IANA_VERSION:
        return
    folders.insert(0, str(Path(tzdata.__file__).absolute().with_name("zoneinfo")))
    os.environ[SEARCH_PATH] = os.pathsep.join(folders)
    if zoneinfo := sys.modules.get("zoneinfo"):
        zoneinfo.reset_tzpath(folders)
        zoneinfo.ZoneInfo.clear_cache()
    # A notebook may have used a zone before it imported this package. pandas keeps each zone's clock changes
    # by name, and reads them through the pure Python class, which has a cache of its own.
    if pure_python := sys.modules.get("zoneinfo._zoneinfo"):
        pure_python.ZoneInfo.clear_cache()
    getattr(sys.modules.get("pandas._libs.tslibs.timezones"), "dst_cache", {}).clear()


def rules_in_use() -> str:
    """Return the release of the time zone database that this process reads, such as "2026f"."""
    return _release(_search_path()) or tzdata.IANA_VERSION


def _search_path() -> list[str]:
    if zoneinfo := sys.modules.get("zoneinfo"):
        return list(zoneinfo.TZPATH)
    text = os.environ.get(SEARCH_PATH, sysconfig.get_config_var("TZPATH") or "")
    return [folder for folder in text.split(os.pathsep) if Path(folder).is_absolute()]


def _release(folders: list[str]) -> str:
    """Return the release in the first folder that exists, or "" if it does not say. Releases sort as text."""
    folder = next((Path(folder) for folder in folders if Path(folder).is_dir()), None)
    for name in VERSION_FILES:
        with suppress(OSError):
            if folder and (found := re.search(rb"\d{4}[a-z]+", _first_line(folder / name))):
                return found[0].decode()
    return ""


def _first_line(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.readline()
