"""Keeps tests away from the user's Prefect and keys, and gives them one real server to share."""

import atexit
import os
import shutil
import tempfile

import pytest

OWN_VARIABLES = ("PREFECT_", "DAYAHEAD_HOME", "ISONE_", "PJM_API_KEY", "ENTSOE_API_KEY", "OPEN_METEO_API_KEY")
for name in [name for name in os.environ if name.startswith(OWN_VARIABLES)]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="dayahead-prefect-")
os.environ |= {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"}
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)


@pytest.fixture(scope="session")
def shared_prefect_server():
    """Start one Prefect server, which commands find as they would find `dayahead serve`."""
    from dayahead.flows.server import lasting_server
    from support.processes import Api

    with lasting_server(0) as url:
        yield Api(url)


@pytest.fixture(scope="session")
def server(shared_prefect_server):
    """Return the Prefect server. Tests of downloads override this name with `operator_server`."""
    return shared_prefect_server


@pytest.fixture
def operator_server(monkeypatch):
    """Start a loopback server that stands in for an operator, and shorten the waits between requests."""
    from support.loopback import Loopback

    monkeypatch.setenv("DAYAHEAD_HTTP_WAIT", "0")
    monkeypatch.setenv("DAYAHEAD_HTTP_RETRIES", "2")
    monkeypatch.setenv("DAYAHEAD_PJM_REQUESTS_PER_MINUTE", "600")
    monkeypatch.setenv("DAYAHEAD_ENERGY_CHARTS_REQUESTS_PER_MINUTE", "1000")
    with Loopback() as loopback:
        yield loopback


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Give all tests that need the Prefect server to one xdist worker."""
    for item in items:
        if "shared_prefect_server" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("server"))
