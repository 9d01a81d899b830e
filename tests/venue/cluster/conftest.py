import inspect
import itertools

import pytest
import uvloop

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


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Runs this folder's `async def` tests."""
    test = pyfuncitem.obj
    if not inspect.iscoroutinefunction(test):
        return None
    uvloop.run(
        test(**{name: pyfuncitem.funcargs[name] for name in inspect.signature(test).parameters})
    )
    return True
