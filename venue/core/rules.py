"""Every difference between the versions of the rules. No other code asks for a version's number.

A journal replays under the rules that it was written with, so a released version never changes. A
change of outcome needs a new version, with a switch here that is off in all before it.
"""

from typing import NamedTuple


class UnknownRulesError(ValueError):
    """A later release has written the journal."""


class Rules(NamedTuple):
    version: int
    # Leftover lots go to firms, and only then to their orders.
    rounds_by_firm: bool = False
    # An order with a minimum counts only when it trades, and lowering one costs it its batch.
    hides_minimums: bool = False
    # A market order's limit sets no price, and stays under the market's highest price.
    ignores_collars: bool = False
    # The reference price is a print moved into the prices that clear, or a newly configured one.
    guards_reference: bool = False
    # A firm that causes a volatility extension and withdraws cannot soon cause another.
    bars_false_halts: bool = False
    # A sell is worth at least the last published best bid.
    values_sells_at_bid: bool = False
    # When many orders end together, later commands report them.
    reports_in_slices: bool = False
    # Sweep ids are short, and an auction that passes an unrouted sweep's quote is flagged.
    checks_routing: bool = False
    # An order says on whose behalf it was sent.
    records_clients: bool = False


_FIRST = Rules(1)
_FAIR_PLAY = Rules(
    2,
    rounds_by_firm=True,
    hides_minimums=True,
    ignores_collars=True,
    guards_reference=True,
    bars_false_halts=True,
    values_sells_at_bid=True,
    reports_in_slices=True,
    checks_routing=True,
    records_clients=True,
)

VERSIONS = {rules.version: rules for rules in (_FIRST, _FAIR_PLAY)}
LATEST = VERSIONS[max(VERSIONS)]


def rules_of(version: int) -> Rules:
    if version not in VERSIONS:
        raise UnknownRulesError(
            f"it follows version {version} of the auction rules, and this release knows them up "
            f"to version {LATEST.version}"
        )
    return VERSIONS[version]
