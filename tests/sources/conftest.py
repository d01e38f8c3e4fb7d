import pytest

from support.loopback import Loopback


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("DAYAHEAD_HTTP_WAIT", "0")
    monkeypatch.setenv("DAYAHEAD_HTTP_RETRIES", "2")
    monkeypatch.setenv("DAYAHEAD_PJM_REQUESTS_PER_MINUTE", "600")
    monkeypatch.setenv("DAYAHEAD_ENERGY_CHARTS_REQUESTS_PER_MINUTE", "1000")
    with Loopback() as loopback:
        yield loopback
