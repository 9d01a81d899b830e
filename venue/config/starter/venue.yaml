# `venue check venue.yaml` checks this file, and `venue run venue.yaml` runs it.

comp_id: VENUE              # brokers send this as TargetCompID
listen: 127.0.0.1:9878      # beyond loopback, every session needs a credential
data_dir: data              # the journal and the logs, relative to this file
# console: {}               # a live page at http://127.0.0.1:8080

markets:
  - symbol: ACME
    interval: 500ms         # between auctions; `venue advise` says how short it can be
    tick_size: 0.01
    lot_size: 1
    price_rule: midpoint    # midpoint, last_trade or average

sessions:
  - comp_id: BROKER1        # broker.cfg logs on as this session
    role: order_entry
    # password_env: BROKER1_PASSWORD
  - comp_id: BROKER2
    role: order_entry
  - comp_id: MD1
    role: market_data
