import pytest

from dayahead.sources.operators.energy_charts import connector as energy_charts
from dayahead.sources.operators.entsoe import connector as entsoe
from support.loopback import Loopback


@pytest.fixture
def service(monkeypatch):
    """A server that also stands for both real addresses."""
    monkeypatch.setenv("DAYAHEAD_HTTP_WAIT", "0")
    monkeypatch.setenv("DAYAHEAD_HTTP_RETRIES", "1")
    monkeypatch.setenv("DAYAHEAD_ENERGY_CHARTS_REQUESTS_PER_MINUTE", "1000")
    with Loopback() as loopback:
        for connector in (entsoe, energy_charts):
            monkeypatch.setattr(connector, "ROOT", loopback.url)
        yield loopback
