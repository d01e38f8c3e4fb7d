"""Proxies, a user's own Prefect, other systems, and libraries that are absent or have changed."""

import os
import sqlite3
import subprocess
import sys
from datetime import UTC, date, datetime
from pathlib import Path
from unittest import mock

import pytest
from prefect.settings import temporary_settings

from dayahead.errors import DayaheadError, InputError
from dayahead.flows import database, server
from dayahead.models.compiled import import_model
from dayahead.pipeline.drivers import workers
from dayahead.storage.export import write_output
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.tasks import proxy
from support.helpers import made_up_frame, made_up_market
from support.loopback import Loopback
from support.processes import run

PROXY, LOCAL = "http://proxy.example:3128", "127.0.0.1,localhost,::1"


@pytest.mark.parametrize(
    ("before", "exempt"),
    [
        ({}, None),
        ({"HTTP_PROXY": PROXY}, LOCAL),
        ({"all_proxy": PROXY, "NO_PROXY": ".corp.example, db"}, f".corp.example,db,{LOCAL}"),
        ({"HTTP_PROXY": PROXY, "no_proxy": "db"}, f"db,{LOCAL}"),
        ({"HTTP_PROXY": PROXY, "NO_PROXY": "*", "no_proxy": "*"}, "*"),
    ],
)
def test_loopback_joins_what_the_user_exempts_from_a_proxy(before, exempt):
    with mock.patch.dict(os.environ, before, clear=True):
        proxy.exempt_loopback()
        proxy.exempt_loopback()
        assert (os.environ.get("no_proxy"), os.environ.get("NO_PROXY")) == (exempt, exempt)


def test_the_systems_proxy_on_macos_or_windows_stays_in_force(monkeypatch):
    monkeypatch.setattr(proxy, "getproxies", lambda: proxy.getproxies_environment() or {"https": PROXY})
    with mock.patch.dict(os.environ, clear=True):
        proxy.exempt_loopback()
        assert proxy.getproxies() == {"https": PROXY, "no": LOCAL}


def test_a_profile_is_named_with_its_own_remedy(tmp_path):
    with Loopback() as stopped:
        profiles = tmp_path / ".prefect" / "profiles.toml"
    profiles.parent.mkdir()
    profiles.write_text(f'active = "work"\n[profiles.work]\nPREFECT_API_URL = "{stopped.url}/api"\n')
    env = {"HOME": str(tmp_path), "PREFECT_HOME": None}
    _, err = run("forecast", "--models", "naive-day", "--workers", 1, home=tmp_path, env=env, status=1)
    assert f"{stopped.url}, from the Prefect profile 'work' in {profiles}" in err
    assert "PREFECT_PROFILE" in err and "unset" not in err


def test_a_server_is_named_with_its_setting_and_without_its_password(tmp_path, monkeypatch):
    url = "https://me:secret@prefect.example/api"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prefect.toml").write_text(f'[api]\nurl = "{url}"\n')
    with temporary_settings({"PREFECT_API_URL": url}):
        assert server.in_use(url).endswith(f"at https://prefect.example, from {tmp_path / 'prefect.toml'}.")
        monkeypatch.setenv("PREFECT_API_URL", url)
        assert server.in_use(url).endswith("from PREFECT_API_URL.")


@pytest.fixture
def users_database(tmp_path, monkeypatch):
    """Open, as under a running server, so that its newest rows are only in its log."""
    path = tmp_path / ".prefect" / "prefect.db"
    path.parent.mkdir()
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("PREFECT_HOME")
    theirs = sqlite3.connect(path, isolation_level=None)
    theirs.executescript("""
        pragma journal_mode = wal;
        create table flow as select 1 id, 'forecast' name;
        create table flow_run as select 1 flow_id, '{}' parameters, '' state_type, 1 deployment_id;
        create table deployment as select 1 id, 'theirs.py:forecast' entrypoint;
        create table deployment_schedule (deployment_id);
        create table block_document (name);
    """)
    with temporary_settings({"PREFECT_HOME": path.parent, database.URL_VARIABLES[0]: f"sqlite:///{path}"}):
        database.make_server_home()
        yield theirs
    theirs.close()


def test_a_database_is_copied_once_and_only_if_it_holds_work_of_ours(users_database, tmp_path):
    assert database.adopt_earlier_runs() is None
    assert list(tmp_path.glob(".dayahead/prefect/*")) == []
    users_database.execute("insert into block_document values ('entsoe-api-key')")
    assert database.may_hold_block("entsoe-api-key") and not database.may_hold_block("pjm-api-key")
    assert "Copied" in database.adopt_earlier_runs()
    users_database.execute("delete from block_document")
    assert database.adopt_earlier_runs() is None
    assert database.may_hold_block("entsoe-api-key")


def test_a_database_server_is_used_only_if_the_environment_names_it(users_database, monkeypatch):
    variable, url = database.URL_VARIABLES[0], "postgresql+asyncpg://db.example/prefect"
    with temporary_settings({variable: url}):
        assert database.server_environment()[variable].endswith("/.dayahead/prefect/prefect.db")
        assert "left alone" in database.adopt_earlier_runs()
        monkeypatch.setenv(variable, url)
        assert variable not in database.server_environment() and variable in database.whereabouts()


def test_a_flush_that_prefect_no_longer_has_does_not_fail_a_run(monkeypatch):
    from prefect.logging.handlers import APILogWorker

    monkeypatch.setitem(sys.modules, "prefect.events.worker", None)
    with Loopback() as api, mock.patch.object(APILogWorker, "drain_all") as drain, server.connected(api.url):
        pass
    drain.assert_called_once()


def test_a_csv_that_is_held_open_costs_no_forecast(tmp_path, monkeypatch):
    def as_on_windows(partial, path):
        if path.name == "latest.csv":
            raise PermissionError(13, "Access is denied")
        partial.rename(path)

    record, results = Record(Home(tmp_path), made_up_market()), made_up_frame(days=1).assign(target="load")
    with monkeypatch.context() as windows:
        windows.setattr(Path, "replace", as_on_windows)
        windows.setattr("dayahead.storage.atomic.RETRY_SECONDS", (0, 0))
        assert record.add(date(2023, 1, 1), results, datetime.now(UTC)).is_file()
        with pytest.raises(DayaheadError, match="open in another program"):
            write_output(results, str(tmp_path / "latest.csv"))
    spare = record.spare_csv.read_text()
    assert str(record.spare_csv) in record.csv_warning()
    record.add(date(2023, 1, 1), results, datetime.now(UTC))
    assert (record.csv_warning(), (record.folder / "latest.csv").read_text()) == (None, spare)


def test_macos_forks_no_workers_and_windows_shields_the_server_from_ctrl_c(monkeypatch):
    with (
        mock.patch("multiprocessing.forkserver.ensure_running") as fork,
        mock.patch("sys.platform", "darwin"),
    ):
        workers.import_ahead([])
    assert not fork.called and workers.ONE_THREAD["VECLIB_MAXIMUM_THREADS"] == "1"
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    with mock.patch("sys.platform", "win32"):
        assert server._apart_from_ctrl_c() == {"creationflags": 512}


def test_a_model_says_that_it_needs_numba(tmp_path, monkeypatch):
    (tmp_path / "needs_numba.py").write_text("import numba")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(InputError, match="lear needs the package numba"):
        import_model("lear", "needs_numba")


def test_kernels_are_kept_under_the_home_if_numba_has_no_folder(tmp_path):
    env = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": None}
    _, err = run("forecast", "--models", "lear", "--output", "a.txt", home=tmp_path, env=env, status=2)
    assert "--output" in err  # which is checked once the model has loaded
    assert list(tmp_path.glob("artifacts/cache/kernels/lear*"))
