"""The adviser's findings as JSON. Prices and quantities are decimal strings; times are integers."""

from collections.abc import Sequence

from venue.lab.adviser.considerations import Assumptions, considerations, shortest_safe_ms
from venue.lab.adviser.sniping import Races
from venue.lab.adviser.study import Study

Json = dict[str, object]


def verdicts(symbols: Sequence[str], interval_ms: int, assumed: Assumptions) -> list[Json]:
    """One for each market."""
    safe_ms = shortest_safe_ms(assumed)
    verdict = {
        "interval_ms": interval_ms,
        "shortest_safe_ms": safe_ms,
        "long_enough": interval_ms >= safe_ms,
        "considerations": [
            {
                "name": each.name,
                "takes_ns": each.takes_ns,
                "needs_ns": each.needs_ns,
                "holds": each.holds_at(interval_ms),
            }
            for each in considerations(assumed)
        ],
    }
    return [{"symbol": symbol, **verdict} for symbol in symbols]


def sniping(results: Sequence[Races]) -> list[Json]:
    return [
        {
            "interval_ms": races.interval_ms,
            "races": races.count,
            "sniped": races.sniped,
            "measured": races.measured,
            "predicted": races.predicted,
            "sampling_error": races.sampling_error,
        }
        for races in results
    ]


def flow_study(name: str, symbol: str, study: Study) -> Json:
    return {
        "file": name,
        "symbol": symbol,
        "rows": study.rows,
        "span_ns": study.span_ns,
        "own_visible_volume": str(study.visible_shares),
        "own_hidden_volume": str(study.hidden_shares),
        "own_spread": study.spread_text(study.own_spread),
        "rows_left_out": dict(study.left_out),
        "orders_dropped": study.corrections["cancel"],
        "orders_added": study.corrections["add"],
        "intervals": [
            {
                "interval_ms": outcome.interval_ms,
                "auctions": outcome.auctions,
                "auctions_with_trade": outcome.auctions_with_trade,
                "volume": study.units.quantity_text(outcome.volume),
                "ioc_wait_ns": outcome.ioc_waits.median_ns,
                "resting_wait_ns": outcome.resting_waits.median_ns,
                "spread": study.spread_text(outcome.mean_spread),
            }
            for outcome in study.outcomes
        ],
    }
