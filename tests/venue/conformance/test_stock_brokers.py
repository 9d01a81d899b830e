"""Unchanged QuickFIX initiators, with the stock dictionaries, in every version.

Leaving a broker's block fails the test if its engine rejected anything.
"""

from datetime import UTC, datetime
from itertools import count

import pytest

from tests.support.dictionaries import FILES
from tests.support.stock import now
from tests.support.venue import RunningVenue, market, run_command, session
from venue.gateway.echo import MAX_ECHO_BYTES

LATER_VERSIONS = ["FIX.4.4", "FIX.5.0SP2"]
ROLES = {"A": "order_entry", "B": "order_entry", "FEED": "market_data"}
PARTIES = [(453, 2), (448, "DESK"), (447, "D"), (452, 1), (802, 1), (523, "LDN"), (803, 25)]
PARTIES += [(448, "ME"), (447, "D"), (452, 11)]

every_version = pytest.mark.parametrize("version", FILES)
symbols = (f"S{number}" for number in count())
names = (f"o{number}" for number in count())


def noon_zone():
    """Where it is about midday, so that no test meets the end of a day."""
    return f"Etc/GMT{datetime.now(UTC).hour - 12:+}"


def schedule(**times):
    return {"time_zone": noon_zone(), "days": "mon,tue,wed,thu,fri,sat,sun", **times}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    sessions = [
        session(f"{name}-{version}", role, fix_version=version)
        for version in FILES
        for name, role in ROLES.items()
    ]
    sessions += [session(f"COPY-{each}", "drop_copy", fix_version=each, firm="F") for each in FILES]
    sessions += [session("TRADER", fix_version="FIX.5.0SP2", firm="F")]
    sessions += [
        session(f"WARY-{each}", fix_version=each, cancel_on_disconnect=True) for each in FILES
    ]
    markets = [market(f"S{number}") for number in range(150)]
    with RunningVenue(tmp_path_factory.mktemp("venue"), markets=markets, sessions=sessions) as run:
        yield run
    verified = run_command("verify", run.data_dir)
    assert verified.returncode == 0, verified.stdout + verified.stderr


@pytest.fixture
def symbol():
    return next(symbols)


def order(symbol, side, quantity, price, *more):
    name = next(names)
    terms = [(11, name), (21, 1), (55, symbol), (54, side), (60, now()), (38, quantity), (40, 2)]
    return name, [*terms, (44, price), *more]


def place(broker, *terms, outcome="0"):
    name, fields = order(*terms)
    broker.send("D", fields)
    return broker.expect("8", {11: name, 150: outcome})


def change(broker, msg_type, report, *more):
    name = next(names)
    same = [(tag, report[tag]) for tag in ("55", "54")]
    broker.send(msg_type, [(11, name), (41, report["11"]), *same, (60, now()), *more])
    return name


def fill_of(broker, report):
    return broker.expect("8", {37: report["37"]}, where=lambda message: "31" in message)


def subscribe(feed, request_id, wanted, *, update_type=0):
    terms = [(262, request_id), (263, 1), (264, 0), (265, update_type), (267, 3)]
    entry_types = [(269, code) for code in "012"]
    feed.send("V", [*terms, *entry_types, (146, len(wanted)), *((55, each) for each in wanted)])


@every_version
def test_an_order_from_entry_to_its_end(venue, version, symbol):
    with venue.stock(f"A-{version}") as buyer, venue.stock(f"B-{version}") as seller:
        bid = place(buyer, symbol, 1, 100, "10.01", (1, "A=1"), (59, 6), (126, "20990101-00:00:00"))
        ask = place(seller, symbol, 5, 40, "10.01", (59, 3), (110, 10))
        assert (fill_of(buyer, bid)["151"], fill_of(seller, ask)["39"]) == ("60", "2")

        less = change(buyer, "G", bid, (21, 1), (38, 70), (40, 2), (44, "10.01"))
        replaced = buyer.expect("8", {11: less, 150: 5, 151: 30, 1: "A=1"})
        buyer.send("H", [(11, less), (55, symbol), (54, 1)])
        buyer.expect("8", {11: less, 17: 0, 39: 1})
        buyer.send("H", [(11, "never"), (55, symbol), (54, 1)])
        buyer.expect("8", {11: "never", 39: 8, 103: 5})
        buyer.expect("8", {11: change(buyer, "F", replaced, (38, 70)), 150: 4, 14: 40})
        seller.expect("9", {11: change(seller, "F", ask, (38, 40)), 102: 0, 39: 2})

        place(buyer, symbol, 1, 1, "10.001", outcome="8")
        subscribe(buyer, "not on this session", [symbol])
        buyer.expect("j", {372: "V", 380: 3})
        buyer.send("D", [(11, "no side"), (21, 1), (55, symbol), (60, now()), (40, 2)])
        buyer.expect("3", {371: 54, 373: 1})
        too_long = place(buyer, symbol, 1, 1, 1, (1, "x" * MAX_ECHO_BYTES), outcome="8")
        assert f"{MAX_ECHO_BYTES} bytes" in too_long["58"]
        buyer.send("D", [(11, "x" * 129), *order(symbol, 1, 1, 1)[1][1:]])
        assert "128 characters" in buyer.expect("j", {372: "D"})["58"]


@every_version
def test_what_does_not_change_how_an_order_trades_is_let_through(venue, version, symbol):
    more = [(15, "USD"), (18, "1"), (58, "a=b"), (100, "XNYS"), (114, "N"), (167, "CS")]
    more += [(22, 4), (48, "US0000000000"), (354, 3), (355, "a\x01b"), (7001, "ours")]
    more += [(78, 2), (79, "one"), (80, 60), (79, "two"), (80, 40)]
    more += [(47, "A"), (109, "client")] if version == "FIX.4.2" else [(528, "A"), *PARTIES]
    with venue.stock(f"A-{version}") as broker:
        accepted = place(broker, symbol, 1, 100, "10", (50, "desk"), *more)
    echoed = [(int(tag), value) for tag, value in accepted.pairs if tag in ("448", "523")]
    assert echoed == ([] if version == "FIX.4.2" else [(448, "DESK"), (523, "LDN"), (448, "ME")])


@every_version
def test_a_fill_made_while_logged_off_comes_by_resend(venue, version, symbol, tmp_path):
    with venue.stock(f"A-{version}", store=tmp_path, reset=True) as buyer:
        bid = place(buyer, symbol, 1, 100, "10")
    with venue.stock(f"B-{version}") as seller:
        close = fill_of(seller, place(seller, symbol, 2, 100, "10"))["60"]
    with venue.stock(f"A-{version}", store=tmp_path) as buyer:
        fill = fill_of(buyer, bid)
    assert (fill["43"], fill["60"], fill["11"]) == ("Y", close, bid["11"])


@every_version
def test_each_symbols_print_names_the_auction_of_its_fills(venue, version):
    both = [next(symbols), next(symbols)]
    with venue.stock(f"FEED-{version}") as feed, venue.stock(f"A-{version}") as broker:
        subscribe(feed, "W", both)
        subscribe(feed, "X", both, update_type=1)
        for symbol in both:
            feed.expect("W", {262: "X", 55: symbol})
            place(broker, symbol, 1, 100, "10.01")
            fill = fill_of(broker, place(broker, symbol, 2, 100, "10.00"))
            for kind in "WX":
                shown = feed.expect(kind, {55: symbol}, where=lambda it: "2" in it.all(269))
                assert (shown["262"], shown.all(270)[-1], fill["31"]) == (kind, "10.005", "10.005")
                times = map("-".join, zip(shown.all(272), shown.all(273), strict=True))
                assert list(times) == [fill["60"]] * (1 if version == "FIX.4.2" else 2)

        for number in range(15):
            subscribe(feed, f"more {number}", both[:1])
        feed.expect("Y", {262: "more 14", 281: 2})
        subscribe(feed, "partly", [both[0], "NO-SUCH"])
        feed.expect("Y", {262: "partly", 281: 0})
    assert not [each for each in feed.received if each.get("262") == "partly" and "268" in each]


@pytest.mark.parametrize("version", LATER_VERSIONS)
def test_a_long_security_list_comes_in_fragments(venue, version):
    with venue.stock(f"FEED-{version}") as feed:
        feed.send("x", [(320, "all"), (559, 4)])
        first, last = (feed.expect("y", {320: "all", 393: 150, 893: flag}) for flag in "NY")
        feed.send("x", [(320, "by type"), (559, 1)])
        feed.expect("y", {320: "by type", 560: 1})
    assert sorted(first.all(55) + last.all(55)) == sorted(f"S{number}" for number in range(150))
    assert (first["561"], first.get("969")) == ("1", "0.01" if version == "FIX.5.0SP2" else None)


@pytest.mark.parametrize("version", LATER_VERSIONS)
def test_mass_status_and_mass_cancel_reach_every_symbol(venue, version):
    with venue.stock(f"B-{version}") as broker:
        broker.send("q", [(11, "start"), (530, 7), (60, now())])
        broker.expect("r", {11: "start", 531: 7})
        sent = []
        for number in range(260):  # More than one page of answers.
            name, fields = order(f"S{148 + number % 2}", 1, 1, "1.00")
            broker.send("D", fields)
            sent.append(name)
        broker.send("AF", [(584, "all"), (585, 7)])
        broker.expect("8", {584: "all", 911: 260, 912: "Y"})
        assert [each["11"] for each in broker.received if each.get("584") == "all"] == sent

        broker.send("q", [(11, "all"), (530, 7), (60, now())])
        broker.expect("r", {11: "all", 531: 7, 533: 260})
        broker.send("AF", [(584, "none"), (585, 7)])
        broker.expect("8", {584: "none", 911: 0})
        broker.send("AF", [(584, "by product"), (585, 3)])
        broker.expect("j", {379: "by product"})
    canceled = [each["11"] for each in broker.received if each.get("150") == "4"]
    assert canceled[-260:] == sent


def test_a_drop_copy_speaks_its_own_version(venue, symbol):
    with venue.stock("TRADER") as trader, venue.stock("B-FIX.4.4") as other:
        bid = place(trader, symbol, 1, 100, "10", (1, "7"), *PARTIES)
        place(other, symbol, 2, 40, "10")
        reports = [bid, fill_of(trader, bid), place(trader, symbol, "H", 1, "10", outcome="8")]
    for version in FILES:
        with venue.stock(f"COPY-{version}") as copy:
            copy.expect("8", {17: reports[-1]["17"]})
        copies = [each for each in copy.received if each["35"] == "8"]
        assert [each["17"] for each in copies] == [each["17"] for each in reports]
        assert [copies[1].get(tag) for tag in ("1", "150", "797", "448")] == {
            "FIX.4.2": ["7", "1", None, None],
            "FIX.4.4": ["7", "F", "Y", None],
            "FIX.5.0SP2": ["7", "F", "Y", "DESK"],
        }[version]


def test_cancel_on_disconnect_holds_when_it_is_the_venue_that_goes(venue, symbol, tmp_path):
    brokers = [venue.stock(f"WARY-{each}", store=tmp_path / each, reset=True) for each in FILES]
    bids = [place(broker.log_on(), symbol, 1, 100, "10", (59, 1)) for broker in brokers]
    venue.kill()
    for broker in brokers:
        broker.wait_until(lambda broker=broker: not broker.logged_on)
        broker.close()
    venue.start()
    for version, bid in zip(FILES, bids, strict=True):
        with venue.stock(f"WARY-{version}", store=tmp_path / version) as broker:
            assert "disconnect" in broker.expect("8", {11: bid["11"], 150: 4})["58"]


@every_version
def test_a_trading_day(venue, version, symbol):
    """The clock is moved by moving the schedule."""

    def follow(**times):
        others = [each for each in venue.config["markets"] if each["symbol"] != symbol]
        venue.reconfigure(markets=[*others, market(symbol, schedule=schedule(**times))])
        venue.ctl("reload")

    with venue.stock(f"FEED-{version}") as feed, venue.stock(f"A-{version}") as broker:
        subscribe(feed, "s", [symbol])
        feed.expect("W", {262: "s"})
        broker.send("e", [(324, "e"), (55, symbol), (263, 1)])
        broker.expect("f", {324: "e", 326: 17, 325: "N"})

        follow(pre_open="06:00", open="18:00", close="20:00")
        for subscriber in (feed, broker):
            subscriber.expect("f", {55: symbol, 326: 14 if version == "FIX.4.2" else 21, 325: "Y"})
        day, gtc = (place(broker, symbol, 1, 100, "10", (59, lifetime)) for lifetime in (0, 1))
        ask = place(broker, symbol, 2, 40, "10")

        follow(open="06:00", close="20:00")
        opened = feed.expect("f", {55: symbol, 326: 17})
        assert fill_of(broker, ask)["60"] >= opened["60"]
        assert [fill_of(broker, bid)["32"] for bid in (day, gtc)] == ["20", "20"]

        follow(open="06:00", close="07:00")
        feed.expect("f", {55: symbol, 326: 18})
        broker.expect("8", {11: day["11"], 150: "C", 39: "C", 14: 20})
        assert place(broker, symbol, 1, 1, "10", outcome="8")["103"] == "2"
        broker.expect("8", {11: change(broker, "F", gtc, (38, 100)), 150: 4, 14: 20})


@every_version
def test_the_venues_status_goes_to_those_who_subscribe(venue, version, symbol):
    with venue.stock(f"FEED-{version}") as feed, venue.stock(f"A-{version}") as broker:
        subscribe(feed, "s", [symbol])
        feed.expect("W", {262: "s"})
        broker.send("g", [(335, "g"), (263, 1)])
        broker.expect("h", {335: "g", 340: 2, 325: "N"})
        venue.ctl("halt")
        broker.expect("h", {335: "g", 325: "Y", 340: 1})
        broker.send("g", [(335, "g"), (263, 2)])
        broker.send("1", [(112, "unsubscribed")])
        broker.expect("0", {112: "unsubscribed"})
        venue.ctl("resume")
        feed.expect("h", {340: 1})
        feed.expect("h", {340: 2})
    assert [each["340"] for each in broker.received if each["35"] == "h"] == ["2", "1"]
