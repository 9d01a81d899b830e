"""Commands in, events out. The same commands always give the same events."""

from collections.abc import Callable
from typing import Any

from venue.core import (
    auction,
    busts,
    changes,
    commands,
    configuration,
    endings,
    entry,
    operations,
    sweeps,
)
from venue.core.events import Event
from venue.core.state import State


def _close_auction(state: State, command: commands.CloseAuction) -> list[Event]:
    overdue = sweeps.settle_pending(state, state.markets[command.symbol])
    return overdue + auction.close_auction(state, command)


def _for_the_record(_state: State, _command: commands.Command) -> list[Event]:
    return []


_HANDLERS: dict[type, Callable[[State, Any], list[Event]]] = {
    commands.NewOrder: entry.new_order,
    commands.InvalidOrder: entry.invalid_order,
    commands.Cancel: changes.change,
    commands.Replace: changes.change,
    commands.InvalidChange: changes.change,
    commands.MassCancel: changes.mass_cancel,
    commands.CloseAuction: _close_auction,
    commands.SweepFill: sweeps.sweep_fill,
    commands.SweepEnded: sweeps.sweep_ended,
    commands.SweepTimeout: sweeps.sweep_timeout,
    commands.Disconnect: operations.disconnect,
    commands.ExpireOrders: operations.expire_orders,
    commands.SetPhase: operations.set_phase,
    commands.EndDay: operations.end_day,
    commands.Restart: operations.restart,
    commands.SetHalted: operations.set_halted,
    commands.SetKilled: operations.set_killed,
    commands.OperatorCancel: operations.operator_cancel,
    commands.SetReference: operations.set_reference,
    commands.BustAuction: busts.bust,
    commands.DisconnectSession: _for_the_record,
    commands.SetSequenceNumbers: _for_the_record,
    commands.ReportEndings: endings.report_slice,
    commands.SetRules: configuration.set_rules,
    commands.Configure: configuration.configure,
}


class Engine:
    """Starts under version 1 of the rules, with no markets or sessions until a Configure."""

    def __init__(self, state: State | None = None) -> None:
        self.state = state or State()

    def apply(self, command: commands.Command) -> list[Event]:
        """A command must name a configured session, and the venue's own a configured market."""
        state = self.state
        state.previous_ms, state.time_ms = state.time_ms, command.time_ms
        return _HANDLERS[type(command)](state, command)
