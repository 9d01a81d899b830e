# Price and allocation. Orders that are sent `together` are in one batch.

- name: no-cross
  about: A bid below the ask trades nothing.
  steps:
    - A buy 1 @ 97
    - A sell 1 @ 98
    - A auction

- name: midpoint
  about: The price is the middle of those that clear the market, which the next ask bounds.
  steps:
    - together:
        - A buy 1 @ 105 as bid
        - A sell 1 @ 98 as cheap
        - A sell 1 @ 99 as dear
    - A expect Trade bid LastPx=98.5
    - A expect Trade cheap LastPx=98.5

- name: between-ticks
  about: A price between two ticks prints as it is.
  steps:
    - A buy 10 @ 10.01 as bid
    - A sell 10 @ 10.00 as ask
    - A expect Trade bid LastPx=10.005 AvgPx=10.005
    - A expect Trade ask LastPx=10.005

- name: excess-supply
  about: What is left over holds the price at its limit.
  steps:
    - A buy 100 @ 10.02 as bid
    - A sell 150 @ 10.00 as ask
    - A expect Trade bid LastPx=10.00 LastQty=100
    - A expect Trade ask LastPx=10.00 LastQty=100 LeavesQty=50

- name: one-price
  about: Every fill has the one price, and an order gets one report however many it meets.
  steps:
    - together:
        - A buy 30 @ 10.06 as bid
        - A sell 10 @ 10.00 as low
        - A sell 10 @ 10.01 as middle
        - A sell 10 @ 10.02 as high
    - A expect Trade bid LastQty=30 LastPx=10.04 TransactTime=$close
    - A expect Trade low LastPx=10.04 TransactTime=$close
    - A expect Trade middle LastPx=10.04 TransactTime=$close
    - A expect Trade high LastPx=10.04 TransactTime=$close

- name: last-trade-rule
  about: The last price stands, moved only as far as it must be to clear the market.
  market: {price_rule: last_trade, reference_price: 97}
  steps:
    - A sell 1 @ 99 as dear
    - A sell 1 @ 98 as cheap
    - A buy 1 @ 105 as first
    - A expect Trade first LastPx=98
    - A expect Trade cheap
    - A cancel dear
    - A sell 1 @ 90 as ask
    - A buy 1 @ 110 as second
    - A expect Trade second LastPx=98
    - A expect Trade ask
    - A sell 1 @ 90 as again
    - A buy 1 @ 95 as third
    - A expect Trade third LastPx=95
    - A expect Trade again

- name: last-trade-rule-before-any-trade
  about: With no reference price, the first auction takes the midpoint.
  market: {price_rule: last_trade}
  steps:
    - A buy 10 @ 10.01 as bid
    - A sell 10 @ 10.00 as ask
    - A expect Trade bid LastPx=10.005
    - A expect Trade ask

- name: average-rule
  about: The price is the average of the last bid and ask that trade, whatever comes next.
  market: {price_rule: average, lot_size: 0.00000001}
  steps:
    - A sell 0.00000001 @ 99
    - A sell 0.00000001 @ 98 as cheap
    - A buy 0.00000001 @ 105 as bid
    - A expect Trade bid LastPx=101.5 LastQty=0.00000001
    - A expect Trade cheap

- name: better-price-first
  about: Price comes before age.
  steps:
    - A buy 100 @ 10.00 as older
    - A auction
    - A buy 100 @ 10.01 as better
    - A sell 100 @ 10.00 as ask
    - A expect Trade better LastQty=100
    - A expect Trade ask

- name: older-batch-first
  about: An older batch fills whole, and the one that must be rationed shares pro rata.
  steps:
    - A buy 40 @ 10 as old
    - A auction
    - together:
        - A buy 90 @ 10 as large
        - A buy 30 @ 10 as small
    - A sell 100 @ 10 as ask
    - A expect Trade old LastQty=40
    - A expect Trade large LastQty=45
    - A expect Trade small LastQty=15
    - A expect Trade ask LastQty=100

- name: largest-remainders
  about: Leftover lots go to the largest remainders, and arriving first counts for nothing.
  steps:
    - together:
        - A buy 2 @ 10 as two
        - A buy 3 @ 10 as three
        - A buy 5 @ 10 as five
    - A sell 7 @ 10 as ask
    - A expect Trade five LastQty=4
    - A expect Trade three LastQty=2
    - A expect Trade two LastQty=1
    - A expect Trade ask

- name: lowering-keeps-the-batch
  steps:
    - A buy 100 @ 10 as old
    - A auction
    - A buy 100 @ 10 as young
    - A auction
    - A replace old 50 as lowered
    - A sell 50 @ 10 as ask
    - A expect Trade lowered LastQty=50
    - A expect Trade ask

- name: raising-loses-the-batch
  about: So does a change of price, even there and back.
  steps:
    - A buy 100 @ 10 as first
    - A buy 100 @ 10 as second
    - A auction
    - A buy 100 @ 10 as young
    - A auction
    - A replace first 101
    - A replace second @ 9 as away
    - A replace away @ 10
    - A sell 100 @ 10 as ask
    - A expect Trade young LastQty=100
    - A expect Trade ask

- name: fill-or-kill
  about: It fills whole in its one auction, or not at all.
  steps:
    - A sell 60 @ 10 as ask
    - A buy 100 @ 10 fok as large
    - A expect Canceled large CumQty=0
    - A buy 60 @ 10 fok as exact
    - A expect Trade exact OrdStatus=Filled
    - A expect Trade ask

- name: minimum-quantity
  about: An order sits out an auction that cannot meet its MinQty, and others trade without it.
  steps:
    - A buy 100 @ 10.01 min 50 as choosy -> New MinQty=50
    - A buy 30 @ 10.00 as plain
    - A sell 30 @ 10.00 as little
    - A expect Trade plain LastQty=30
    - A expect Trade little
    - A sell 50 @ 10.00 as enough
    - A expect Trade choosy LastQty=50
    - A expect Trade enough

- name: sealed
  about: Until the auction closes, no snapshot, OrderID or ExecID tells of another firm's orders.
  market: {interval: 366d}
  sessions:
    A: {max_open_orders: 10}  # Sessions of its own, so that their counters start at 1.
  steps:
    - FEED subscribe MDReqID=live -> Snapshot Bids= Offers= Trade=
    - A buy 100 @ 10 -> New OrderID=$A-1 ExecID=$A-E1
    - B sell 50 @ 9 as hidden
    - B replace hidden 70
    - A buy 100 @ 10 -> New OrderID=$A-2 ExecID=$A-E2
    - FEED snapshot MDReqID=again -> Snapshot Bids= Offers= Trade=
    - FEED expect nothing
