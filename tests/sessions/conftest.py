import pytest

from tests.sessions.stand import Stand


@pytest.fixture
def stand(tmp_path):
    made = Stand(tmp_path)
    yield made
    made.close()
