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
def server():
    """Commands find it as they would find `dayahead serve`."""
    from dayahead.flows.server import lasting_server
    from support.processes import Api

    with lasting_server(0) as url:
        yield Api(url)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Under xdist, one worker takes all that need the server."""
    for item in items:
        if "server" in item.fixturenames and {"flows", "release"} & set(item.path.parts):
            item.add_marker(pytest.mark.xdist_group("server"))
