# Cancels and replaces.

- name: cancel
  about: A cancel takes effect at once.
  steps:
    - A buy 100 @ 10 as bid -> New OrderID=$id
    - A cancel bid as gone -> Canceled OrigClOrdID=bid OrderID=$id OrdStatus=Canceled CumQty=0
    - B sell 100 @ 10 ioc as ask
    - B expect Canceled ask CumQty=0
    - A cancel bid -> OrderCancelReject CxlRejReason=TooLateToCancel OrdStatus=Canceled

- name: cancel-after-a-partial-fill
  steps:
    - A buy 100 @ 10 as bid
    - B sell 40 @ 10 as ask
    - B expect Trade ask
    - A expect Trade bid
    - A cancel bid -> Canceled OrderQty=100 CumQty=40 LeavesQty=0 AvgPx=10

- name: cancel-loses-to-a-fill
  about: It is rejected as too late, and the fill keeps the order's own ClOrdID.
  steps:
    - A buy 100 @ 10 as bid -> New OrderID=$id
    - B sell 100 @ 10 as ask
    - B expect Trade ask
    - >-
      A cancel bid -> OrderCancelReject OrigClOrdID=bid OrderID=$id OrdStatus=Filled
      CxlRejReason=TooLateToCancel CxlRejResponseTo=1
    - A replace bid 200 -> OrderCancelReject OrdStatus=Filled CxlRejReason=0 CxlRejResponseTo=2
    - A expect Trade bid OrigClOrdID=

- name: cancel-within-the-batch
  about: An order that is canceled before its auction never trades.
  steps:
    - B sell 100 @ 10 as ask
    - together:
        - A buy 100 @ 10 as bid
        - A cancel bid
    - B auction

- name: another-firms-order
  about: It cannot be canceled, replaced or asked about, and looks like one that never was.
  steps:
    - A buy 100 @ 10 as bid -> New OrderID=$id
    - >-
      B cancel never Symbol=$symbol Side=Buy -> OrderCancelReject CxlRejReason=UnknownOrder
      OrderID=NONE OrdStatus=Rejected Text=$unknown
    - B cancel bid OrderID=$id -> OrderCancelReject CxlRejReason=1 OrderID=NONE OrdStatus=8 Text=$unknown
    - B replace bid 1 OrderID=$id -> OrderCancelReject CxlRejReason=1 OrderID=NONE Text=$unknown
    - B status bid OrderID=$id -> Status OrdStatus=Rejected OrderID=NONE Price=
    - A status bid -> Status OrdStatus=New LeavesQty=100

- name: another-sessions-order
  about: Not even the same firm's other session can cancel it.
  sessions:
    A2: {firm: A}
  steps:
    - A buy 100 @ 10 as bid
    - A2 cancel bid -> OrderCancelReject CxlRejReason=UnknownOrder

- name: replace
  about: The order keeps its OrderID, and trades under its new ClOrdID and terms.
  steps:
    - A buy 100 @ 9 as bid -> New OrderID=$id
    - B sell 150 @ 10 as ask
    - >-
      A replace bid 150 @ 10 as better -> Replaced OrigClOrdID=bid OrderID=$id
      OrderQty=150 Price=10 LeavesQty=150
    - A expect Trade better OrderID=$id OrdStatus=Filled
    - B expect Trade ask

- name: replace-after-a-partial-fill
  about: What is left is the new OrderQty less CumQty.
  steps:
    - A buy 100 @ 10 as bid
    - B sell 40 @ 10 as ask
    - B expect Trade ask
    - A expect Trade bid
    - A replace bid 70 as less -> Replaced OrdStatus=PartiallyFilled CumQty=40 LeavesQty=30
    - A replace less 120 as more -> Replaced CumQty=40 LeavesQty=80 AvgPx=10
    - B sell 200 @ 10 as rest
    - B expect Trade rest LastQty=80
    - A expect Trade more OrdStatus=Filled CumQty=120

- name: replace-to-what-is-filled
  about: A quantity at or below CumQty completes the order, with OrderQty equal to CumQty.
  steps:
    - together:
        - A buy 100 @ 10 as at
        - A buy 100 @ 10 as below
    - B sell 80 @ 10 as ask
    - B expect Trade ask
    - A expect Trade at CumQty=40
    - A expect Trade below CumQty=40
    - A replace at 40 -> Replaced OrdStatus=Filled OrderQty=40 CumQty=40 LeavesQty=0
    - A replace below 10 -> Replaced OrdStatus=Filled OrderQty=40 CumQty=40 LeavesQty=0

- name: chain-of-replaces
  about: Each names the one before, and an older name is refused with the current one.
  steps:
    - together:
        - A buy 100 @ 10 as one
        - A replace one 90 as two -> Replaced OrigClOrdID=one
        - A replace two 80 as three -> Replaced OrigClOrdID=two
    - A cancel one -> OrderCancelReject OrdStatus=New CxlRejReason=99 Text=*-three
    - A status one -> Status three OrigClOrdID=one OrderQty=80
    - A cancel three -> Canceled OrigClOrdID=three OrderQty=80

- name: replace-keeps-what-it-omits
  about: TimeInForce, ExpireTime, MinQty and Account stay as they were.
  steps:
    - A buy 100 @ 10 deadline 10m min 20 Account=7 as bid -> New ExpireTime=$deadline
    - >-
      A replace bid 90 TimeInForce= ExpireTime= MinQty= Account=
      -> Replaced TimeInForce=GoodTillDate ExpireTime=$deadline MinQty=20 Account=7

- name: replace-account-or-parties
  about: Changing one keeps the other.
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - A buy 100 @ 10 as bid Account=7
    - A replace bid 90 as two Account= NoPartyIDs=1 PartyID=DESK -> Replaced Account=7 PartyID=DESK
    - A replace two Account=8 NoPartyIDs= PartyID= -> Replaced Account=8 PartyID=DESK

- name: refused-replace
  about: The order stays as it was, under its old ClOrdID.
  steps:
    - A buy 100 @ 10 as bid
    - A replace bid @ 10.005 -> OrderCancelReject OrdStatus=New CxlRejResponseTo=2 CxlRejReason=18
    - A replace bid 0 -> OrderCancelReject CxlRejReason=99 Text=*quantity*
    - A replace bid Side=Sell -> OrderCancelReject CxlRejReason=99 Text=*side*
    - A replace bid Symbol=NO-SUCH -> OrderCancelReject CxlRejReason=99 Text=*NO-SUCH*
    - A replace bid TimeInForce=3 -> OrderCancelReject Text=*IOC*
    - A replace bid TimeInForce=6 -> OrderCancelReject Text=*ExpireTime*
    - A replace bid ExpireTime=$now+1m -> OrderCancelReject Text=*TimeInForce*
    - A replace bid MaxFloor=10 -> OrderCancelReject Text=*MaxFloor*
    - A cancel bid -> Canceled OrderQty=100 Price=10

- name: duplicate-id
  about: A cancel or a replace needs a ClOrdID of its own.
  steps:
    - A buy 100 @ 10 as bid
    - A buy 100 @ 10 as other
    - A cancel bid as other -> OrderCancelReject CxlRejReason=DuplicateClOrdID OrdStatus=New
    - A replace bid 50 as bid -> OrderCancelReject CxlRejReason=DuplicateClOrdID
    - A status bid -> Status LeavesQty=100

- name: mass-cancel
  about: The report counts the orders, and each gets its own Canceled. Another firm's stay.
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - A buy 100 @ 9 as bid
    - A sell 100 @ 11 as ask
    - B buy 100 @ 9 as theirs
    - >-
      A send OrderMassCancelRequest ClOrdID=sales MassCancelRequestType=1 Symbol=$symbol Side=Sell
      TransactTime=$now -> OrderMassCancelReport MassCancelResponse=1 TotalAffectedOrders=1
    - A expect Canceled ask
    - >-
      A send OrderMassCancelRequest ClOrdID=rest MassCancelRequestType=1 Symbol=$symbol
      TransactTime=$now -> OrderMassCancelReport TotalAffectedOrders=1
    - A expect Canceled bid
    - B status theirs -> Status OrdStatus=New

- name: refused-mass-cancel
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - A buy 100 @ 9 as bid
    - >-
      A send OrderMassCancelRequest ClOrdID=m1 MassCancelRequestType=1 Symbol=NO-SUCH
      TransactTime=$now -> OrderMassCancelReport MassCancelResponse=0 MassCancelRejectReason=1
    - >-
      A send OrderMassCancelRequest ClOrdID=m2 MassCancelRequestType=1
      TransactTime=$now -> OrderMassCancelReport MassCancelResponse=0 Text=*Symbol*
    - >-
      A send OrderMassCancelRequest ClOrdID=m3 MassCancelRequestType=3
      TransactTime=$now -> OrderMassCancelReport MassCancelResponse=0 MassCancelRejectReason=0

- name: cancel-on-disconnect
  about: The session's orders are canceled as it goes, and it learns so at its next logon.
  sessions:
    A: {cancel_on_disconnect: true}
  steps:
    - A buy 100 @ 10 gtc as bid
    - A drop
    - A logon -> Logon MsgSeqNum=4
    - A send ResendRequest BeginSeqNo=3 EndSeqNo=3 -> Canceled bid PossDupFlag=Y Text=*disconnect*

- name: orders-outlive-a-disconnect
  about: That is the default.
  steps:
    - A buy 100 @ 10 as bid
    - A drop
    - A logon
    - A status bid -> Status OrdStatus=New

- name: possible-resend
  about: A replace or a cancel that is sent again with PossResend is not carried out twice.
  steps:
    - A buy 100 @ 10 as bid
    - A replace bid 90 as less
    - A replace bid 90 as less PossResend=Y -> Status less OrderQty=90
    - A cancel less as gone PossResend=
    - A cancel less as gone PossResend=Y -> Status gone OrdStatus=Canceled

- name: by-order-id
  about: OrderID finds the order when OrigClOrdID names none, and the two may not disagree.
  steps:
    - A buy 100 @ 9 as bid -> New OrderID=$id
    - A buy 100 @ 8 as other
    - A cancel other OrderID=$id -> OrderCancelReject Text=*OrderID*
    - A replace bid 50 as less OrigClOrdID=NONE OrderID=$id -> Replaced OrigClOrdID=bid OrderQty=50
    - A cancel less OrigClOrdID=NONE OrderID=$id -> Canceled OrigClOrdID=less OrderID=$id
    - A cancel less OrigClOrdID=NONE OrderID=$id -> OrderCancelReject CxlRejReason=TooLateToCancel
    - A cancel other OrderID=mine -> Canceled
