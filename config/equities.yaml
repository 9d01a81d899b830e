# Shares, in the design of Budish, Cramton and Shim: two auctions a second, each priced in the
# middle of the range that clears it.
#
#   venue run config/equities.yaml

comp_id: VENUE
listen: 127.0.0.1:9878
data_dir: data/equities

markets:
  - &share
    symbol: ACME
    interval: 500ms
    tick_size: 0.01
    price_rule: midpoint
    reference_price: 10
    # Uncomment to trade New York hours; without a schedule a market is always open.
    # schedule:
    #   time_zone: America/New_York
    #   pre_open: 08:00
    #   open: 09:30
    #   close: 16:00
  - <<: *share
    symbol: AAPL
    reference_price: 200

sessions:
  - comp_id: BROKER1
    role: order_entry
  - comp_id: BROKER2
    role: order_entry
  - comp_id: MD1
    role: market_data
