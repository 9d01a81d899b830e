comp_id: VENUE
firms:
- max_order_notional: '1000'
  name: LIMITED
listen: 127.0.0.1:0
markets:
- interval: 1s
  symbol: CEILING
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
