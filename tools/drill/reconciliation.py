"""What the brokers saw, held against the journal."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from fix import tags
from fix.fields import Fields, parse
from tools.drill.brokers import TIMEOUT_S, Broker, Brokers
from tools.drill.history import Auction, Fill, History
from venue.records.location import reading

# What differs between a report and the same report sent again.
_DELIVERY_TAGS = frozenset({"9", "10", "34", "43", "52", "97", "122"})
_NOT_AN_EXECUTION = "0"  # The ExecID of a status report.
_RETRY_S = 0.2

Item = TypeVar("Item")


@dataclass
class Reconciliation:
    history: History
    problems: list[str]  # Empty if all is well.

    def __str__(self) -> str:
        history = self.history
        requests = sum(map(len, history.requests.values()))
        reports = sum(map(len, history.reports.values()))
        return (
            f"{requests:,} requests, {reports:,} reports and {history.fills.total():,} fills "
            f"in {len(history.trades):,} auctions, over {history.replica.position:,} records"
        )


def reconcile(path: Path, brokers: Brokers, partition: str | None = None) -> Reconciliation:
    """`path` is a data folder or a config. Call `stop_trading` first, and leave the venue running.

    It waits until the brokers have as many reports as the journal, or for a time-out.
    """
    history, seen = asyncio.run(_wait_until_level(path, partition, brokers))
    return Reconciliation(history, list(compare(history, brokers.by_name, seen)))


async def _wait_until_level(
    path: Path, partition: str | None, brokers: Brokers
) -> tuple[History, dict[str, list[Fields]]]:
    history = History()
    seen: dict[str, list[Fields]] = {name: [] for name in brokers.by_name}
    async with reading(path, partition) as journal:
        await history.catch_up(journal)
        deadline = time.monotonic() + TIMEOUT_S
        while True:
            # The brokers first, so that whatever they have seen is in the history.
            for name, broker in brokers.by_name.items():
                seen[name] += map(parse, broker.received[len(seen[name]) :])
            await history.catch_up(journal)
            level = all(
                len(_first_deliveries(broker, seen[name])) >= len(history.reports[name])
                for name, broker in brokers.by_name.items()
            )
            if level or time.monotonic() > deadline:
                return history, seen
            await asyncio.sleep(_RETRY_S)


def compare(
    history: History, brokers: Mapping[str, Broker], seen: Mapping[str, list[Fields]]
) -> Iterator[str]:
    executions: dict[str, list[Fields]] = {}
    for name, broker in brokers.items():
        if broker.rejects:
            yield f"{name}: {len(broker.rejects)} session faults, first {broker.rejects[0]!r}"
        if broker.config.role == "market_data":
            yield from _check_prints(history, name, seen[name])
            continue
        reports = _first_deliveries(broker, seen[name])
        yield from _check_reports(name, history.reports[name], reports)
        executions[name] = [one for one in reports if _execution_id(one) != _NOT_AN_EXECUTION]
        if broker.flow is not None:
            sent = Counter(broker.flow.requested) - Counter(broker.flow.too_old)
            yield from differences(f"{name}: requests", sent, history.requests[name])
            yield from _check_orders(history, name, executions[name])

    traders = [name for name, broker in brokers.items() if broker.flow is not None]
    yield from _check_fills(history, (one for name in traders for one in executions[name]))
    for name, broker in brokers.items():
        if broker.config.role == "drop_copy":
            owners = [one for one in traders if brokers[one].config.firm == broker.config.firm]
            originals = _execution_ids(one for owner in owners for one in executions[owner])
            yield from differences(f"{name}: copies", originals, _execution_ids(executions[name]))


def _first_deliveries(broker: Broker, reports: list[Fields]) -> list[Fields]:
    """Only after a reset or a renumbering may a report come again, marked PossResend."""
    if not (broker.resets or broker.renumbered):
        return reports
    known: set[str] = set()
    firsts = []
    for report in reports:
        if report.get(tags.POSS_RESEND) != "Y" or _execution_id(report) not in known:
            known.add(_execution_id(report))
            firsts.append(report)
    return firsts


def _check_reports(name: str, journalled: list[str], reports: list[Fields]) -> Iterator[str]:
    """Each one once, in order, and field for field."""
    expected = [_content(parse(report)) for report in journalled]
    found = [_content(report) for report in reports]
    if expected != found:
        wrong = list(differences(f"{name}: reports", Counter(expected), Counter(found)))
        yield from wrong or [f"{name}: reports came out of order"]


def _check_orders(history: History, name: str, executions: list[Fields]) -> Iterator[str]:
    """A broker's own books, kept from its reports alone, match the venue's."""
    ids = _execution_ids(executions)
    yield from differences(f"{name}: ExecIDs", Counter(set(ids)), ids)
    filled: defaultdict[str, Decimal] = defaultdict(Decimal)
    leaves: dict[str, Decimal] = {}
    for report in executions:
        order_id = report[tags.ORDER_ID]
        filled[order_id] += Decimal(report.get(tags.LAST_QTY, 0)) * (-1 if _is_bust(report) else 1)
        leaves[order_id] = Decimal(report[tags.LEAVES_QTY])
        if filled[order_id] != Decimal(report[tags.CUM_QTY]):
            yield f"{name}: the fills of {order_id} do not add up to its CumQty"
            return
    state = history.replica.engine.state
    resting = Counter(
        (order.order_id, Decimal(state.markets[order.symbol].units.quantity_text(order.leaves)))
        for order in state.accounts[name].open.values()
    )
    believed = Counter(item for item in leaves.items() if item[1])
    yield from differences(f"{name}: open orders", resting, believed)


def _check_fills(history: History, executions: Iterable[Fields]) -> Iterator[str]:
    fills: Counter[Fill] = Counter()
    net_bought: defaultdict[Auction, Decimal] = defaultdict(Decimal)
    by_id: dict[str, Fill] = {}
    busted: Counter[Fill | None] = Counter()
    for report in executions:
        if _is_bust(report):
            busted[by_id.get(report[tags.EXEC_REF_ID])] += 1
        elif quantity := Decimal(report.get(tags.LAST_QTY, 0)):
            auction = report[tags.SYMBOL], report[tags.TRANSACT_TIME]
            fill = auction, report[tags.ORDER_ID], Decimal(report[tags.LAST_PX]), quantity
            by_id[_execution_id(report)] = fill
            fills[fill] += 1
            net_bought[auction] += quantity if report[tags.SIDE] == "1" else -quantity
    yield from differences("fills", history.fills, fills)
    undone = Counter[Fill | None](one for one in history.fills if one[0] in history.busted)
    yield from differences("busted fills", undone, busted)
    uneven = [one for one, net in net_bought.items() if net != history.bought_away.get(one)]
    if uneven:
        yield f"bought does not equal sold in {len(uneven)} auctions, first {uneven[0]}"


def _check_prints(history: History, name: str, messages: list[Fields]) -> Iterator[str]:
    """A feed may miss an auction, but it never shows one that a crash undid."""
    prints = [one for one in messages if one.get(tags.MD_ENTRY_TYPE) == "2"]
    for one in prints:
        auction = one[tags.SYMBOL], f"{one['272']}-{one['273']}"
        held = history.trades.get(auction)
        shown = one[tags.MD_ENTRY_PX], one[tags.MD_ENTRY_SIZE]
        if held is None or (held.price, held.quantity) != shown:
            yield f"{name}: the print of {auction} is not in the journal"
            return
    if history.trades and not prints:
        yield f"{name}: saw no print"


def differences(what: str, expected: Counter[Item], found: Counter[Item]) -> Iterator[str]:
    if lost := expected - found:
        yield f"{what}: {lost.total()} lost, first {next(iter(lost))!r}"
    if extra := found - expected:
        yield f"{what}: {extra.total()} doubled or unknown, first {next(iter(extra))!r}"


def _content(report: Fields) -> str:
    return "|".join(f"{tag}={report[tag]}" for tag in sorted(report.keys() - _DELIVERY_TAGS))


def _is_bust(report: Fields) -> bool:
    return tags.EXEC_REF_ID in report


def _execution_id(report: Fields) -> str:
    return report.get(tags.EXEC_ID, _NOT_AN_EXECUTION)


def _execution_ids(reports: Iterable[Fields]) -> Counter[str]:
    return Counter(map(_execution_id, reports))
