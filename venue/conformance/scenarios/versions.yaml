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
    - A expect ExecutionReport ask ExecType=F OrdStatus=2 TransactTime=$close SecondaryExecID=$match
    - OLD expect ExecutionReport old ExecType=2 OrdStatus=2 TransactTime=$close SecondaryOrderID=$match
    - NEW expect ExecutionReport new ExecType=F OrdStatus=2 TransactTime=$close TrdMatchID=$match

- name: copies-in-other-versions
  about: A drop copy gets as much of an order's own fields as its version allows.
  versions: FIX.5.0SP2
  sessions:
    COPY: {fix_version: FIX.4.2}
  steps:
    - COPY expect nothing
    - >-
      A send NewOrderSingle ClOrdID=bid NoPartyIDs=1 PartyID=DESK PartyIDSource=D PartyRole=12
      PartyRoleQualifier=24 Symbol=$symbol SecurityID=BBG000B9XRY4 SecurityIDSource=S Side=Buy
      TransactTime=$now OrderQty=100 OrdType=Limit Price=10 Currency=USD TimeInForce=7 OrderCapacity=A
      -> New PartyRole=12 PartyRoleQualifier=24 SecurityIDSource=S
    - COPY expect New bid Currency=USD OrdType=B TimeInForce=0 PartyID= SecurityID= OrderCapacity=

- name: at-the-close-in-4.2
  about: FIX 4.2 has order types for the close, and Rule80A for capacity.
  versions: FIX.4.2
  steps:
    - A buy 100 @ 10 as bid OrdType=B Rule80A=A -> New OrdType=B TimeInForce=0 Rule80A=A
    - B sell 100 @ 10 ioc as ask
    - B expect Canceled ask CumQty=0
    - A buy 100 @ 10 gtc OrdType=B -> Rejected Text=*TimeInForce*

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
    - A cancel bid OrigClOrdID= -> BusinessMessageReject BusinessRejectReason=5
    - A send OrderStatusRequest Side=Buy -> BusinessMessageReject BusinessRejectReason=5
    - A send OrderStatusRequest OrderID=$id Side=Buy -> Status bid OrdStatus=New
    - A replace bid 50 as less OrigClOrdID= OrderID=$id -> Replaced OrigClOrdID=bid
    - A cancel less OrigClOrdID= OrderID=$id -> Canceled OrigClOrdID=less
    - A cancel less OrigClOrdID= OrderID=$A-0 -> OrderCancelReject CxlRejReason=1 OrigClOrdID=*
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
