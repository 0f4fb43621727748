"""One real server for all the tests that need no settings of their own."""

import pytest

import milkrun
from milkrun_service.rpc.local import local_server


@pytest.fixture(scope="session")
def server():
    """The server's address."""
    with local_server(workers=2) as address:
        yield address


@pytest.fixture(scope="session")
def client(server):
    with milkrun.Client(server) as connected:
        yield connected
