comp_id: VENUE
firms:
- max_order_notional: '1000'
  name: LIMITED
listen: 127.0.0.1:0
markets:
- interval: 1s
  lot_size: '0.00000001'
  price_rule: average
  reference_price: '100000'
  symbol: COLLAR
  tick_size: '0.01'
- interval: 1s
  lot_size: '0.00000001'
  price_rule: average
  reference_price: '100000'
  symbol: REFERENCE
  tick_size: '0.01'
- interval: 1s
  reference_price: '10'
  symbol: GUARD
  tick_size: '0.01'
  volatility_band: 5%
  volatility_extension: 2s
- interval: 1s
  symbol: SLICES
  tick_size: '0.01'
- interval: 1s
  symbol: PHANTOM
  tick_size: '0.01'
- interval: 1s
  symbol: BLOCKERS
  tick_size: '0.01'
- interval: 1s
  symbol: CROWD
  tick_size: '0.01'
- interval: 1s
  symbol: PLACEHOLDER
  tick_size: '0.01'
- interval: 1s
  symbol: VALUATION
  tick_size: '0.01'
- interval: 1s
  symbol: RESTING
  tick_size: '0.01'
sessions:
- comp_id: ONE
  role: order_entry
- comp_id: TWO
  role: order_entry
- comp_id: THREE
  role: order_entry
- comp_id: LIMITED
  role: order_entry
