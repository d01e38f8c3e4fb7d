"""Offers the reports while `serve` runs, and keeps the links to them in Prefect's artifacts right."""

import contextlib
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import ArtifactUpdate
from prefect.client.schemas.filters import ArtifactFilter, ArtifactFilterKey
from prefect.client.schemas.sorting import ArtifactSort

from dayahead.core.market import Market
from dayahead.errors import StorageError
from dayahead.flows.database import make_server_home, server_home
from dayahead.flows.server import is_listening
from dayahead.storage.atomic import write_bytes
from dayahead.storage.home import Home
from dayahead.storage.keys import digest
from dayahead.storage.site_address import address_of, remember_address
from dayahead.tasks.links import linked, report_named_in

RELINKED = 200  # of the newest reports; the most that Prefect gives at once
OWN_ADDRESS = re.compile(r"http://127\.0\.0\.1:(\d{1,5})")


@contextlib.contextmanager
def offering(
    home: Home, markets: Mapping[str, Market], served: Sequence[str], port: int, prefect_ui: str
) -> Iterator[str]:
    """Serve the reports, and yield the site's address.

    The site takes the port that it had before if that is free, or else `port`, or else any.
    """
    from dayahead.reporting.site.server import Site

    before = OWN_ADDRESS.fullmatch(address_of(home) or "")
    for choice in (int(before[1]) if before else port, port, 0):
        with contextlib.suppress(OSError, OverflowError):
            site = Site(choice, home, markets, served, prefect_ui, _guest, _guests)
            break
    make_server_home()
    with site.running():
        remember_address(home, site.url)
        write_bytes(_announcement(home), site.url.encode())
        guests = list(_guests().values())
        for guest in guests:
            join_site(guest)
        try:
            _relink([home, *guests])
        except Exception as error:  # old links are not worth the day's forecasts
            print(
                f"Warning: older reports' links were not updated ({type(error).__name__}).", file=sys.stderr
            )
        try:
            yield site.url
        finally:
            _announcement(home).unlink(missing_ok=True)


def join_site(home: Home) -> None:
    """Have a running `serve` offer this home's reports too, unless one does already."""
    label, sites = _label(home), _live_sites()
    if not sites or label in sites:
        return
    with contextlib.suppress(StorageError):  # a link is not worth a run
        if _guest(label) is None:
            write_bytes(_guest_list() / label, bytes(home.root))
        remember_address(home, f"{min(sites.values())}/homes/{label}")


def _relink(homes: Sequence[Home]) -> None:
    """Update the links of runs that were made before any `serve`, or while it had another port."""
    reports = ArtifactFilter(key=ArtifactFilterKey(like_="-report"))
    with get_client(sync_client=True) as client:
        newest = client.read_artifacts(
            artifact_filter=reports, sort=ArtifactSort.UPDATED_DESC, limit=RELINKED
        )
        for artifact in reversed(newest):
            text = str(artifact.data)
            for home in homes:
                report = report_named_in(text, home)
                if report and (relinked := linked(home, report, text)) != text:
                    client.update_artifact(artifact.id, ArtifactUpdate(data=relinked))


def _guest(label: str) -> Home | None:
    try:
        root = Path(os.fsdecode((_guest_list() / label).read_bytes()))
    except OSError:
        return None
    return Home(root) if root.is_dir() else None


def _guests() -> dict[str, Home]:
    return {file.name: guest for file in _guest_list().glob("[0-9a-f]*") if (guest := _guest(file.name))}


def _guest_list() -> Path:
    return server_home() / "dayahead-homes"


def _live_sites() -> dict[str, str]:
    """Return the address of each running `serve`, by the label of its home."""
    sites = {}
    for file in server_home().glob("dayahead-reports-*.url"):
        with contextlib.suppress(OSError, ValueError):
            if is_listening(url := file.read_text()):
                sites[file.stem.rpartition("-")[2]] = url
    return sites


def _announcement(home: Home) -> Path:
    return server_home() / f"dayahead-reports-{_label(home)}.url"


def _label(home: Home) -> str:
    return digest(str(home.root))
