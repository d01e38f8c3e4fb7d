import pytest


@pytest.fixture
def server(operator_server):
    return operator_server
