# Other files let the suite translate for each version. These spell the differences out.

- name: one-auction
  about: Sessions of all three versions trade in one auction, and each hears in its own.
  versions: FIX.4.4
  sessions:
    OLD: {fix_version: FIX.4.2}
    NEW: {fix_version: FIX.5.0SP2}
  steps:
    - OLD buy 60 @ 10 as old -> New ExecTransType=0
    - NEW buy 40 @ 10 as new
    - A sell 100 @ 10 as ask -> New ExecTransType=
    - A expect ExecutionReport ask ExecType=F OrdStatus=2 TransactTime=$close
    - OLD expect ExecutionReport old ExecType=2 OrdStatus=2 TransactTime=$close
    - NEW expect ExecutionReport new ExecType=F OrdStatus=2 TransactTime=$close

- name: codes-in-4.2
  about: Fills are ExecType 1 and 2, a status has ExecTransType 3, and there are fewer reasons.
  versions: FIX.4.2
  steps:
    - A buy 100 @ 10 as bid
    - A sell 40 @ 10 as ask
    - A expect ExecutionReport bid ExecTransType=0 ExecType=1 OrdStatus=1 LastQty=40
    - A expect ExecutionReport ask ExecTransType=0 ExecType=2 OrdStatus=2
    - A status bid -> ExecutionReport ExecTransType=3 ExecType=1 OrdStatus=1 ExecID=0
    - A buy 100 @ 10.001 -> Rejected OrdRejReason=0
    - A buy 0 @ 10 -> Rejected OrdRejReason=0
    - A buy 1 @ 9 as low
    - A replace low 2 -> Replaced OrdStatus=Replaced
    - A replace bid @ 10.001 -> OrderCancelReject CxlRejReason=2

- name: codes-in-4.4
  versions: FIX.4.4
  steps:
    - A buy 100 @ 10 as bid
    - A status bid -> ExecutionReport ExecType=I ExecID=0
    - A replace bid 99 as less -> Replaced OrdStatus=New
    - A buy 100 @ 10.001 -> Rejected OrdRejReason=99
    - A replace less @ 10.001 -> OrderCancelReject CxlRejReason=99

- name: optional-in-5.0SP2
  about: What the dictionary leaves optional but the venue needs is asked for by name.
  versions: FIX.5.0SP2
  steps:
    - A buy 100 @ 10 Symbol= -> Rejected Text=*Symbol*
    - A buy 100 @ 10 as bid ApplVerID=9 -> New OrderID=$id
    - A cancel bid OrigClOrdID= OrderID=$id -> BusinessMessageReject BusinessRejectReason=5
    - A replace bid 50 OrigClOrdID= OrderID=$id -> BusinessMessageReject BusinessRejectReason=5
    - A send OrderStatusRequest OrderID=$id Side=Buy -> BusinessMessageReject BusinessRejectReason=5
    - FEED send MarketDataRequest MDReqID=s SubscriptionRequestType=0 MarketDepth=0 -> MarketDataRequestReject
    - FEED send SecurityStatusRequest SecurityStatusReqID=s SubscriptionRequestType=0 -> BusinessMessageReject

- name: instructions-in-5.0SP2
  about: The instructions that only this version has are rejected by name too.
  versions: FIX.5.0SP2
  steps:
    - A buy 100 @ 10 DisplayQty=10 -> Rejected OrdRejReason=11 Text=*DisplayQty*
    - A buy 100 @ 10 SelfMatchPreventionID=x -> Rejected Text=*SelfMatchPreventionID*
    - A buy 100 @ 10 PegPriceType=MidPricePeg -> Rejected Text=*PegPriceType*
    - A buy 100 @ 10 as bid
    - >-
      A send OrderMassCancelRequest ClOrdID=theirs MassCancelRequestType=7 NoTargetPartyIDs=1
      1462=DESK TransactTime=$now -> OrderMassCancelReport MassCancelResponse=0
    - A status bid -> Status OrdStatus=New
