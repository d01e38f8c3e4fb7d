"""Where Prefect's settings got the address of their server."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from prefect.context import get_settings_context
from prefect.settings import PREFECT_API_URL, get_current_settings

VARIABLE = "PREFECT_API_URL"
FILES = (".env", "prefect.toml", "pyproject.toml")  # of the working folder, in Prefect's order


def api_origin() -> tuple[str, str]:
    """The setting in force, and how to be rid of it."""
    url, profile = get_current_settings().api.url or "", get_settings_context().profile
    if os.environ.get(VARIABLE):
        return VARIABLE, f"unset {VARIABLE}"
    for file in map(Path, FILES):
        if file.is_file() and url in file.read_text("utf-8", errors="replace"):
            return str(file.resolve()), "remove the address from that file"
    if profile.settings.get(PREFECT_API_URL):
        return (
            f"the Prefect profile {profile.name!r} in {get_current_settings().profiles_path}",
            "set PREFECT_PROFILE to a profile without a server, such as ephemeral",
        )
    return "Prefect's settings", f"remove {VARIABLE} where `prefect config view` shows it"


def shown(url: str, with_path: bool = False) -> str:
    """Without a password."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path * with_path}"
