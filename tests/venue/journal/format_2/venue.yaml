comp_id: VENUE
listen: 127.0.0.1:0
data_dir: .
markets:
  - {symbol: ACME, interval: 1s, tick_size: 0.01}
sessions:
  - {comp_id: ONE, role: order_entry}
  - {comp_id: TWO, role: order_entry, cancel_on_disconnect: true}
