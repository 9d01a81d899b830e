"""A journal and an archive of format 2, which every later release must open."""

from typing import get_args

from tests.support.journal import commands_in, recovered, verified
from venue.core.commands import Command

HEAD = "2bc52326b237fffad010df61a22bc5d0a1831faf335b60f207855a28621cf9d3"


def test_it_recovers_from_its_opening_state_and_verifies_across_the_archive(copy_of):
    data_dir = copy_of("format_2")
    replica = recovered(data_dir)
    assert replica.head.hex() == verified(data_dir).head == HEAD
    resting = replica.engine.state.markets["ACME"].orders()
    leaves = {(one.on_behalf_of, one.client_id): one.leaves for one in resting}
    assert leaves == {("", "a"): 30, ("", "b2"): 30, ("FUND", "a"): 10}


def test_it_holds_every_kind_of_command(copy_of):
    assert set(map(type, commands_in(copy_of("format_2")))) == set(get_args(Command))
