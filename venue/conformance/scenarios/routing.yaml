# A hub sends for its clients, and each answer finds its way back.

- name: replies-are-addressed
  about: Every answer reverses the request's route, fills and resends too.
  steps:
    - >-
      A buy 100 @ 10 as bid OnBehalfOfCompID=FUND1 OnBehalfOfSubID=PM SenderSubID=DESK
      -> New DeliverToCompID=FUND1 DeliverToSubID=PM TargetSubID=DESK
    - B sell 40 @ 10 as ask
    - B expect Trade ask DeliverToCompID= TargetSubID=
    - A expect Trade bid DeliverToCompID=FUND1 DeliverToSubID=PM TargetSubID=DESK MsgSeqNum=$fill
    - A send ResendRequest BeginSeqNo=$fill EndSeqNo=$fill
    - A expect Trade bid PossDupFlag=Y DeliverToCompID=FUND1 TargetSubID=DESK
    - A buy 0 @ 10 OnBehalfOfCompID=FUND2 -> Rejected DeliverToCompID=FUND2
    - A status bid OnBehalfOfCompID=FUND1 SenderSubID=OPS -> Status OrdStatus=PartiallyFilled TargetSubID=OPS
    - A cancel bid OnBehalfOfCompID=FUND1 SenderSubID=OPS -> Canceled DeliverToCompID=FUND1 TargetSubID=OPS
    - A cancel bid OnBehalfOfCompID=FUND1 -> OrderCancelReject DeliverToCompID=FUND1
    - A buy 1 @ 10 OnBehalfOfCompID=FUND1 SenderSubID=DESK Side= -> Reject DeliverToCompID=FUND1 TargetSubID=DESK
    - FEED buy 1 @ 10 SenderSubID=DESK -> BusinessMessageReject TargetSubID=DESK
    - FEED subscribe SenderSubID=SCREEN -> Snapshot TargetSubID=SCREEN
    - FEED expect Snapshot TargetSubID=SCREEN

- name: each-client-has-its-own-ids
  about: Two clients may use one ClOrdID, and neither can reach the other's order.
  steps:
    - A buy 100 @ 9 as one OnBehalfOfCompID=FUND1 -> New OrderID=$first
    - A cancel one OnBehalfOfCompID=FUND2 -> OrderCancelReject CxlRejReason=1 DeliverToCompID=FUND2
    - A cancel one OnBehalfOfCompID=FUND2 OrderID=$first -> OrderCancelReject CxlRejReason=1 OrderID=NONE
    - A status one OnBehalfOfCompID=FUND2 OrderID=$first -> Status OrdStatus=Rejected
    - A buy 200 @ 9 as one OnBehalfOfCompID=FUND2 PossResend=Y -> New OrderID=$second
    - A buy 300 @ 9 as one OnBehalfOfCompID=FUND2 -> Rejected OrdRejReason=DuplicateOrder OrderID=$second
    - A cancel one -> OrderCancelReject Text=*OnBehalfOfCompID*
    - A cancel one OnBehalfOfCompID=FUND2 -> Canceled OrderID=$second
    - A cancel one OrderID=$first -> Canceled OrderQty=100 DeliverToCompID=FUND1

- name: the-hub-reaches-every-order
  about: A request that names no client finds a client's order.
  steps:
    - A buy 100 @ 9 as bid OnBehalfOfCompID=FUND1
    - A status bid -> Status OrdStatus=New
    - A replace bid 50 as less -> Replaced DeliverToCompID=FUND1
    - A cancel less OnBehalfOfCompID=FUND1 -> Canceled OrderQty=50

- name: mass-requests
  about: A client's mass request covers its own orders, and the hub's covers all.
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - A buy 100 @ 9 as one OnBehalfOfCompID=FUND1
    - A buy 200 @ 9 as two OnBehalfOfCompID=FUND2
    - A send OrderMassStatusRequest OnBehalfOfCompID=FUND1 MassStatusReqID=m MassStatusReqType=1 Symbol=$symbol
    - A expect Status one TotNumReports=1 DeliverToCompID=FUND1
    - >-
      A send OrderMassCancelRequest OnBehalfOfCompID=FUND2 ClOrdID=own MassCancelRequestType=1
      Symbol=$symbol TransactTime=$now -> OrderMassCancelReport TotalAffectedOrders=1 DeliverToCompID=FUND2
    - A expect Canceled two DeliverToCompID=FUND2
    - >-
      A send OrderMassCancelRequest ClOrdID=all MassCancelRequestType=1 Symbol=$symbol
      TransactTime=$now -> OrderMassCancelReport TotalAffectedOrders=1 DeliverToCompID=
    - A expect Canceled one DeliverToCompID=FUND1

- name: drop-copy
  about: A drop copy names the client, and is addressed to nobody.
  steps:
    - COPY expect nothing
    - A buy 100 @ 9 as bid OnBehalfOfCompID=FUND1 SenderSubID=DESK
    - COPY expect New bid OnBehalfOfCompID=FUND1 DeliverToCompID= TargetSubID=
