"""One writer at a time, whatever happens to its connection."""

import asyncio

import pytest

from tests.venue.cluster.support import Relay, journal_on
from tests.venue.journal.days import everything
from venue.cluster.journal import DeposedError
from venue.journal.interface import JournalError


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


async def test_a_claim_fences_off_the_earlier_writer_for_good(nats, stream):
    async with journal_on(nats, stream, claim=True) as old:
        await old.append(1, b"one")
        await old.confirm()
        async with journal_on(nats, stream, claim=True) as new:
            for attempt in (old.confirm, old.release, lambda: old.append(2, b"stale")):
                with pytest.raises(DeposedError):
                    await attempt()
            await new.append(2, b"two")
            with pytest.raises(DeposedError):
                await old.append(2, b"two")
            assert await everything(new) == [(1, b"one"), (2, b"two")]


async def test_a_claim_fails_if_anything_was_written_since_the_claimant_looked(nats, stream):
    async with journal_on(nats, stream, claim=True) as leader, journal_on(nats, stream) as late:
        stale = await late.tail()
        await leader.append(1, b"one")
        assert not await late.claim(stale)
        await leader.append(2, b"two")


async def test_of_claims_made_at_once_one_wins(nats, stream):
    async with journal_on(nats, stream) as one, journal_on(nats, stream) as other:
        for _ in range(10):
            tail = await one.tail()
            assert sorted(await asyncio.gather(one.claim(tail), other.claim(tail))) == [False, True]


@pytest.mark.parametrize("arrives", [True, False], ids=["answer lost", "record lost"])
async def test_an_unknown_outcome_ends_with_the_record_stored_once(nats, stream, arrives):
    with Relay(nats) as relay:
        async with journal_on(relay, stream, claim=True) as journal:
            relay.cut_at, relay.deliver = b"in doubt", arrives
            await journal.append(1, b"in doubt")
            await journal.append(2, b"next")
            assert relay.cuts == 1
            assert await everything(journal) == [(1, b"in doubt"), (2, b"next")]
            assert (await journal.tail()).sequence == 3


@pytest.mark.parametrize(
    ("cut_at", "arrives", "records"),
    [(b"first part", True, 0), (b"last part", False, 0), (b"last part", True, 1)],
)
async def test_a_writer_that_stops_in_mid_append_still_releases(
    nats, stream, cut_at, arrives, records
):
    with Relay(nats) as relay:
        async with journal_on(relay, stream, claim=True) as old, journal_on(nats, stream) as new:
            relay.cut_at, relay.deliver, relay.stay_down = cut_at, arrives, True
            writing = asyncio.create_task(old.append(1, b"first part" + bytes(5000) + b"last part"))
            await until(lambda: relay.cuts)
            while (await new.tail()).sequence < 2 + records:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            writing.cancel()
            await asyncio.wait([writing])
            relay.is_down = False
            await old.release("heir")

            tail = await new.tail()
            assert (tail.message.successor, tail.records) == ("heir", records)
            assert await new.claim(tail)
            assert not await old.has_successor()
            await new.append(records + 1, b"next")
            assert await old.has_successor()
            assert (await everything(old))[records:] == [(records + 1, b"next")]


@pytest.mark.parametrize("cut_at", [b"first part", b"last part"])
async def test_a_record_cut_short_by_a_takeover_never_existed(nats, stream, cut_at):
    with Relay(nats) as relay:
        async with journal_on(relay, stream, claim=True) as old:
            await old.append(1, b"one")
            relay.cut_at, relay.stay_down = cut_at, True
            writing = asyncio.create_task(old.append(2, b"first part" + bytes(9000) + b"last part"))
            await until(lambda: relay.cuts)
            async with journal_on(nats, stream, claim=True) as new:
                assert await everything(new) == [(1, b"one")]
                await new.append(2, b"two")
                await new.append(3, b"three")
                relay.is_down = False
                with pytest.raises(DeposedError):
                    await writing
    async with journal_on(nats, stream) as reader:
        assert await everything(reader, 3) == [(3, b"three")]
        assert await everything(reader, 2) == [(2, b"two"), (3, b"three")]


async def test_a_reader_gives_up_on_a_server_that_stays_away(nats, stream):
    with Relay(nats) as relay:
        async with journal_on(relay, stream) as journal:
            journal.stream.patience_seconds = 0.2
            relay.go_down()
            with pytest.raises(JournalError, match=f"stream {stream} is unavailable"):
                await everything(journal)


async def test_a_stranger_s_message_is_named(nats, stream):
    async with journal_on(nats, stream) as journal:
        await journal.link.request(journal.stream.subject, b"hello")
        with pytest.raises(JournalError, match="message 1 is no part of a journal"):
            await everything(journal)


@pytest.mark.parametrize("batches", [True, False])
async def test_a_missing_message_is_damage_and_not_the_end(nats, stream, batches):
    async with journal_on(nats, f"{stream}-other") as other:
        jetstream = (await other.link.client()).jetstream()
        settings = {"subjects": [f"{stream}.journal"], "discard": "new", "allow_direct": batches}
        await jetstream.add_stream(name=stream, **settings)
        async with journal_on(nats, stream, claim=True) as journal:
            for position in range(1, 51):
                await journal.append(position, b"record")
            await jetstream.delete_msg(stream, 20)
            with pytest.raises(JournalError, match="is damaged: message 20 is missing"):
                await everything(journal)
