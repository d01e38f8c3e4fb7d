"""The links from a report's artifact to the report, which `serve` offers."""

import re
from pathlib import Path

from dayahead.reporting.site.files import NAME, report_path
from dayahead.storage.home import Home
from dayahead.storage.site_address import address_of

LABEL = "Open the report"
EARLIER_LINKS = re.compile(rf"\A\*\*\[{LABEL}\][^\n]*\n\n")


def linked(home: Home, report: Path, markdown: str) -> str:
    """Return Markdown with the links to a report in front, in place of any that it had.

    If the home has never been served, the Markdown is unchanged.
    """
    if (address := address_of(home)) is None:
        return markdown
    links = f"**[{LABEL}]({address}/{report_path(report)})** · [All markets]({address}/)"
    return f"{links}\n\n{EARLIER_LINKS.sub('', markdown)}"


def report_named_in(markdown: str, home: Home) -> Path | None:
    """Return the report of this home that an artifact names, even if its path was wrapped at spaces."""
    folder = re.escape("".join(str(home.runs).split()))
    found = re.search(
        rf"Report:{folder}[/\\]({NAME})[/\\]({NAME})[/\\]report\.html", "".join(markdown.split())
    )
    return home.runs / found[1] / found[2] / "report.html" if found else None
