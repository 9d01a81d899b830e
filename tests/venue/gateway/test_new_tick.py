from tests.support.venue import RunningVenue, market


def test_a_subscriber_sees_no_old_levels_once_the_tick_has_changed(tmp_path):
    with RunningVenue(tmp_path) as venue, venue.client() as broker, venue.client("FEED") as feed:
        feed.subscribe("ACME")
        broker.buy("ACME", 1, "9.99")
        feed.expect("W", MDEntryPx="9.99")
        venue.ctl("halt")
        venue.ctl("cancel", symbol="ACME")
        venue.reconfigure(markets=[market(tick_size="0.05")])
        venue.ctl("reload")
        feed.sync()
        feed.drain()
        venue.ctl("resume")
        assert [entry["MDEntryType"] for entry in feed.expect("W").group("NoMDEntries")] == ["B"]
