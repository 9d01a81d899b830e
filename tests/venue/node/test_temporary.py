import pytest

from sessions.client import FixClient
from tests.support.venue import market, session
from venue.errors import VenueError
from venue.node.temporary import temporary_venue


def test_a_venue_that_dies_is_named_as_the_cause_and_its_files_go():
    folders = []

    def lose_the_venue():
        settings = {"markets": [market()], "sessions": [session("BROKER1")]}
        with temporary_venue(settings) as (config, process):
            folders.append(config.path.parent)
            with FixClient(str(config.listen), "BROKER1") as client:
                process.kill()
                client.sync()

    with pytest.raises(VenueError, match="the temporary venue was killed by signal 9"):
        lose_the_venue()
    assert [folder.exists() for folder in folders] == [False]
