"""What a new user starts from: the files of `venue init`, and the examples in config/."""

import shutil
from pathlib import Path

import pytest
import quickfix
from click.testing import CliRunner

from sessions.client import FixClient
from tests.support.stock import now
from tests.support.venue import TIMEOUT_S, wait_until
from venue.cli.main import cli
from venue.node.process import VenueProcess

EXAMPLES = Path(__file__).parents[3] / "config"


def init(folder):
    return CliRunner().invoke(cli, ["init", str(folder)])


def set_port(path, port):
    """The one change that these tests make, since the usual port may be taken."""
    text = path.read_text()
    assert "9878" in text
    path.write_text(text.replace("9878", str(port)))


class Broker(quickfix.Application):
    def __init__(self):
        super().__init__()
        self.reports = []

    def _ignore(self, *_):
        pass

    onCreate = onLogon = onLogout = toAdmin = toApp = fromAdmin = _ignore

    def fromApp(self, message, _):
        self.reports.append((message.getField(11), message.getField(39)))


def test_a_stock_initiator_trades_with_the_starter_settings(tmp_path, monkeypatch):
    assert init(tmp_path).exit_code == 0
    monkeypatch.chdir(tmp_path)
    set_port(tmp_path / "venue.yaml", 0)
    with VenueProcess("run", "venue.yaml") as venue, FixClient(venue.address, "BROKER2") as seller:
        set_port(tmp_path / "broker.cfg", venue.address.rpartition(":")[2])
        settings, broker = quickfix.SessionSettings("broker.cfg"), Broker()
        stores, logs = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
        initiator = quickfix.SocketInitiator(broker, stores, settings, logs)

        def poll_until(condition, what):
            wait_until(lambda: initiator.poll() is not None and condition(), what)

        try:
            poll_until(initiator.isLoggedOn, "a logon")
            order = quickfix.Message()
            order.getHeader().setField(35, "D")
            fields = {11: "a", 55: "ACME", 54: "1", 60: now(), 40: "2", 38: "5", 44: "10"}
            for tag, value in fields.items():
                order.setField(tag, value)
            quickfix.Session.sendToTarget(order, quickfix.SessionID("FIX.4.4", "BROKER1", "VENUE"))
            seller.sell("ACME", 5, "10")
            poll_until(lambda: len(broker.reports) == 2, "a fill")
        finally:
            initiator.stop(True)
    assert broker.reports == [("a", "0"), ("a", "2")]


@pytest.mark.parametrize("name", ["venue.yaml", "broker.cfg"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    result = init(tmp_path)
    assert (result.exit_code, result.stdout) == (1, "")
    assert f"{name} already exists" in result.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


@pytest.mark.parametrize(
    ("example", "symbol", "quantity", "bid", "ask", "price"),
    [
        ("equities", "ACME", "100", "10.01", "10.00", "10.005"),
        ("futures", "IDX-DEC", "2", "5001.00", "4990.25", "5000.00"),
        ("crypto", "BTC-USD", "0.00000003", "60000.03", "60000.00", "60000.015"),
    ],
)
def test_each_example_trades_by_its_design(tmp_path, example, symbol, quantity, bid, ask, price):
    config = Path(shutil.copy(EXAMPLES / f"{example}.yaml", tmp_path))
    set_port(config, 0)
    with (
        VenueProcess("run", config) as venue,
        FixClient(venue.address, "BROKER1", timeout_s=TIMEOUT_S) as buyer,
        FixClient(venue.address, "BROKER2", timeout_s=TIMEOUT_S) as seller,
    ):
        buyer.buy(symbol, quantity, bid)
        seller.sell(symbol, quantity, ask)
        fill = buyer.expect("ExecutionReport", OrdStatus="Filled")
    assert (fill["LastPx"], fill["LastQty"]) == (price, quantity)
