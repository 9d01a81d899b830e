# A share that also trades on two other venues, whose quotes each auction protects by sweeping
# them. `venue demo --reg-nms` runs it all at once. By hand, in three terminals:
#
#   venue away-market --comp-id NORTH --listen 127.0.0.1:9881 --ask 10.01 --size 200
#   venue away-market --comp-id SOUTH --listen 127.0.0.1:9882 --ask 10.02 --size 300
#   venue run config/reg-nms.yaml

comp_id: VENUE
listen: 127.0.0.1:9878
data_dir: data/reg-nms

markets:
  - symbol: ACME
    interval: 500ms
    tick_size: 0.01
    price_rule: midpoint
    away:
      shortfall: ration
      sweep_timeout: 250ms
      stale_after: 3s
      venues:
        - comp_id: NORTH
          address: 127.0.0.1:9881
        - comp_id: SOUTH
          address: 127.0.0.1:9882

sessions:
  - comp_id: BROKER1
    role: order_entry
  - comp_id: BROKER2
    role: order_entry
  - comp_id: MD1
    role: market_data
