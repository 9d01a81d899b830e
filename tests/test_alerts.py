"""deploy/alerts.yaml, as Prometheus evaluates it."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from venue.console import metrics

RULES = Path(__file__).parents[1] / "deploy" / "alerts.yaml"
ALERTS = re.findall(r"alert: (\w+)", RULES.read_text())

# A sample a minute, and then the alerts that must be firing at the 20th.
CLOSES = "venue_close_lateness_seconds_count"
RARE = {
    "venue_skipped_closes_total": "VenueSkippingCloses",
    "venue_stray_fills_total": "VenueStrayFill",
    "venue_unbooked_away_reports_total": "VenueAwayReportUnbooked",
    "venue_trade_throughs_total": "VenueTradedThrough",
    "venue_away_book_mismatches_total": "VenueAwayBookWrong",
}
GAUGES = {
    "venue_clock_behind_seconds": ("VenueClockBehind", 0, 2),
    "venue_standbys": ("VenueHasNoStandby", 1, 0),
    "venue_blocked_markets": ("VenueAwayQuotesUnusable", 0, 1),
    "venue_refused_away_subscriptions": ("VenueAwaySubscriptionRefused", 0, 1),
    "venue_away_venues_rejecting_sweeps": ("VenueSweepsRejected", 0, 1),
    "venue_away_venues_left_out": ("VenueSelfHelp", 0, 1),
    "venue_ids_used_ratio": ("VenueIdsRunningOut", 0.4, 0.5),
    "venue_log_failing": ("VenueLogFailing", 0, 1),
    "venue_log_waiting_seconds": ("VenueAuctionsNotFinal", 2, 61),
}


def slow(histogram):
    name = f"venue_{histogram}_seconds_bucket"
    return {f'{name}{{le="{le}"}}': f"0+{n}x20" for le, n in (("0.01", 0), ("1", 9), ("+Inf", 9))}


def cases():
    for counter, alert in RARE.items():
        yield {counter: "0x18 1 1"}, [alert]
        yield {counter: "_x19 1 1"}, [alert]  # After a takeover.
        yield {counter: "1x20", CLOSES: "0+9x18 1 9"}, [alert]  # Again, after a restart.
        yield {counter: "0 1x19", CLOSES: "0+9x20"}, []  # Long ago.
        yield {counter: "_x19 0 0"}, []
    for gauge, (alert, well, ill) in GAUGES.items():
        yield {gauge: f"{well}x20"}, []
        yield {gauge: f"{ill}x20"}, [alert]
    for leading, stalled, alerts in (
        (1, 0, []),
        (0, 0, ["VenueNotTrading"]),
        (1, 1, ["VenueNotTrading"]),
    ):
        state = {"venue_leading": f"{leading}x20", "venue_journal_stalled": f"{stalled}x20"}
        yield {"up": "1x20", **state}, alerts
    yield {"up": "0x20"}, ["VenueNotTrading"]
    yield slow("close_to_last_report"), ["VenueReportsLate"]
    yield slow("journal_commit"), ["VenueJournalSlow"]
    yield {'venue_rejects_total{reason="bad_price"}': "0+660x20"}, ["VenueRejectingOrders"]
    yield {'venue_rejects_total{reason="too_late"}': "0+660x20"}, []
    yield {"venue_refused_logons_total": "0+9x20"}, ["VenueRefusingLogons"]
    yield {"venue_refused_logons_total": "_x19 30 30"}, ["VenueRefusingLogons"]
    yield {"venue_refused_logons_total": "30x20"}, []


def as_promtool_test(series, alerts):
    def labelled(name):
        metric, _, labels = name.rstrip("}").partition("{")
        return f'{metric}{{job="fba-venue",instance="a",{labels}}}'

    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": "20m",
        "exp_samples": [{"labels": f'{{alertname="{one}"}}', "value": 1} for one in alerts],
    }
    return {
        "name": str(series),
        "interval": "1m",
        "input_series": [{"series": labelled(name), "values": v} for name, v in series.items()],
        "promql_expr_test": [firing],
    }


@pytest.mark.skipif(not shutil.which("promtool"), reason="there is no promtool on PATH")
def test_each_alert_fires_when_it_should_and_no_other_does(tmp_path):
    assert {alert for _, alerts in cases() for alert in alerts} == set(ALERTS)
    tests = [as_promtool_test(*case) for case in cases()]
    file = tmp_path / "tests.yaml"
    file.write_text(yaml.safe_dump({"rule_files": [str(RULES)], "tests": tests}))
    result = subprocess.run(["promtool", "test", "rules", file], capture_output=True, check=False)
    assert result.returncode == 0, (result.stdout + result.stderr).decode()


def test_every_metric_in_a_rule_is_one_that_the_venue_reports():
    source = Path(metrics.__file__).read_text()
    suffixes = r"(?:_total|_seconds_bucket|_seconds_count)?\b"
    names = set(re.findall(rf"\bvenue_(\w+?){suffixes}", RULES.read_text()))
    assert {name for name in names if f'"{name}"' not in source} == set()
