# An order trades only the instrument that it describes.

- name: option-on-a-share
  about: An option's terms are rejected by name on a market that declares none.
  steps:
    - >-
      A buy 1 @ 10 SecurityType=OPT MaturityMonthYear=202703 PutOrCall=0 StrikePrice=150
      -> Rejected OrdRejReason=UnknownSymbol Text=*SecurityType*
    - A buy 1 @ 10 PutOrCall=1 -> Rejected OrdRejReason=UnknownSymbol Text=*PutOrCall*
    - A buy 1 @ 10 StrikePrice=150 -> Rejected Text=*StrikePrice*
    - A buy 1 @ 10 as bid SecurityType=CS StrikePrice=0 Currency=USD SecurityID=ANY SecurityIDSource=1
    - A replace bid 2 PutOrCall=0 -> OrderCancelReject Text=*PutOrCall*

- name: option-by-cfi-code
  about: So is a CFICode of an option, and a mass cancel of options leaves the shares alone.
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - A buy 1 @ 10 CFICode=OPASPS -> Rejected Text=*CFICode*
    - A buy 1 @ 10 as bid CFICode=ESVUFR
    - >-
      A send OrderMassCancelRequest ClOrdID=puts MassCancelRequestType=1 Symbol=$symbol
      SecurityType=OPT TransactTime=$now
      -> OrderMassCancelReport MassCancelResponse=0 Text=*SecurityType*
    - A status bid -> Status OrdStatus=New

- name: future-on-a-share
  about: A market that declares a share takes no future, however the order describes it.
  versions: [FIX.4.4, FIX.5.0SP2]
  market: {security_type: CS}
  steps:
    - A buy 1 @ 10 SecurityType=FUT -> Rejected Text=*SecurityType*
    - A buy 1 @ 10 CFICode=FXXXXX -> Rejected Text=*CFICode*
    - A buy 1 @ 10 MaturityMonthYear=202703 -> Rejected Text=*MaturityMonthYear*
    - A buy 1 @ 10 CFICode=ESVUFR

- name: contradictions
  about: An order may say all that the market declares, and nothing else.
  market: &put
    security_id: ID-$symbol
    security_id_source: "4"
    currency: USD
    security_type: OPT
    maturity: 2027-03-19
    put_or_call: put
    strike_price: 150
    contract_multiplier: 100
  steps:
    - A buy 1 @ 10 SecurityID=OTHER -> Rejected OrdRejReason=UnknownSymbol Text=*SecurityID(48)*
    - A buy 1 @ 10 SecurityID=ID-$symbol SecurityIDSource=1 -> Rejected Text=*SecurityIDSource*
    - A buy 1 @ 10 Currency=EUR -> Rejected Text=*Currency* Currency=EUR
    - A buy 1 @ 10 SecurityType=CS -> Rejected Text=*SecurityType*
    - A buy 1 @ 10 MaturityMonthYear=202706 -> Rejected Text=*MaturityMonthYear*
    - A buy 1 @ 10 MaturityMonthYear=2027 -> Rejected Text=*MaturityMonthYear*
    - A buy 1 @ 10 PutOrCall=1 -> Rejected Text=*PutOrCall*
    - A buy 1 @ 10 StrikePrice=155 -> Rejected Text=*StrikePrice*
    - A buy 1 @ 10 ContractMultiplier=10 -> Rejected Text=*ContractMultiplier*
    - >-
      A buy 1 @ 10 SecurityID=ID-$symbol SecurityIDSource=4 Currency=USD SecurityType=OPT
      MaturityMonthYear=202703 PutOrCall=0 StrikePrice=150.00 ContractMultiplier=100

- name: by-security-id
  about: SecurityID alone finds a market, and reports give its symbol.
  market: *put
  steps:
    - A buy 9 @ 10 as bid Symbol=[N/A] SecurityID=ID-$symbol -> New Symbol=$symbol SecurityID=ID-$symbol
    - A replace bid 8 as less Symbol=[N/A] SecurityID=ID-$symbol
    - A cancel less Symbol=[N/A] SecurityID=ID-$symbol -> Canceled Symbol=$symbol
    - A buy 1 @ 10 Symbol=[N/A] SecurityID=NO-SUCH -> Rejected OrdRejReason=UnknownSymbol Text=*NO-SUCH*
    - A buy 1 @ 10 Symbol=[N/A] SecurityID=$symbol SecurityIDSource=8 -> New Symbol=$symbol
    - >-
      FEED send MarketDataRequest MDReqID=s SubscriptionRequestType=0 MarketDepth=0 NoMDEntryTypes=1
      MDEntryType=0 NoRelatedSym=1 Symbol=[N/A] SecurityID=ID-$symbol -> Snapshot Symbol=$symbol
    - >-
      FEED send SecurityStatusRequest SecurityStatusReqID=s Symbol=[N/A] SecurityID=ID-$symbol
      SubscriptionRequestType=0 -> SecurityStatus Symbol=$symbol

- name: in-the-security-list
  about: The security list gives all that a market declares.
  versions: [FIX.4.4, FIX.5.0SP2]
  market: *put
  steps:
    - FEED send SecurityListRequest SecurityReqID=l SecurityListRequestType=0 SecurityID=ID-$symbol
    - >-
      FEED expect SecurityList NoRelatedSym=1 Symbol=$symbol SecurityID=ID-$symbol SecurityIDSource=4
      Currency=USD SecurityType=OPT MaturityMonthYear=202703 MaturityDate=20270319 PutOrCall=0
      StrikePrice=150 ContractMultiplier=100

- name: tick-bands
  about: A price must lie on the tick of its band, and the security list gives the bands.
  versions: FIX.5.0SP2
  market: {tick_bands: [{from_price: 10, tick_size: 0.05}]}
  steps:
    - A buy 1 @ 9.99
    - A buy 1 @ 10.01 -> Rejected OrdRejReason=18 Text=*0.05*
    - FEED send SecurityListRequest SecurityReqID=l SecurityListRequestType=0 Symbol=$symbol
    - >-
      FEED expect SecurityList NoTickRules=2 StartTickPriceRange=0 EndTickPriceRange=10
      TickIncrement=0.01 StartTickPriceRange=10 TickIncrement=0.05 Text="tick 0.01, 0.05 from 10,*"
