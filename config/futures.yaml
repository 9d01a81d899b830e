# Futures, in the design of EMX: each auction keeps the last trade price, or moves it no further
# than it takes to clear the market.
#
#   venue run config/futures.yaml

comp_id: VENUE
listen: 127.0.0.1:9878
data_dir: data/futures

markets:
  - symbol: IDX-DEC
    interval: 1s
    tick_size: 0.25
    price_rule: last_trade
    reference_price: 5000  # stands for the last trade until there is one

sessions:
  - comp_id: BROKER1
    role: order_entry
  - comp_id: BROKER2
    role: order_entry
  - comp_id: MD1
    role: market_data
