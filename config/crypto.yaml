# Crypto, in the design of Pod: ten auctions a second, each priced at the average of the last bid
# and the last ask that trade. An order's deadline may lie at most ten minutes ahead.
#
#   venue run config/crypto.yaml

comp_id: VENUE
listen: 127.0.0.1:9878
data_dir: data/crypto

markets:
  - &coin
    symbol: BTC-USD
    interval: 100ms
    tick_size: 0.01
    lot_size: 0.00000001
    price_rule: average
    max_deadline: 10m
    reference_price: 64000
  - <<: *coin
    symbol: ETH-USD
    lot_size: 0.000001
    reference_price: 3000

sessions:
  - comp_id: BROKER1
    role: order_entry
  - comp_id: BROKER2
    role: order_entry
  - comp_id: MD1
    role: market_data
