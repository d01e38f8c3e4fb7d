"""Keys in Secret blocks, and downloads that a command makes before its flow."""

from collections import Counter
from datetime import date

import pytest

from support.loopback import Loopback, page
from support.made_up_ieso import publish_ieso_load
from support.processes import call

KEY = "made-up-key-4567"


@pytest.fixture
def block(server):
    from prefect.blocks.system import Secret

    from dayahead.flows.server import connected

    with connected(server.url):
        saved = Secret(value=KEY).save("pjm-api-key")
    yield
    server.delete(f"/block_documents/{saved}")


@pytest.mark.parametrize(("env", "sent"), [({}, KEY), ({"PJM_API_KEY": "from-env"}, "from-env")])
def test_clean_takes_a_key_from_the_environment_or_else_a_block(server, block, tmp_path, env, sent):
    with Loopback(otherwise=page(401)) as pjm:
        words = ("clean", "pjm", "--mirror", pjm.url, "--target", "load")
        call(*words, home=tmp_path, env=env | {"DAYAHEAD_PJM_REQUESTS_PER_MINUTE": "6000"}, status=2)
    assert {request.headers.get("ocp-apim-subscription-key") for request in pjm.requests} == {sent}


def test_a_first_run_asks_for_nothing_twice(server, tmp_path, monkeypatch):
    from dayahead.flows import server as servers

    # As if there were no server, but with no wait for a temporary one.
    connected = servers.connected
    monkeypatch.setattr(servers, "running_server", lambda: None)
    monkeypatch.setattr(servers, "connected", lambda _: connected(server.url))
    with Loopback() as operator:
        publish_ieso_load(operator, date(2024, 6, 1))
        words = ("forecast", "ieso", "--day", "2024-06-02", "--mirror", operator.url, "--weather", "off")
        call(*words, "--models", "naive-day", "--target", "load", "--workers", 1, home=tmp_path)
    assert "download ieso load" in server.task_runs(server.newest_flow_run())
    assert set(Counter(operator.names).values()) == {1}
