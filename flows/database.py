"""Where our Prefect server keeps its data.

A server migrates its database on start, after which an older Prefect cannot open it. So the user's own
is never given to ours unless they say so.
"""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from prefect.settings import get_current_settings

from dayahead.errors import InputError, StorageError
from dayahead.sources.registry import KEYS

DATABASE = "prefect.db"
URL_VARIABLES = ("PREFECT_SERVER_DATABASE_CONNECTION_URL", "PREFECT_API_DATABASE_CONNECTION_URL")
DRIVER_VARIABLES = ("PREFECT_SERVER_DATABASE_DRIVER", "PREFECT_API_DATABASE_DRIVER")
OUR_DEPLOYMENTS = "select id from deployment where entrypoint like 'dayahead.%'"
OUR_RUNS = """
    select 1 from flow_run join flow on flow.id = flow_id
    where flow.name in ('forecast', 'backfill') and parameters like '%"execution"%'
"""


def server_home() -> Path:
    """Return the folder in which our Prefect server keeps its data."""
    return get_current_settings().home if _user_set_home() else Path.home() / ".dayahead" / "prefect"


def make_server_home() -> Path:
    """Create the server's folder, check that it is writable, and return it."""
    home = server_home()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds Secret blocks
        if not os.access(home, os.W_OK):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        raise InputError(
            f"Prefect's server cannot keep its data in {home}: {error.strerror}. "
            "Set PREFECT_HOME to a folder that you can write to."
        ) from None
    return home


def whereabouts() -> str:
    """Return the words that tell a user where our server's data is."""
    if variable := _database_variable():
        return f"the database that {variable} names"
    return f"{server_home()}{', from PREFECT_HOME' * _user_set_home()}"


def server_environment() -> dict[str, str]:
    """Return the variables that point a server at our database.

    The user's other Prefect settings, such as a password, stay in force.
    """
    if _user_set_home():
        return {}
    home, profiles = server_home(), get_current_settings().profiles_path
    own = {"PREFECT_HOME": str(home)}
    if profiles and profiles.exists():
        own["PREFECT_PROFILES_PATH"] = str(profiles)
    if not _database_variable():
        own |= dict.fromkeys(URL_VARIABLES, f"sqlite+aiosqlite:///{home / DATABASE}")
    return own


def adopt_earlier_runs() -> str | None:
    """Copy the user's database if it holds runs of ours, and return a note for the user, if any."""
    own, theirs = server_home() / DATABASE, _configured_file()
    if _user_chose() or own.exists():
        return None
    if theirs is None:
        return (
            "The database in your Prefect settings is left alone. To use it, and see runs stored there, "
            f"set {URL_VARIABLES[0]}."
        )
    if not _holds_our_work(theirs):
        return None
    partial = own.with_suffix(".partial")
    try:
        partial.unlink(missing_ok=True)
        with closing(_read_only(theirs)) as source, closing(sqlite3.connect(partial)) as copy:
            source.backup(copy)
            _drop_other_schedules(copy)
        partial.replace(own)
    except (sqlite3.Error, OSError) as error:
        raise StorageError(
            f"Cannot copy {theirs} to {own}: {error}. Free some space, or set PREFECT_HOME to another folder."
        ) from None
    return f"Copied the runs, deployments and blocks of {theirs} to {own}. The original is unchanged."


def may_hold_block(name: str) -> bool:
    """Return whether a temporary server could have this block, without the wait for starting one."""
    own, path = server_home() / DATABASE, _configured_file()
    if not _user_chose() and (own.exists() or path is None):
        path = own
    if path is None:
        return True
    try:
        return _finds(path, "select 1 from block_document where name = ?", name)
    except sqlite3.Error:
        return path.exists()


def _user_set_home() -> bool:
    return bool(os.environ.get("PREFECT_HOME")) or get_current_settings().home != Path.home() / ".prefect"


def _database_variable() -> str | None:
    return next((name for name in (*URL_VARIABLES, *DRIVER_VARIABLES) if os.environ.get(name)), None)


def _user_chose() -> bool:
    return _user_set_home() or _database_variable() is not None


def _configured_file() -> Path | None:
    """Return the file of the database in Prefect's settings, or None if that is not SQLite."""
    url = get_current_settings().server.database.connection_url
    scheme, _, path = (url.get_secret_value() if url else "").partition(":///")
    return Path(path) if scheme.startswith("sqlite") else None


def _holds_our_work(path: Path) -> bool:
    try:
        return (
            _finds(path, OUR_RUNS)
            or _finds(path, OUR_DEPLOYMENTS)
            or any(may_hold_block(names.block) for names in KEYS.values())
        )
    except sqlite3.Error:
        return False


def _drop_other_schedules(copy: sqlite3.Connection) -> None:
    """Delete the schedules and scheduled runs of the user's other deployments from the copy.

    No worker of theirs looks here, so the runs would pile up as late and set off automations.
    """
    others = f"deployment_id not in ({OUR_DEPLOYMENTS})"
    copy.execute("pragma foreign_keys = on")
    with copy:
        copy.execute(f"delete from deployment_schedule where {others}")
        copy.execute(f"delete from flow_run where state_type = 'SCHEDULED' and {others}")


def _finds(path: Path, query: str, *values: str) -> bool:
    with closing(_read_only(path)) as database:
        return database.execute(query, values).fetchone() is not None


def _read_only(path: Path) -> sqlite3.Connection:
    # With no log beside it nobody has it open, and `immutable` keeps SQLite from leaving one there.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "mode=ro&immutable=1"
    return sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)
