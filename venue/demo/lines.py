"""The demo in plain lines: its addresses, an auction, and the summary."""

from decimal import Decimal

from venue.cli.columns import format_table
from venue.config.values import format_duration
from venue.demo.floor import Floor
from venue.demo.stage import GUEST, Stage
from venue.demo.tape import Auction


def amount(number: Decimal) -> str:
    return f"{number:,f}"


def addresses(stage: Stage) -> dict[str, str]:
    return {
        "Console": f"{stage.process.console_url}  operator token {stage.token}",
        "Join in": f"venue client --address {stage.config.listen} --comp-id {GUEST}",
    }


def outcome(auction: Auction) -> str:
    if auction.price is None:
        return "no trade"
    return f"{amount(auction.quantity)} at {auction.price:f}"


def auction_line(auction: Auction) -> str:
    bid, ask = (f"{side[0].price:f}" if side else "none" for side in (auction.bids, auction.asks))
    return f"{auction.time}  {auction.symbol:8} {outcome(auction):22} top bid {bid}, ask {ask}"


def summary(floor: Floor, elapsed_s: float) -> str:
    auctions = sum(tape.auctions for tape in floor.tapes.values())
    requests = sum(broker.requests for broker in floor.brokers)
    return "\n\n".join(
        [
            f"Summary: {auctions:,} auctions and {requests:,} FIX requests in {elapsed_s:.1f}s.",
            _markets(floor),
            broker_table(floor),
            _reconciliation(floor),
        ]
    )


def _markets(floor: Floor) -> str:
    header = ["Market", "Price rule", "Interval", "Auctions", "With a trade", "Volume", "Last"]
    rows = []
    for market in floor.stage.config.markets:
        tape = floor.tapes[market.symbol]
        rows.append(
            [
                market.symbol,
                market.price_rule,
                format_duration(market.interval_ms),
                f"{tape.auctions:,}",
                f"{tape.auctions_with_trade:,}",
                amount(tape.volume),
                f"{tape.prints[0].price:f}" if tape.prints else "-",
            ]
        )
    return format_table(header, rows, numeric=header[2:])


def broker_table(floor: Floor) -> str:
    header = ["Broker", "Style", "Version", "Requests", "Fills", "Rejects"]
    rows = [
        [
            broker.client.comp_id,
            broker.style.name,
            broker.client.version.name,
            *(f"{count:,}" for count in (broker.requests, broker.fills, broker.rejects)),
        ]
        for broker in floor.brokers
    ]
    return format_table(header, rows, numeric=header[3:])


def _reconciliation(floor: Floor) -> str:
    """Compare the brokers' private fills with the public prints."""
    differences = []
    for symbol, tape in floor.tapes.items():
        bought = sum((broker.bought[symbol] for broker in floor.brokers), Decimal(0))
        sold = sum((broker.sold[symbol] for broker in floor.brokers), Decimal(0))
        if not bought == sold == tape.volume:
            differences.append(
                f"{symbol}: of {amount(tape.volume)} printed, these brokers bought "
                f"{amount(bought)} and sold {amount(sold)}."
            )
    return "\n".join(differences) or "In each market, bought = sold = the volume of the prints."
