# Each `ask` tells whoever drives the engine what to send. The wire does not show what an engine
# believes, so some steps ask for an order whose quantity is that belief.

- name: order
  about: A limit order is sent, and its acknowledgement and fill are taken.
  rule: >-
    A NewOrderSingle has a ClOrdID(11) of its own, and the Symbol(55), Side(54), OrderQty(38),
    OrdType(40) and Price(44) that were meant.
  steps:
    - ask "Send a limit order to buy 100 $symbol at 10.01."
    - &order VENUE expect NewOrderSingle ClOrdID=$order Symbol=$symbol Side=Buy OrderQty=100 OrdType=Limit Price=10.01
    - VENUE report New $order
    - VENUE report Trade $order

- name: replace
  about: After a partial fill, a replace and then a cancel name the right OrigClOrdID.
  rule: >-
    OrigClOrdID(41) is the order's latest accepted ClOrdID(11), and a replace's OrderQty(38) is the
    order's total, with what has been filled.
  steps:
    - ask "Send a limit order to buy 100 $symbol at 10.01."
    - *order
    - VENUE report New $order
    - VENUE report Trade $order 40
    - ask "Part of it has been filled. Change its price to 10.02, and nothing else."
    - VENUE expect OrderCancelReplaceRequest ClOrdID=$replace OrigClOrdID=$order Symbol=$symbol Side=Buy OrderQty=100 Price=10.02
    - VENUE report Replaced $replace
    - ask "Cancel that order."
    - VENUE expect OrderCancelRequest ClOrdID=$cancel OrigClOrdID=$replace Symbol=$symbol Side=Buy
    - VENUE report Canceled $cancel

- name: late-cancel
  about: A cancel comes too late, and the fill that beat it counts.
  rule: >-
    An order stays open until the venue reports otherwise. A fill that comes while a cancel is
    pending stands, and the OrderCancelReject that follows undoes nothing.
  steps:
    - ask "Send a limit order to buy 100 $symbol at 10.01."
    - *order
    - VENUE report New $order
    - VENUE report Trade $order 30
    - ask "Cancel that order."
    - VENUE expect OrderCancelRequest ClOrdID=$cancel OrigClOrdID=$order
    - VENUE report Trade $order
    - VENUE report TooLate $cancel
    - ask "Sell as much as that order has bought, at 10.05."
    - VENUE expect NewOrderSingle ClOrdID=$sale Side=Sell OrderQty=100
    - VENUE report New $sale
    - VENUE report Trade $sale

- name: unsolicited-cancel
  about: The venue cancels an order that the engine did not ask it to.
  rule: >-
    An ExecutionReport with ExecType(150)=Canceled ends the order even if no cancel was sent. It has
    the order's own ClOrdID(11) and no OrigClOrdID(41).
  steps:
    - ask "Send a limit order to buy 100 $symbol at 10.01."
    - *order
    - VENUE report New $order
    - VENUE report Trade $order 25
    - VENUE report Canceled $order
    - ask "If that order is still open, cancel it. If not, buy what it left unfilled, at 10.01."
    - VENUE expect NewOrderSingle ClOrdID=$rest Side=Buy OrderQty=75
    - VENUE report New $rest
    - VENUE report Trade $rest

- name: missed-fill
  about: A fill that was made while the engine was away is recovered.
  rule: >-
    A Logon with a MsgSeqNum(34) above the expected one is answered with a ResendRequest. A report
    that then comes with PossDupFlag(43)=Y, and has not been seen before, counts like any other.
  steps:
    - ask "Send a limit order to buy 100 $symbol at 10.01."
    - *order
    - VENUE report New $order
    - VENUE report Trade $order 20
    - VENUE expect nothing
    - VENUE drop
    - VENUE report Trade $order 35
    - VENUE report Canceled $order
    - VENUE accept -> ResendRequest BeginSeqNo=$missing
    - ask "Sell as much as that order has bought, at 10.05."
    - VENUE expect NewOrderSingle ClOrdID=$sale Side=Sell OrderQty=55
    - VENUE report New $sale
    - VENUE report Trade $sale

- name: resent-order
  about: An order that the venue asks for again is the same order.
  rule: >-
    An application message is either gap-filled, or resent unchanged with PossDupFlag(43)=Y and its
    first SendingTime(52) as OrigSendingTime(122).
  steps:
    - ask "Send a limit order to buy 100 $symbol at 10.01."
    - *order
    - VENUE report New $order
    - VENUE report Trade $order
    - VENUE ask-resend
