"""What an entry commits to, and how.

The commitment is the root of a small tree. It has a leaf for the auction's terms, and one for each
firm that had anything happen. A firm's leaf joins two hashes: of its `Part`, which the export shows
to everyone, and of its salted `Identities`, which only that firm sees. So the orders that a broker
finds its own are the very ones from which anyone recomputes the auction.

These structures are hashed as compact JSON. To change one would change every log.
"""

from collections.abc import Iterable
from hashlib import sha256
from typing import Literal

import msgspec
from msgspec import Struct

from venue.core.clearing import Shortfall
from venue.core.order import OrderType, TimeInForce
from venue.core.pricing import PriceRule
from venue.proofs.tlog import merkle

MIN_LEAVES = 16  # Filler hides from a firm how many others took part.

Kind = Literal[
    "carried",  # It rests from the day before.
    "accepted",
    "replaced",
    "withdrawn",  # It has left the book, in a mass ending whose report is yet to come.
    "canceled",
    "expired",
    "filled",
    "busted",
]
AwayQuote = tuple[str, int, int]  # A market, a price in steps and a quantity in lots.

encode = msgspec.json.Encoder().encode


class Change(Struct, array_like=True, gc=False, forbid_unknown_fields=True):
    """What happened to an order, and how it stood afterwards. Amounts are decimal text."""

    kind: Kind
    order: int  # Counts the firm's orders in this market and day. 0 if the book stays as it is.
    buying: bool
    type: OrderType
    time_in_force: TimeInForce
    expire_ms: int
    price: str
    minimum: str
    batch: int  # 0 at the close: such an order joins the batch of its one auction.
    leaves: str
    traded: str = ""
    rebate: str = ""

    @property
    def terms(self) -> tuple[object, ...]:
        """What only a replace can alter."""
        kind = self.buying, self.type, self.time_in_force, self.expire_ms
        return *kind, self.price, self.minimum, self.batch


class Identity(Struct, array_like=True, gc=False, forbid_unknown_fields=True):
    """The report that told of a change. A carried or withdrawn order has no ExecID."""

    execution_id: str
    order_id: str
    client_id: str
    first_id: str  # What the lottery knows the order by, if that is not `client_id`.


class Part(Struct, forbid_unknown_fields=True):
    """One firm's changes since the market's last entry, in order."""

    pseudonym: str
    sequence: int  # Counts the firm's parts, so that it can tell if one is kept from it.
    changes: list[Change]


class Identities(Struct, forbid_unknown_fields=True):
    salt: bytes
    firm: str
    reports: list[Identity]  # One for each change.


class Terms(Struct, forbid_unknown_fields=True):
    """All that decides an auction, apart from its orders and the lottery."""

    salt: bytes
    interval_ms: int
    tick_size: str
    lot_size: str
    price_rule: PriceRule
    reference_price: int | None  # In steps.
    batch: int
    away_bids: list[AwayQuote]
    away_asks: list[AwayQuote]
    away_is_stale: bool
    shortfall: Shortfall | None
    swept: list[AwayQuote]


def digest(encoded: bytes | memoryview) -> bytes:
    return sha256(encoded).digest()


def firm_leaf(part_digest: bytes, identities_digest: bytes) -> bytes:
    return merkle.leaf_hash(b"firm" + part_digest + identities_digest)


def all_leaves(terms: Terms, firm_leaves: Iterable[bytes]) -> list[bytes]:
    """With filler up to a power of two, and sorted, so that a leaf's place says nothing."""
    leaves = [merkle.leaf_hash(b"terms" + encode(terms)), *firm_leaves]
    count = max(MIN_LEAVES, 1 << (len(leaves) - 1).bit_length())
    filler = (b"filler" + terms.salt + number.to_bytes(4) for number in range(len(leaves), count))
    return sorted([*leaves, *map(merkle.leaf_hash, filler)])


def commit(leaves: list[bytes]) -> bytes:
    return merkle.root(merkle.subtrees_of(leaves), len(leaves))


class Opening(Struct, forbid_unknown_fields=True):
    """Shows a firm its part of a commitment."""

    part: Part
    identities: Identities
    index: int
    path: list[bytes]

    def opens(self, commitment: bytes) -> bool:
        leaf = firm_leaf(digest(encode(self.part)), digest(encode(self.identities)))
        return merkle.is_included(leaf, self.index, 1 << len(self.path), self.path, commitment)


class ProvedAuction(Struct, omit_defaults=True, forbid_unknown_fields=True):
    """An entry with its proof, as c2sp.org/tlog-proof has it, and a firm's part of it."""

    proof: str
    opening: Opening | None = None
