"""The page in headless Chromium."""

import re
import shutil

import pytest

from tests.support.venue import TIMEOUT_S, market, wait_until
from tests.venue.console.harness import MARKUP, TOKEN, ConsoleVenue, markets
from venue.node.process import VenueProcess

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=TIMEOUT_S * 1000)

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on PATH")

ODD_SYMBOL = "<b>X</b> & #1"


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    fine = market("FINE", "20ms", tick_size="0.00000001", lot_size="0.000001")
    listed = [*markets("ACME", "DESK", ODD_SYMBOL), fine]
    options = "--listen 127.0.0.1:0 --symbol SWEPT --symbol LATE --latency 300ms --replenish 1h"
    with VenueProcess("away-market", *options.split()) as away:
        for symbol, interval, timeout in (("SWEPT", "2s", "1990ms"), ("LATE", "200ms", "150ms")):
            venues = [{"comp_id": "AWAY", "address": away.address}]
            listed.append(
                market(symbol, interval, away={"venues": venues, "sweep_timeout": timeout})
            )
        with ConsoleVenue(tmp_path_factory.mktemp("page"), markets=listed) as running:
            yield running


@pytest.fixture(scope="module")
def tab():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        yield browser.new_page()
        browser.close()


@pytest.fixture
def page(tab):
    """Fails the test on a script error, a breach of the page's policy or a request elsewhere."""
    problems = []

    def note_message(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            problems.append(message.text)

    def note_request(request):
        if not request.url.startswith("http://127.0.0.1:"):
            problems.append(request.url)

    listeners = {
        "console": note_message,
        "request": note_request,
        "pageerror": lambda error: problems.append(error),  # noqa: PLW0108  It must be a function.
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 720})
    yield tab
    tab.goto("about:blank")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert problems == []


def fits_its_window(page):
    return page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")


def test_it_shows_each_auction_and_steps_back_by_keyboard(venue, page):
    page.goto(venue.console_url)
    expect(page.locator("#no-curves")).to_contain_text("Orders stay sealed")
    expect(page.locator("#no-prints")).to_be_visible()

    venue.hold_auction("ACME", [(1000, "10.01")], [(1000, "10.00")])
    venue.hold_auction("ACME", [(5, "9.00")], [(5, "9.50")], time_in_force="day")
    expect(page.locator("#verdict")).to_contain_text("best bid, 9.00, was below the best ask, 9.50")
    expect(page.locator("#verdict")).to_contain_text("The last trade was 1,000 at 10.005.")
    expect(page.locator("#curves .curve")).to_have_count(2)
    expect(page.locator("#curves .crossing")).to_have_count(0)

    page.keyboard.press("ArrowLeft")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#price")).to_have_text("10.005")
    expect(page.locator("#curves .tag")).to_have_text(["10.005", "1,000"])
    expect(page.locator("#tape tr[aria-current]")).to_contain_text("10.005")

    venue.hold_auction("ACME", [(5, "9.50")])
    expect(page.get_by_role("link", name="ACME")).to_contain_text("9.50")
    expect(page.locator("#price")).to_have_text("10.005")
    page.keyboard.press("Space")
    expect(page.locator("#tape tr")).to_have_count(2)
    page.get_by_label("Only with a trade").check()
    expect(page.locator("#price")).to_have_text("9.50")
    page.get_by_label("Only with a trade").uncheck()
    expect(page.locator("#price")).to_have_text("No trade")


def test_a_busted_print_leaves_the_public_page(venue, page):
    page.goto(f"{venue.console_url}/#symbol=DESK")
    venue.hold_auction("DESK", [(1, "4.00")], [(1, "4.00")])
    busted = venue.hold_auction("DESK", [(1, "5.00")], [(1, "5.00")])
    expect(page.locator("#tape tr")).to_have_count(2)
    assert venue.act("bust", symbol="DESK", close_ms=busted["close_ms"]).status == 200
    expect(page.locator("#tape tr")).to_have_text([re.compile("4.00")])
    assert venue.get("market", symbol="DESK")["last_price"] == "4.00"
    assert (
        venue.act(
            "bust",
            symbol="DESK",
            close_ms=venue.get("trades", symbol="DESK")["trades"][0]["close_ms"],
        ).status
        == 200
    )
    assert [one["price"] for one in venue.auctions("DESK") if one["obstacle"]] == [None, None]


def test_long_amounts_are_exact_and_fit_a_phone_in_either_theme(venue, page):
    quantity = "999999999999.999999"
    venue.hold_auction("FINE", [(quantity, "9999999.99999999")], [(quantity, "9999999.99999998")])
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"{venue.console_url}/#symbol=FINE")
    page.locator("#tape button").click()
    expect(page.locator("#price")).to_have_text("9,999,999.999999985")
    expect(page.locator("#quantity")).to_have_text("999,999,999,999.999999")
    assert fits_its_window(page)

    body = page.locator("body")
    expect(body).to_have_css("background-color", "rgb(244, 245, 248)")
    page.get_by_label("Switch between light and dark").click()
    expect(body).to_have_css("background-color", "rgb(13, 17, 23)")

    page.get_by_role("link", name=ODD_SYMBOL).click()
    expect(page.locator("#symbol")).to_have_text(ODD_SYMBOL)


@pytest.mark.drill
def test_an_operator_signs_in_and_acts_and_markup_stays_text(venue, page):
    def act(button, confirmation):
        page.get_by_role("button", name=button).click()
        page.get_by_role("dialog").get_by_role("button", name=confirmation).click()

    page.goto(f"{venue.console_url}/#view=operator")
    expect(page.locator("#token")).to_be_focused()
    page.keyboard.type("wrong\n")
    expect(page.locator("#sign-in-problem")).to_contain_text("not the operator's token")
    page.keyboard.insert_text(TOKEN)
    page.keyboard.press("Enter")

    with venue.client("BROKER2") as client:
        client.buy("DESK", 5, "1.00", ClOrdID=MARKUP)
        client.buy("<i>NO</i>", 5, "1.00", ClOrdID=f"{MARKUP}2")
        expect(page.locator("#sessions tr", has_text="BROKER2")).to_contain_text("Online")
        expect(page.locator("#rejects")).to_contain_text(f"{MARKUP}2")
        expect(page.locator("#rejects")).to_contain_text("<i>NO</i>")
        page.get_by_label("ClOrdID or OrderID").fill(MARKUP)
        page.keyboard.press("Enter")
        expect(page.locator("#orders")).to_contain_text(MARKUP)
        assert page.locator("#operator :is(img, i, b)").count() == 0

        act("Cancel order: BROKER2-1", "Cancel order")
        client.expect("ExecutionReport", ClOrdID=MARKUP, OrdStatus="Canceled")
        expect(page.locator("#orders")).to_contain_text("canceled")

    act("Halt all", "Back")
    act("Halt: DESK", "Halt")
    act("Kill: BROKER2", "Kill")
    expect(page.locator("#firms tr", has_text="BROKER2")).to_contain_text("Killed")
    halted = [one["symbol"] for one in venue.ctl("status")["markets"] if one["status"] == "halted"]
    assert halted == ["DESK"]
    act("Resume: DESK", "Resume")
    expect(page.locator("#toast")).to_have_text("Resumed DESK.")

    venue.hold_auction("DESK", [(7, "2.00")], [(7, "2.00")])
    expect(page.locator("#positions tr", has_text="DESK").locator("td")).to_have_text(
        ["BROKER1", "DESK", "7", "7", "0", "0"]
    )
    act("Bust: DESK", "Bust")
    expect(page.locator("#trades tr").first).to_contain_text("Busted")
    page.get_by_role("button", name="Set reference: DESK").click()
    page.get_by_role("dialog").get_by_label("Price").fill("3.5")
    page.keyboard.press("Enter")
    expect(page.locator("#operator-markets tr", has_text="DESK")).to_contain_text("3.50")
    with venue.client("BROKER1") as client:
        act("Disconnect: BROKER1", "Disconnect")
        client.expect("Logout")

    page.set_viewport_size({"width": 320, "height": 700})
    assert fits_its_window(page)
    overflowing = "all => all.filter(one => one.scrollWidth > one.clientWidth).length"
    assert page.locator("#operator .scroller").evaluate_all(overflowing) == 0
    page.get_by_role("button", name="Sign out").click()
    assert "onerror" not in page.content()
    assert page.evaluate("() => sessionStorage.length") == 0


def test_it_shows_away_quotes_a_sweep_and_a_fill_that_came_too_late(venue, page):
    def cross(symbol):
        venue.hold_auction(symbol, [(300, "10.02")], [(300, "10.02")], settle=symbol == "LATE")
        return venue.metrics()["venue_stray_fills_total"]

    page.goto(f"{venue.console_url}/#symbol=SWEPT")
    expect(page.locator("#away-quotes")).to_contain_text("10.01")
    wait_until(lambda: venue.metrics()["venue_blocked_markets"] == 0, "the away feeds")
    cross("SWEPT")
    expect(page.locator("#surplus")).to_contain_text("filled 200 of 200. Surplus to share: 2.00")
    page.locator("#tape button").click()
    expect(page.locator("#curves .away .curve")).to_have_count(1)
    expect(page.locator("#verdict")).to_contain_text("200 of it was bought from away markets")

    swept = next(auction for auction in venue.auctions("SWEPT") if auction["sweep"])
    quote = {"market": "AWAY", "price": "10.01", "quantity": "200"}
    assert swept["away"]["asks"][0] == quote
    assert swept["sweep"] == {
        "side": "buy",
        "ordered": [quote],
        "filled": [quote],
        "surplus": "2.00",
        "traded_through": False,
    }
    # On a slow disk the time-out comes first, and that sweep is never sent.
    wait_until(lambda: cross("LATE"), "a late fill")
    assert venue.metrics()["venue_error_account_positions"] == 1
    page.get_by_role("link", name="Operator").click()
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(page.locator("#error-account")).to_contain_text("LATE")
    expect(page.locator("#away-links tr")).to_have_count(2)
    page.get_by_role("button", name="Sign out").click()


def test_it_says_when_the_venue_is_gone_and_recovers(venue, page):
    page.goto(f"{venue.console_url}/#symbol=DESK")
    expect(page.locator("#symbol")).to_have_text("DESK")
    venue.kill()
    expect(page.locator("#connection")).to_have_text("Disconnected")
    expect(page.locator("#outage")).to_contain_text("out of date")
    venue.start()
    venue.hold_auction("DESK", [(3, "7.00")], [(3, "7.00")])
    expect(page.locator("#tape")).to_contain_text("7.00")
    expect(page.locator("#outage")).to_be_hidden()
