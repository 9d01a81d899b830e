"""The adviser's findings as text, which reads the same on a terminal and in a pipe."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from venue.config.values import format_duration
from venue.core.units import Units
from venue.lab.adviser.considerations import (
    Assumptions,
    Consideration,
    considerations,
    shortest_safe_ms,
)
from venue.lab.adviser.offline import MILLISECOND_NS
from venue.lab.adviser.sniping import Races
from venue.lab.adviser.study import Outcome, Study
from venue.lab.adviser.worst_case import ROUNDS
from venue.lab.flow.actions import Verb
from venue.text.columns import format_table

_BAR_CELLS = 18
_EIGHTHS = " ▏▎▍▌▋▊▉"
_MAX_NAMED_SYMBOLS = 6
_CORRECTIONS: dict[Verb, str] = {
    "cancel": "dropped, having been canceled",
    "add": "made up for those added",
}


def duration(duration_ns: int) -> str:
    """To three figures, or to the whole unit if that takes more."""
    unit, size_ns = ("s", 10**9) if duration_ns >= 10**9 else ("ms", MILLISECOND_NS)
    amount = duration_ns / size_ns
    return f"{amount:.0f}{unit}" if amount >= 100 else f"{Decimal(f'{amount:.3g}'):f}{unit}"


def percent(share: float | Fraction) -> str:
    return f"{Decimal(f'{100 * float(share):.3g}'):f}%"


def worst_case(resting: int, crossing: int, auction_ns: int, markets: int) -> str:
    text = (
        f"With {resting:,} resting and {crossing:,} crossing orders, the slowest of {ROUNDS} "
        f"auctions took\n{duration(auction_ns)} here, before its journal and reports."
    )
    if markets > 1:
        text += f"\nThe worst case is that {markets} markets, which share a thread, do so at once."
    return text


def verdicts(symbols: Sequence[str], interval_ms: int, assumed: Assumptions) -> str:
    """The six considerations, for markets that are alike in all that bears on them."""
    names = ", ".join(symbols[:_MAX_NAMED_SYMBOLS])
    if more := len(symbols[_MAX_NAMED_SYMBOLS:]):
        names += f" and {more} more"
    table = format_table(
        ["", "Consideration", "Takes", "Needs", "Verdict"],
        [
            [
                str(number),
                each.name,
                duration(each.takes_ns) if each.takes_ns else "-",
                duration(each.needs_ns) if each.takes_ns else "-",
                _verdict(each, interval_ms),
            ]
            for number, each in enumerate(considerations(assumed), 1)
        ],
        numeric=("Takes", "Needs"),
    )
    interval, safe_ms = format_duration(interval_ms), shortest_safe_ms(assumed)
    verdict = "long enough" if interval_ms >= safe_ms else "too short"
    lines = [
        f"{names}: an auction every {interval}\n\n{table}\n",
        f"Shortest safe interval: {format_duration(safe_ms)}. {interval} is {verdict}.",
    ]
    alone_ms = shortest_safe_ms(replace(assumed, round_trip_ns=0))
    if alone_ms <= interval_ms < safe_ms:
        lines.append(
            f"If no distant exchange must keep in step (--round-trip), "
            f"{format_duration(alone_ms)} is enough."
        )
    return "\n".join(lines)


def _verdict(consideration: Consideration, interval_ms: int) -> str:
    if not consideration.takes_ns:
        return "does not apply"
    interval_ns = interval_ms * MILLISECOND_NS
    holds = consideration.holds_at(interval_ms)
    if consideration.is_ratio:
        ratio = percent(consideration.takes_ns / interval_ns)
        return f"ok, ratio {ratio}" if holds else f"TOO SHORT, ratio {ratio}"
    gap = duration(abs(interval_ns - consideration.needs_ns))
    return f"ok, {gap} left" if holds else f"TOO SHORT by {gap}"


def sniping(results: Sequence[Races]) -> str:
    header = ["Interval", "Sniped", "Measured", "Predicted", "Sampling error"]
    rows = [
        [
            format_duration(races.interval_ms),
            f"{races.sniped:,}",
            percent(races.measured),
            percent(races.predicted),
            f"{races.sampling_error:.2%}",
        ]
        for races in results
    ]
    return (
        f"Sniping: {results[0].count:,} races on the engine for a stale quote, "
        f"by a trader {duration(results[0].margin_ns)} faster\n\n"
        f"{format_table(header, rows, numeric=header)}\n\n"
        "Predicted is margin / interval. In a continuous market it would be 100%."
    )


class _Figure(NamedTuple):
    size: float  # Only ever a bar's length.
    text: str


_NO_FIGURE = _Figure(0, "-")


def flow_study(name: str, symbol: str, study: Study, *, blocks: bool) -> str:
    """A table and a chart. Without `blocks`, the chart is ASCII."""
    measures: dict[str, Callable[[Outcome], _Figure]] = {
        "Volume": lambda outcome: _volume(outcome.volume, study.units),
        "With a trade": _share_with_trade,
        "IOC wait": lambda outcome: _wait(outcome.ioc_waits.median_ns),
        "Resting wait": lambda outcome: _wait(outcome.resting_waits.median_ns),
        "Spread": lambda outcome: _spread(outcome.mean_spread, study),
    }
    columns = {title: list(map(measure, study.outcomes)) for title, measure in measures.items()}
    intervals = [format_duration(outcome.interval_ms) for outcome in study.outcomes]
    header = ["Interval", "Auctions", *columns]
    rows = [
        [interval, f"{outcome.auctions:,}", *(figure.text for figure in figures)]
        for interval, outcome, *figures in zip(
            intervals, study.outcomes, *columns.values(), strict=True
        )
    ]
    notes = [
        "Waits are medians, to the first fill. Spread is the mean after an auction.",
        f"The file's own volume: {study.visible_shares:,} visible, {study.hidden_shares:,} hidden.",
        _own_spread(study),
        *(
            f"Orders {what} outside the file's levels: {study.corrections[verb]:,}."
            for verb, what in _CORRECTIONS.items()
            if study.corrections[verb]
        ),
        *(f"Rows left out because {why}: {count:,}." for why, count in study.left_out.items()),
    ]
    charts = [
        _chart(intervals, {title: columns[title] for title in pair}, blocks=blocks)
        for pair in (("Volume", "With a trade"), ("IOC wait", "Spread"))
    ]
    return "\n\n".join(
        [
            f"{name} as {symbol}: {study.rows:,} rows over {duration(study.span_ns)}",
            format_table(header, rows, numeric=header),
            "\n".join(notes),
            *charts,
        ]
    )


def _volume(lots: int, units: Units) -> _Figure:
    return _Figure(lots, f"{Decimal(units.quantity_text(lots)):,f}")


def _share_with_trade(outcome: Outcome) -> _Figure:
    if not outcome.auctions:
        return _NO_FIGURE
    share = outcome.auctions_with_trade / outcome.auctions
    return _Figure(share, percent(share))


def _wait(wait_ns: int | None) -> _Figure:
    return _NO_FIGURE if wait_ns is None else _Figure(wait_ns, duration(wait_ns))


def _spread(steps: Fraction | None, study: Study) -> _Figure:
    text = study.spread_text(steps)
    return _Figure(round(steps or 0), text) if text else _NO_FIGURE


def _own_spread(study: Study) -> str:
    if study.is_incomplete:
        return (
            "No spread is given, and volume is too low: the file lacks orders outside its levels."
        )
    source = "from its order-book file" if study.has_orderbook else "rebuilt from its rows"
    return f"The file's own spread: {study.spread_text(study.own_spread) or 'none'}, {source}."


def _chart(intervals: list[str], columns: dict[str, list[_Figure]], *, blocks: bool) -> str:
    """Bar charts side by side, each from zero to its own largest figure."""
    header, cells = [""], [intervals]
    for title, figures in columns.items():
        largest = max(figure.size for figure in figures) or 1
        header.append(title.ljust(_BAR_CELLS + 14))
        cells.append([f"{_bar(size / largest, blocks)} {text}" for size, text in figures])
    return format_table(header, zip(*cells, strict=True), numeric=[""])


def _bar(share: float, blocks: bool) -> str:
    whole, eighths = divmod(round(share * _BAR_CELLS * 8), 8)
    return ("█" * whole + _EIGHTHS[eighths]).rstrip() or "▏" if blocks else "#" * whole or "|"
