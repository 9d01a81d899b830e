import itertools

import pytest

from tests.support.journal import run_async_test
from tools.failover.servers import nats_servers

_numbers = itertools.count(1)


@pytest.fixture(scope="session")
def nats(tmp_path_factory):
    """One server, whose small max_payload splits even modest records."""
    with nats_servers(tmp_path_factory.mktemp("nats"), 1, "max_payload: 4096") as (server,):
        yield server


@pytest.fixture
def stream():
    return f"test-{next(_numbers)}"


pytest_pyfunc_call = pytest.hookimpl(tryfirst=True)(run_async_test)
