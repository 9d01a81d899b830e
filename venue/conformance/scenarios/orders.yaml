# The life of an order. In FIX 4.2, Trade and Status stand for that version's ExecType.

- name: new
  about: An order is acknowledged at once, with its terms.
  steps:
    - A buy 100 @ 10.01 as bid gtc Account=ACC-7 -> later
    - >-
      A expect New bid OrdStatus=New OrderID=$A-* Symbol=$symbol Side=Buy OrdType=Limit Price=10.01
      OrderQty=100 LeavesQty=100 CumQty=0 AvgPx=0 TimeInForce=GoodTillCancel Account=ACC-7

- name: filled
  about: Each side gets one report, with the same price and time, that names nobody else.
  steps:
    - A buy 100 @ 10.02 as bid -> New OrderID=$id
    - B sell 100 @ 10.00 as ask
    - >-
      A expect Trade bid OrderID=$id OrdStatus=Filled LastPx=10.01 LastQty=100 Price=10.02
      OrderQty=100 CumQty=100 LeavesQty=0 AvgPx=10.01 TransactTime=$close NoContraBrokers=
    - B expect Trade ask OrdStatus=Filled LastPx=10.01 Price=10.00 TransactTime=$close

- name: partial-fills
  about: What is left carries over, and AvgPx comes from the exact notional.
  steps:
    - A buy 3 @ 10.01 as bid
    - B sell 1 @ 10.01 as first
    - B expect Trade first
    - A expect Trade bid OrdStatus=PartiallyFilled LastQty=1 LastPx=10.01 CumQty=1 LeavesQty=2
    - B sell 2 @ 10.00 as second
    - B expect Trade second
    - A expect Trade bid OrdStatus=Filled LastQty=2 LastPx=10.005 CumQty=3 AvgPx=10.0066666667

- name: short-sales
  about: A short sale trades as a sale, and keeps its Side.
  steps:
    - A short 10 @ 10 as short -> New Side=SellShort
    - A sell 10 @ 10 as exempt Side=SellShortExempt -> New Side=SellShortExempt
    - B buy 20 @ 10 as bid
    - B expect Trade bid LastQty=20
    - A expect Trade short Side=SellShort
    - A expect Trade exempt Side=SellShortExempt

- name: immediate-or-cancel
  about: An IOC takes part in one auction, and the rest is canceled.
  steps:
    - A sell 40 @ 10 as ask
    - B buy 100 @ 10 ioc as bid
    - B expect Trade bid LastQty=40 OrdStatus=PartiallyFilled
    - B expect Canceled bid OrdStatus=Canceled CumQty=40 LeavesQty=0 OrigClOrdID=
    - A expect Trade ask

- name: deadline
  about: An order trades until its deadline, and then expires.
  steps:
    - A sell 40 @ 10 as ask
    - B buy 100 @ 10 deadline 4s as bid -> New TimeInForce=GoodTillDate ExpireTime=*
    - B expect Trade bid LastQty=40
    - B expect Expired bid OrdStatus=Expired CumQty=40 LeavesQty=0
    - A expect Trade ask

- name: bad-deadline
  about: A deadline must be given, and lie ahead.
  steps:
    - A buy 100 @ 10 TimeInForce=6 ExpireTime=$now-1m -> Rejected OrdRejReason=TooLateToEnter
    - A buy 100 @ 10 TimeInForce=6 -> Rejected Text=*ExpireTime*

- name: farthest-deadline
  about: Even the last leap second comes back as a valid time.
  steps:
    - A buy 100 @ 10 TimeInForce=6 ExpireTime=99991231-23:59:60 -> New ExpireTime=9999*

- name: one-number-many-spellings
  about: 100.00 and 100 are one quantity, and 10.000 is on the tick.
  steps:
    - A buy 100.00 @ 10.000 as bid -> New OrderQty=100 Price=10
    - B sell 0100 @ 10 as ask
    - A expect Trade bid OrdStatus=Filled
    - B expect Trade ask OrdStatus=Filled

- name: bad-amounts
  about: Off-tick, off-lot, zero, negative and huge values are refused, with what to change.
  steps:
    - A buy 100 @ 10.005 -> Rejected OrdStatus=Rejected OrdRejReason=18 Text="*tick size 0.01*"
    - A buy 100 @ 0 -> Rejected OrdRejReason=18
    - A buy 100 @ 1 Price=-10 -> Rejected OrdRejReason=18
    - A buy 100 @ 1000000000.01 -> Rejected OrdRejReason=18
    - A buy 100 @ 1 Price= -> Rejected Text=*Price*
    - A buy 1.5 @ 10 -> Rejected OrdRejReason=13 Text="*lot size 1*"
    - A buy 0 @ 10 -> Rejected OrdRejReason=13
    - A buy 1 @ 10 OrderQty=-100 -> Rejected OrdRejReason=13
    - A buy 99999999999999999999999999 @ 10 -> Rejected OrdRejReason=13
    - A buy 1 @ 10 OrderQty= -> Rejected Text=*OrderQty*

- name: unknown-symbol
  steps:
    - A buy 100 @ 10 Symbol=NO-SUCH -> Rejected OrdRejReason=UnknownSymbol Symbol=NO-SUCH

- name: unsupported-instructions
  about: What the venue would not honour is rejected by name, and never ignored.
  steps:
    - A buy 100 @ 10 MaxFloor=10 -> Rejected OrdRejReason=11 Text=*MaxFloor*
    - A buy 100 @ 10 StopPx=9 -> Rejected OrdRejReason=11 Text=*StopPx*
    - A buy 100 @ 10 ExecInst=6 -> Rejected OrdRejReason=11 Text=*ExecInst*
    - A buy 100 @ 10 OrdType=Stop -> Rejected OrdRejReason=11 Text=*OrdType*
    - A buy 100 @ 10 TimeInForce=5 -> Rejected OrdRejReason=11 Text=*TimeInForce*
    - A buy 100 @ 10 Side=Cross -> Rejected OrdRejReason=11 Text=*Side*
    - A buy 100 peg -> Rejected OrdRejReason=11 Text=*away*

- name: instructions-that-change-nothing
  about: A stop price of zero, or a MaxFloor that hides nothing, is no instruction.
  steps:
    - A buy 100 @ 10 StopPx=0
    - A buy 100 @ 10 StopPx=0.0000 MaxFloor=100 MaxShow=500 EffectiveTime=$now-1m
    - A buy 100 @ 10 MaxFloor=99 -> Rejected OrdRejReason=11 Text=*MaxFloor*
    - A buy 100 @ 10 MaxFloor=0 -> Rejected OrdRejReason=11 Text=*MaxFloor*
    - A buy 100 @ 10 EffectiveTime=$now+1m -> Rejected OrdRejReason=11 Text=*EffectiveTime*

- name: expire-date
  about: An order with an ExpireDate lasts through that trading day.
  market: {}
  steps:
    - >-
      A buy 100 @ 10 as bid TimeInForce=6 ExpireDate=20990105
      -> New ExpireDate=20990105 ExpireTime=20990106-00:00:00.000
    - A replace bid 90 as later ExpireDate=20990106 -> Replaced ExpireDate=20990106 ExpireTime=20990107-*
    - A replace later 80 as lasting TimeInForce=1 ExpireDate= -> Replaced ExpireDate= ExpireTime=
    - A buy 100 @ 10 TimeInForce=6 ExpireDate=99991231 -> New ExpireTime=9999*
    - A buy 100 @ 10 TimeInForce=6 ExpireDate=20200105 -> Rejected OrdRejReason=TooLateToEnter
    - A buy 100 @ 10 TimeInForce=6 ExpireDate=20991305 -> Rejected Text=*ExpireDate*
    - A buy 100 @ 10 TimeInForce=6 ExpireDate=2099W011 -> Rejected Text=*YYYYMMDD*
    - A buy 100 @ 10 ExpireDate=20990105 -> Rejected OrdRejReason=11 Text=*ExpireDate*

- name: at-the-open
  about: A market with no schedule has no opening auction.
  market: {}
  steps:
    - A buy 100 @ 10 TimeInForce=AtTheOpening -> Rejected OrdRejReason=11

- name: at-the-close
  about: An at-the-close order stays out of every auction but the day's last.
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - A buy 100 @ 10 as bid TimeInForce=7 -> New TimeInForce=7 ExpireTime=
    - B sell 100 @ 10 ioc as ask
    - B expect Canceled ask CumQty=0
    - A cancel bid -> Canceled TimeInForce=7

- name: duplicate-id
  about: A repeated ClOrdID is rejected before it can trade, and leaves the first order alone.
  steps:
    - A buy 100 @ 9 as bid -> New OrderID=$id
    - B sell 100 @ 10 as ask
    - A buy 100 @ 10 as bid -> Rejected OrdRejReason=DuplicateOrder OrdStatus=New
    - A auction
    - A status bid -> Status OrderID=$id Price=9 LeavesQty=100
    - A cancel bid
    - A buy 100 @ 10 as bid -> Rejected OrdRejReason=DuplicateOrder OrdStatus=Canceled

- name: possible-resend
  about: An order sent again with PossResend gets its status. One that is new is taken.
  steps:
    - A buy 100 @ 10 as bid -> New OrderID=$id
    - A buy 100 @ 10 as bid PossResend=Y -> Status OrderID=$id OrdStatus=New
    - A buy 100 @ 10 as bid PossDupFlag=Y OrigSendingTime=$now-1s -> Status OrderID=$id
    - A buy 100 @ 10 as other PossResend=Y

- name: copy-from-an-earlier-day
  about: A resent order or replace from an earlier day does not trade, nor does its cancel reach today's order.
  steps:
    - A buy 100 @ 10 PossDupFlag=Y OrigSendingTime=20200105-10:00:00 -> BusinessMessageReject
    - A buy 100 @ 10 as bid PossDupFlag=Y OrigSendingTime=$now-1s
    - A replace bid 200 PossDupFlag=Y OrigSendingTime=20200105-10:00:00 -> BusinessMessageReject
    - A cancel bid PossDupFlag=Y OrigSendingTime=20200105-10:00:00 -> BusinessMessageReject
    - A cancel bid PossDupFlag=Y OrigSendingTime=$now-1s -> Canceled OrderQty=100

- name: stale-copy
  about: With `max_resend_age`, a resent order that is older is rejected as stale.
  sessions:
    A: {max_resend_age: 5s}
  steps:
    - A buy 100 @ 10 PossDupFlag=Y OrigSendingTime=$now-6s -> Rejected OrdRejReason=8
    - A buy 100 @ 10 PossDupFlag=Y OrigSendingTime=$now

- name: ids-are-the-sessions-own
  about: Two sessions may use one ClOrdID.
  steps:
    - A buy 100 @ 9 as same
    - B buy 200 @ 9 as same
    - A cancel same -> Canceled OrderQty=100
    - B status same -> Status OrdStatus=New OrderQty=200

- name: status
  about: OrderStatusRequest reports on an order in any state.
  steps:
    - A buy 100 @ 10 as bid
    - A status bid -> Status bid OrdStatus=New
    - B sell 40 @ 10 as ask
    - B expect Trade ask
    - A expect Trade bid
    - A status bid -> Status bid OrdStatus=PartiallyFilled CumQty=40 LeavesQty=60 AvgPx=10
    - B status ask -> Status ask OrdStatus=Filled
    - A status never Symbol=$symbol Side=Buy -> Status never OrdStatus=Rejected OrdRejReason=UnknownOrder

- name: mass-status
  about: One report for each open order, the last one marked.
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - A send OrderMassStatusRequest MassStatusReqID=m0 MassStatusReqType=1 Symbol=$symbol
    - A expect Status MassStatusReqID=m0 TotNumReports=0 LastRptRequested=Y
    - A buy 100 @ 9 as first
    - A sell 100 @ 11 as second
    - B buy 100 @ 9
    - A send OrderMassStatusRequest MassStatusReqID=m1 MassStatusReqType=1 Symbol=$symbol
    - A expect Status first MassStatusReqID=m1 TotNumReports=2
    - A expect Status second MassStatusReqID=m1 TotNumReports=2 LastRptRequested=Y

- name: parties
  about: Account and Parties come back on every report.
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - >-
      A send NewOrderSingle ClOrdID=bid Account=7 NoPartyIDs=2 PartyID=DESK PartyIDSource=D
      PartyRole=1 PartyID=TRADER PartyIDSource=D PartyRole=11 NoPartySubIDs=1 PartySubID=LDN
      PartySubIDType=25 Symbol=$symbol Side=Buy TransactTime=$now OrderQty=100 OrdType=Limit Price=10
      -> New Account=7 NoPartyIDs=2 PartyID=DESK PartyID=TRADER PartySubID=LDN
    - B sell 100 @ 10 as ask
    - A expect Trade bid Account=7 PartyID=DESK PartyID=TRADER PartyRole=1 PartyRole=11
    - B expect Trade ask Account= NoPartyIDs=

- name: echoes
  about: Currency, SecurityID and capacity come back, and outlast a replace that omits them.
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - >-
      A buy 100 @ 10 as bid Currency=USD SecurityID=037833100 SecurityIDSource=1 OrderCapacity=A
      -> New Currency=USD SecurityID=037833100 SecurityIDSource=1 OrderCapacity=A
    - A send OrderCancelReplaceRequest ClOrdID=own OrigClOrdID=bid Symbol=$symbol Side=Buy
      TransactTime=$now OrderQty=50 OrdType=Limit Price=10 OrderCapacity=P
      -> Replaced Currency=USD SecurityID=037833100 OrderCapacity=P
    - B sell 50 @ 10 as ask
    - A expect Trade own Currency=USD SecurityID=037833100 OrderCapacity=P
    - B expect Trade ask Currency= SecurityID= OrderCapacity=

- name: text-comes-back-as-it-was
  about: An Account may hold spaces, equals signs and any byte but SOH.
  steps:
    - A buy 100 @ 10 as bid Account="35=8 é 10=000" -> New Account="35=8 é 10=000"
    - A cancel bid -> Canceled Account="35=8 é 10=000"

- name: minimum-above-the-quantity
  steps:
    - A buy 100 @ 10 min 101 -> Rejected OrdRejReason=13 Text=*MinQty*
    - A buy 100 @ 10 min 0.5 -> Rejected OrdRejReason=13 Text=*MinQty*

- name: bust
  about: A bust cancels each fill, for drop copies too, and withdraws the print.
  market: {}
  steps:
    - COPY expect nothing
    - FEED subscribe MDUpdateType=1
    - A buy 100 @ 10 as bid
    - B sell 40 @ 10 as ask
    - A expect Trade bid ExecID=$fill TransactTime=$close
    - B expect Trade ask
    - FEED await Increment Trade=40@10
    - operator bust $close
    - A expect Busted bid ExecRefID=$fill LastQty=40 LastPx=10 CumQty=0 LeavesQty=60 OrdStatus=New
    - B expect Busted ask CumQty=0 LeavesQty=0 OrdStatus=Canceled
    - COPY await Busted bid ExecRefID=$fill
    - FEED await Increment MDUpdateAction=2 MDEntryType=2 MDEntryPx=10 MDEntrySize=40
