"""A venue's log with its witnesses, all on one machine: for the demo, benchmarks and tests."""

import asyncio
import secrets
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

from venue.config import VenueConfig
from venue.config.verifier_key import VerifierKey
from venue.node.process import START_TIMEOUT_SECONDS, VenueProcess
from venue.node.temporary import ANY_PORT
from venue.proofs.tlog.keys import create_key
from venue.proofs.tlog.policy import Policy
from venue.records.proofs.evidence import check_fix_logs
from venue.records.proofs.orders_file import check_orders, export_day
from venue.records.proofs.public_log import PublicLog
from venue.runtime import control
from venue.runtime.logs import log_folder

WITNESSES, QUORUM = 4, 3

_SETTLE_SECONDS = 5


class WitnessProcess(VenueProcess):
    """`venue witness`, with a new key in the folder. Its `address` is a URL."""

    def __init__(
        self, folder: Path, name: str, logs: Iterable[VerifierKey], listen: str = ANY_PORT
    ) -> None:
        path = folder / f"{name}.key"
        self.key = create_key(name, path).verifier.of_witness()
        super().__init__("witness", path, f"--listen={listen}", *(f"--log={log}" for log in logs))

    def wait_until_ready(self, timeout_s: float = START_TIMEOUT_SECONDS) -> Self:
        self.address = self.wait_for_line(r"^ready: witness on ([^\s,]+)", timeout_s)[1]
        return self


class Witnessed:
    """`settings` go into the venue's config, which needs a console, and `environment` with it."""

    def __init__(
        self, folder: Path, log: VerifierKey, witnesses: list[WitnessProcess], firms: Iterable[str]
    ) -> None:
        self.witnesses = witnesses
        self.policy = Policy.of(log, [witness.key for witness in witnesses], QUORUM)
        self.tokens = {firm: secrets.token_hex(16) for firm in firms}
        variables = {firm: f"PROOFS_TOKEN_{number}" for number, firm in enumerate(self.tokens)}
        self.environment = {variables[firm]: token for firm, token in self.tokens.items()}
        self.settings = {
            "proofs": {
                "key": str(folder / "venue.key"),
                "witnesses": [{"key": str(one.key), "url": one.address} for one in witnesses],
                "quorum": QUORUM,
                "firms": [{"name": firm, "token_env": name} for firm, name in variables.items()],
            }
        }
        self._folder = folder

    def line(self, config: VenueConfig) -> str:
        """How far the log has got."""
        status = control.ask(config.data_dir, "status")["proofs"]
        progress = f"{status['entries']:,} auctions signed, {status['final']:,} final"
        return f"Log: {progress} ({QUORUM} of {WITNESSES} witnesses)"

    def closing_lines(self, config: VenueConfig, console_url: str) -> Iterator[str]:
        """Run each check. The venue must still be running, and its traders must have stopped."""
        session = next(one for one in config.sessions if one.firm in self.tokens)
        messages = log_folder(config.data_dir) / f"{session.comp_id}.fix.log"
        orders, evidence = self._folder / "orders.jsonl", self._folder / "evidence.jsonl"
        deadline = time.monotonic() + _SETTLE_SECONDS
        with PublicLog(console_url, self.policy) as log:
            while True:  # The last reports take a moment to be logged, and to be final.
                with evidence.open("wb") as file:
                    token = self.tokens[session.firm]
                    findings = check_fix_logs([messages], log, self.policy, token, file)
                is_settled = not findings.faults and not findings.counts["unlogged"]
                if is_settled or time.monotonic() > deadline:
                    break
                time.sleep(0.5)
            yield f"{session.comp_id} checks its own FIX log (venue proofs check):"
            yield findings.as_text()
            with orders.open("wb") as file:
                asyncio.run(export_day(config, None, file, unfinished=True))
            yield "Anyone works the auctions out again (venue proofs export, recompute):"
            yield check_orders([orders], log, self.policy).as_text()


@contextmanager
def witnessed(firms: Iterable[str] = ()) -> Iterator[Witnessed]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="venue-proofs-")))
        log = create_key("venue.example/log", folder / "venue.key").verifier
        witnesses = [
            WitnessProcess(folder, f"witness{n + 1}.example", [log]) for n in range(WITNESSES)
        ]
        for witness in witnesses:
            stack.callback(witness.launch().stop)
        yield Witnessed(folder, log, [witness.wait_until_ready() for witness in witnesses], firms)
