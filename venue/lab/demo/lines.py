"""The demo in plain lines: its addresses, an auction, and the summary."""

import shlex
import sys
from decimal import Decimal
from functools import cache
from pathlib import Path
from shutil import which

from venue.config.values import format_duration
from venue.lab.demo.auctions import Auction
from venue.lab.demo.simulation import GUEST, Simulation, Update
from venue.lab.demo.sweeps import Sweep, Sweeps
from venue.text.columns import format_table


def amount(number: Decimal) -> str:
    return f"{number:,f}"


@cache
def program() -> str:
    """What to type for `venue`. After `make demo` it is not on the PATH."""
    name = sys.argv[0]
    return shlex.quote(name) if Path(name).name == "venue" and not which("venue") else "venue"


def addresses(simulation: Simulation) -> dict[str, str]:
    sandbox = simulation.sandbox
    return {
        "Console": f"{sandbox.console_url}  operator token {sandbox.token}",
        "Join in": f"{program()} client --address {sandbox.address} --comp-id {GUEST}",
    }


def outcome(auction: Auction) -> str:
    if auction.price is None:
        return "no trade"
    return f"{amount(auction.quantity)} at {auction.price:f}"


def swept(sweep: Sweep) -> str:
    if not sweep.filled:
        return f"missed {amount(sweep.shortfall)}"
    return f"{'bought' if sweep.side == 'buy' else 'sold'} {amount(sweep.quantity)}"


def update_line(update: Update) -> str:
    if isinstance(update, str):
        return update
    return _sweep_line(update) if isinstance(update, Sweep) else _auction_line(update)


def _sweep_line(sweep: Sweep) -> str:
    fills = [f"{amount(each.quantity)} at {each.price:f} on {each.market}" for each in sweep.filled]
    details = f" ({', '.join(fills)}), rebate {amount(sweep.surplus)}" if fills else ""
    short = f", {amount(sweep.shortfall)} short" if fills and sweep.shortfall else ""
    return f"{'':14}sweep    {swept(sweep)}{details}{short}"


def _auction_line(auction: Auction) -> str:
    bid, ask = (f"{side[0].price:f}" if side else "none" for side in (auction.bids, auction.asks))
    return f"{auction.time}  {auction.symbol:8} {outcome(auction):22} top bid {bid}, ask {ask}"


def summary(simulation: Simulation, elapsed_s: float) -> str:
    auctions = sum(history.auctions for history in simulation.histories.values())
    requests = sum(broker.requests for broker in simulation.brokers)
    return "\n\n".join(
        [
            f"Summary: {auctions:,} auctions and {requests:,} FIX requests in {elapsed_s:.1f}s.",
            _markets(simulation),
            broker_table(simulation),
            *_late_changes(simulation),
            *([_sweep_totals(simulation.sweeps)] if simulation.sweeps else []),
            _reconciliation(simulation),
        ]
    )


def _markets(simulation: Simulation) -> str:
    header = ["Market", "Price rule", "Interval", "Auctions", "With a trade", "Volume", "Last"]
    rows = []
    for market in simulation.markets:
        history = simulation.histories[market.symbol]
        rows.append(
            [
                market.symbol,
                market.price_rule,
                format_duration(market.interval_ms),
                f"{history.auctions:,}",
                f"{history.auctions_with_trade:,}",
                amount(history.volume),
                f"{history.prints[0].price:f}" if history.prints else "-",
            ]
        )
    return format_table(header, rows, numeric=header[2:])


def broker_table(simulation: Simulation) -> str:
    header = ["Broker", "Style", "Version", "Requests", "Fills", "Rejects"]
    header += ["Rebates"] if simulation.sweeps else []
    rows = [
        [
            broker.client.comp_id,
            broker.style.name,
            broker.client.version.name,
            *(f"{count:,}" for count in (broker.requests, broker.fills, broker.rejects)),
            f"{broker.rebates:,.4f}",
        ][: len(header)]
        for broker in simulation.brokers
    ]
    return format_table(header, rows, numeric=header[3:])


def _late_changes(simulation: Simulation) -> list[str]:
    late = sum(broker.late_changes for broker in simulation.brokers)
    note = f"Rejects that were only a cancel or a replace that came after the fill: {late:,}."
    return [note] if late else []


def _sweep_totals(sweeps: Sweeps) -> str:
    return (
        f"Sweeps: {sweeps.count:,}, of which {sweeps.short_count:,} fell short. "
        f"Bought away: {amount(sweeps.bought)}. Sold away: {amount(sweeps.sold)}.\n"
        f"Their surplus of {amount(sweeps.surplus)} went to the filled orders as rebates."
    )


def _reconciliation(simulation: Simulation) -> str:
    """Compare the brokers' private fills with the public prints."""
    differences = []
    for symbol, history in simulation.histories.items():
        bought = sum((broker.bought[symbol] for broker in simulation.brokers), Decimal(0))
        sold = sum((broker.sold[symbol] for broker in simulation.brokers), Decimal(0))
        if simulation.sweeps:
            # What the venue bought away, the away markets sold.
            bought, sold = bought + simulation.sweeps.sold, sold + simulation.sweeps.bought
        if not bought == sold == history.volume:
            differences.append(
                f"{symbol}: of {amount(history.volume)} printed, the demo's own traders bought "
                f"{amount(bought)} and sold {amount(sold)}."
            )
    scope = "With the away markets" if simulation.sweeps else "In each market"
    return "\n".join(differences) or f"{scope}, bought = sold = the volume of the prints."
