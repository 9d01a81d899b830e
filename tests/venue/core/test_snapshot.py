"""What the random runs do not reach: the largest amounts, and data that is no snapshot."""

import msgspec
import pytest
from msgspec.structs import replace

from tests.venue.core.harness import Venue, buy, cancel, close, market
from venue.core import snapshot
from venue.core.commands import Command
from venue.core.engine import Engine
from venue.core.units import STEPS_PER_TICK, Units


def test_the_largest_amounts_stay_exact():
    units = Units("0.000001", "0.000001")
    top, most = units.price("1000000000"), units.quantity("1000000000000")
    bids = [replace(buy(str(name), "1@1"), price=top, quantity=most) for name in range(20)]
    ask = replace(bids[0], client_id="s", side="sell", price=top - STEPS_PER_TICK)
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(bids[0]), type=Command) == bids[0]
    coin = market(
        tick_size="0.000001", lot_size="0.000001", price_rule="average", shortfall="ration"
    )
    venue = Venue(coin, *bids, ask, buy("peg", "1", type="peg"), close())
    assert (venue.events[-1].price, venue.events[-1].quantity) == (
        "999999999.9999995",
        "1000000000000",
    )

    restored = Engine(snapshot.load(snapshot.dump(venue.state)))
    assert restored.state.markets["ACME"].publication.bids.levels() == [(top, 20 * most)]
    (too_late,) = restored.apply(cancel("s"))
    assert units.value_text(too_late.order.notional) == "999999999999999500000.000000"


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-1], lambda data: data.replace(b"ACME", b'"   ')]
)
def test_damaged_data_is_a_decode_error(damage):
    with pytest.raises(msgspec.DecodeError):
        snapshot.load(damage(snapshot.dump(Venue(buy("a", "1@10")).state)))
