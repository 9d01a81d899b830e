# Limits, self-trade prevention, the operator's actions and drop copies.

- name: market-order
  about: It is an IOC that reaches to the edge of the collar, and no further.
  market: {reference_price: 10, price_collar: 10%}
  steps:
    - A sell 40 @ 11 as ask
    - B buy 100 market as bid -> New OrdType=Market TimeInForce=ImmediateOrCancel
    - B expect Trade bid LastQty=40 LastPx=11
    - B expect Canceled bid CumQty=40
    - A expect Trade ask

- name: market-order-without-a-collar
  about: It reaches 5% from the reference price, and is an IOC even if it says nothing.
  market: {reference_price: 10}
  steps:
    - A buy 40 @ 9.50 as near
    - A buy 40 @ 9.49 as far
    - B sell 100 market as ask TimeInForce=
    - B expect Trade ask LastQty=40 LastPx=9.50
    - B expect Canceled ask
    - A expect Trade near

- name: market-order-without-a-reference
  market: {}
  steps:
    - A buy 100 market -> Rejected Text="*reference price*"

- name: market-limits
  about: The collar, the largest order and the longest deadline, for new orders and replaces.
  market: {reference_price: 10, price_collar: 10%, max_order_quantity: 1000, max_deadline: 10m}
  steps:
    - A buy 1000 @ 9 as bid deadline 9m
    - A buy 1 @ 8.99 -> Rejected OrdRejReason=16 Text="*9.00 to 11.00*"
    - A sell 1 @ 11.01 -> Rejected OrdRejReason=16
    - A buy 1001 @ 10 -> Rejected OrdRejReason=OrderExceedsLimit Text=*1000*
    - A buy 1 @ 10 deadline 11m -> Rejected OrdRejReason=OrderExceedsLimit Text=*deadline*
    - A replace bid @ 8.99 -> OrderCancelReject Text=*collar*
    - A replace bid 1001 -> OrderCancelReject Text=*1000*

- name: firm-limits
  about: Exposure counts what is open and what is filled, over all of the firm's sessions.
  sessions:
    A2: {firm: A}
  firms:
    A: {max_order_notional: 1000, max_gross_exposure: 1500}
  steps:
    - A buy 101 @ 10 -> Rejected OrdRejReason=OrderExceedsLimit Text=*notional*
    - A buy 100 @ 10 as bid
    - A2 buy 51 @ 10 -> Rejected OrdRejReason=OrderExceedsLimit Text=*exposure*
    - B sell 60 @ 10 as ask
    - B expect Trade ask
    - A expect Trade bid
    - A cancel bid
    - A2 buy 91 @ 10 -> Rejected Text=*exposure*
    - A2 buy 90 @ 10

- name: open-order-limit
  sessions:
    A: {max_open_orders: 1}
  steps:
    - A buy 1 @ 10 as bid
    - A buy 1 @ 10 -> Rejected OrdRejReason=OrderExceedsLimit
    - A cancel bid
    - A buy 1 @ 10

- name: self-trade-cancel-newest
  firms:
    A: {self_trade_prevention: cancel_newest}
  steps:
    - A buy 100 @ 10 as old
    - A sell 100 @ 10 as new
    - A expect Canceled new Text=*self-trade*
    - A status old -> Status OrdStatus=New

- name: self-trade-cancel-oldest
  about: It holds across the firm's sessions.
  sessions:
    A2: {firm: A}
  firms:
    A: {self_trade_prevention: cancel_oldest}
  steps:
    - A buy 100 @ 10 as old
    - A2 sell 100 @ 10 as new
    - A expect Canceled old Text=*self-trade*
    - A2 status new -> Status OrdStatus=New

- name: self-trade-cancel-both
  firms:
    A: {self_trade_prevention: cancel_both}
  steps:
    - A buy 100 @ 10 as old
    - A sell 100 @ 10 as new
    - A expect Canceled old
    - A expect Canceled new

- name: volatility-guard
  about: A price outside the band does not print until collection has been extended.
  market: {reference_price: 10, volatility_band: 5%, volatility_extension: 300ms}
  steps:
    - FEED send SecurityStatusRequest SecurityStatusReqID=s Symbol=$symbol SubscriptionRequestType=1
    - FEED expect SecurityStatus SecurityTradingStatus=ReadyToTrade
    - A buy 100 @ 11 as bid
    - A sell 100 @ 11 as ask
    - FEED expect SecurityStatus SecurityTradingStatus=OpeningDelay
    - FEED expect SecurityStatus SecurityTradingStatus=ReadyToTrade
    - A expect Trade bid LastPx=11
    - A expect Trade ask

- name: halt
  about: Orders are collected and can be canceled, and trade when the market resumes.
  steps:
    - FEED send SecurityStatusRequest SecurityStatusReqID=s Symbol=$symbol SubscriptionRequestType=1
    - FEED expect SecurityStatus SecurityTradingStatus=ReadyToTrade
    - operator halt
    - FEED expect SecurityStatus SecurityTradingStatus=TradingHalt
    - A buy 100 @ 10 as bid
    - A buy 100 @ 11 as regretted
    - A sell 100 @ 10 as ask
    - wait 200ms
    - A cancel regretted
    - A expect nothing
    - operator resume
    - FEED expect SecurityStatus SecurityTradingStatus=ReadyToTrade
    - A expect Trade bid LastPx=10
    - A expect Trade ask

- name: kill-switch
  about: The firm's orders are canceled and new ones refused, until the operator lifts it.
  steps:
    - A buy 100 @ 10 as bid
    - B buy 100 @ 10 as theirs
    - operator kill A
    - A expect Canceled bid Text="*kill switch*"
    - A buy 100 @ 10 -> Rejected Text="*kill switch*"
    - operator unkill A
    - A buy 100 @ 10 as again
    - operator cancel
    - A expect Canceled again Text=*operator*
    - B expect Canceled theirs Text=*operator*

- name: drop-copy
  about: It gets every report of its firm, and none of another's.
  steps:
    - A buy 100 @ 10 as bid Account=7 -> New OrderID=$id ExecID=$accepted
    - B sell 40 @ 10 as ask
    - B expect Trade ask
    - A expect Trade bid ExecID=$filled
    - A replace bid 90 as less
    - A cancel less as gone
    - A buy 0 @ 10 as bad -> Rejected
    - COPY expect New bid OrderID=$id ExecID=$accepted Account=7 CopyMsgIndicator=Y
    - COPY expect Trade bid ExecID=$filled LastQty=40 CopyMsgIndicator=Y
    - COPY expect Replaced less
    - COPY expect Canceled gone
    - COPY expect Rejected bad

- name: drop-copy-while-logged-off
  about: Its reports are kept for it, as an order-entry session's are.
  steps:
    - COPY logout
    - A buy 100 @ 10 as bid
    - COPY logon -> Logon MsgSeqNum=4
    - COPY send ResendRequest BeginSeqNo=3 EndSeqNo=3 -> New bid PossDupFlag=Y
