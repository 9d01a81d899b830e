# Prometheus rules. They expect one scrape job for each venue or partition, named fba-venue...
# The time limits suit a 100 ms interval. docs/operations.md says what to do about each alert.
groups:
  - name: fba-venue
    rules:
      - alert: VenueNotTrading
        expr: |
          max by (job) (up{job=~"fba-venue.*"})
          unless max by (job) (venue_leading - venue_journal_stalled) == 1
        for: 30s
        labels: {severity: page}
      - alert: VenueClockBehind
        expr: venue_clock_behind_seconds > 0
        labels: {severity: page}
      - alert: VenueHasNoStandby
        expr: venue_standbys == 0
        for: 2m
        labels: {severity: warning}
      - alert: VenueSkippingCloses
        expr: increase(venue_skipped_closes_total[5m]) > 0
        labels: {severity: warning}
      - alert: VenueReportsLate
        expr: histogram_quantile(0.99, rate(venue_close_to_last_report_seconds_bucket[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
      - alert: VenueJournalSlow
        expr: histogram_quantile(0.99, rate(venue_journal_commit_seconds_bucket[5m])) > 0.025
        for: 5m
        labels: {severity: warning}
      - alert: VenueAwayQuotesUnusable
        expr: venue_blocked_markets > 0
        for: 30s
        labels: {severity: page}
      - alert: VenueStrayFill
        expr: increase(venue_stray_fills_total[15m]) > 0
        labels: {severity: page}
      - alert: VenueAwayReportUnbooked
        expr: increase(venue_unbooked_away_reports_total[15m]) > 0
        labels: {severity: page}
      - alert: VenueTradedThrough
        expr: increase(venue_trade_throughs_total[15m]) > 0
        labels: {severity: warning}
      - alert: VenueRejectingOrders
        expr: sum by (job) (rate(venue_rejects_total{reason!="too_late"}[5m])) > 10
        for: 5m
        labels: {severity: warning}
      - alert: VenueRefusingLogons
        expr: increase(venue_refused_logons_total[5m]) > 20
        labels: {severity: warning}
