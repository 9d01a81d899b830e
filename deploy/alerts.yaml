# Prometheus rules. They expect one scrape job for each venue or partition, named fba-venue...
# The time limits suit a 100 ms interval. docs/operations.md says what to do about each alert.
#
# increase() misses a counter that is first seen above zero, as it can be after a takeover, and one
# that a restart brings back to the same value. So a rule on a rare event has three parts: the
# counter rose; it is new and above zero; or the venue restarted and it is above zero.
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
        expr: |
          increase(venue_skipped_closes_total[5m]) > 0
          or (venue_skipped_closes_total > 0 unless venue_skipped_closes_total offset 5m)
          or (venue_skipped_closes_total > 0 and on (job, instance) resets(venue_close_lateness_seconds_count[5m]) > 0)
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
        expr: |
          increase(venue_stray_fills_total[15m]) > 0
          or (venue_stray_fills_total > 0 unless venue_stray_fills_total offset 15m)
          or (venue_stray_fills_total > 0 and on (job, instance) resets(venue_close_lateness_seconds_count[15m]) > 0)
        labels: {severity: page}
      - alert: VenueAwayReportUnbooked
        expr: |
          increase(venue_unbooked_away_reports_total[15m]) > 0
          or (venue_unbooked_away_reports_total > 0 unless venue_unbooked_away_reports_total offset 15m)
          or (venue_unbooked_away_reports_total > 0 and on (job, instance) resets(venue_close_lateness_seconds_count[15m]) > 0)
        labels: {severity: page}
      - alert: VenueTradedThrough
        expr: |
          increase(venue_trade_throughs_total[15m]) > 0
          or (venue_trade_throughs_total > 0 unless venue_trade_throughs_total offset 15m)
          or (venue_trade_throughs_total > 0 and on (job, instance) resets(venue_close_lateness_seconds_count[15m]) > 0)
        labels: {severity: warning}
      - alert: VenueAwayBookWrong
        expr: |
          increase(venue_away_book_mismatches_total[15m]) > 0
          or (venue_away_book_mismatches_total > 0 unless venue_away_book_mismatches_total offset 15m)
          or (venue_away_book_mismatches_total > 0 and on (job, instance) resets(venue_close_lateness_seconds_count[15m]) > 0)
        labels: {severity: page}
      - alert: VenueAwaySubscriptionRefused
        expr: venue_refused_away_subscriptions > 0
        labels: {severity: page}
      - alert: VenueSweepsRejected
        expr: venue_away_venues_rejecting_sweeps > 0
        labels: {severity: page}
      - alert: VenueSelfHelp
        expr: venue_away_venues_left_out > 0
        labels: {severity: warning}
      - alert: VenueIdsRunningOut
        expr: venue_ids_used_ratio >= 0.5
        labels: {severity: warning}
      - alert: VenueLogFailing
        expr: venue_log_failing > 0
        for: 1m
        labels: {severity: page}
      - alert: VenueAuctionsNotFinal
        expr: venue_log_waiting_seconds > 60
        labels: {severity: warning}
      - alert: VenueRejectingOrders
        expr: sum by (job) (rate(venue_rejects_total{reason!="too_late"}[5m])) > 10
        for: 5m
        labels: {severity: warning}
      - alert: VenueRefusingLogons
        expr: |
          increase(venue_refused_logons_total[5m]) > 20
          or (venue_refused_logons_total > 20 unless venue_refused_logons_total offset 5m)
        labels: {severity: warning}
