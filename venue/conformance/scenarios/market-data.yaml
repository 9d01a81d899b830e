# Each auction is published, so `await` passes over those before the one that is meant.
# FIX 4.2 has no Volume entry, and there it must be absent.

- name: curves
  about: An auction shows each level's total as it saw them, its print and its volume.
  steps:
    - FEED subscribe MDReqID=s -> Snapshot MDReqID=s Symbol=$symbol
    - together:
        - A buy 60 @ 10.01 as first
        - A buy 40 @ 10.01 as second
        - A buy 50 @ 9.99
        - A sell 100 @ 10.00 as ask
        - A sell 70 @ 10.05
    - >-
      FEED await Snapshot MDReqID=s Bids=100@10.01,50@9.99 Offers=100@10,70@10.05 Trade=100@10.005
      Volume=100 NumberOfOrders= OrderID=
    - FEED expect Snapshot Bids=50@9.99 Offers=70@10.05 Trade= Volume=0
    - A expect Trade first
    - A expect Trade second
    - A expect Trade ask

- name: snapshot
  about: A request for a snapshot gets the last closed auction, and nothing more.
  steps:
    - A buy 100 @ 10
    - A auction
    - FEED snapshot MDReqID=s MarketDepth=1 -> Snapshot MDReqID=s Bids=100@10 Offers= Volume=0
    - A auction
    - FEED expect nothing

- name: depth
  about: MarketDepth keeps the best levels of each side.
  steps:
    - FEED subscribe MarketDepth=2
    - together:
        - A buy 1 @ 9.97
        - A buy 2 @ 9.98
        - A buy 3 @ 9.99
        - A sell 4 @ 10.03
        - A sell 5 @ 10.02
        - A sell 6 @ 10.01
    - FEED await Snapshot Bids=3@9.99,2@9.98 Offers=6@10.01,5@10.02

- name: incremental
  about: After the snapshot, each auction's changes keep the same book.
  steps:
    - FEED subscribe MDUpdateType=1
    - A buy 100 @ 10 as bid
    - FEED await Increment Bids=100@10 Offers=
    - A replace bid 80 as less
    - FEED await Increment Bids=80@10
    - A sell 80 @ 10 as ask
    - FEED await Increment Bids=80@10 Offers=80@10 Trade=80@10 Volume=80
    - FEED expect Increment Bids= Offers= Trade= Volume=0
    - A expect Trade less
    - A expect Trade ask

- name: incremental-with-depth
  about: A level that leaves the depth is deleted, and comes back when there is room.
  steps:
    - FEED subscribe MDUpdateType=1 MarketDepth=1
    - A buy 100 @ 10
    - FEED await Increment Bids=100@10
    - A buy 5 @ 10.01 as better
    - FEED await Increment Bids=5@10.01
    - A cancel better
    - FEED await Increment Bids=100@10

- name: only-trades
  about: A request gets the entry types that it names, and Trade brings the volume with it.
  steps:
    - >-
      FEED send MarketDataRequest MDReqID=s SubscriptionRequestType=1 MarketDepth=0 MDUpdateType=0
      NoMDEntryTypes=1 MDEntryType=Trade NoRelatedSym=1 Symbol=$symbol -> Snapshot
    - A buy 100 @ 10 as bid
    - A sell 40 @ 10 as ask
    - FEED await Snapshot Bids= Offers= Trade=40@10 Volume=40
    - A expect Trade bid
    - A expect Trade ask

- name: unsubscribe
  about: Nothing more comes, and the MDReqID is free again.
  steps:
    - FEED subscribe MDReqID=s
    - FEED unsubscribe MDReqID=s
    - FEED await nothing
    - A auction
    - FEED expect nothing
    - FEED subscribe MDReqID=s

- name: a-subscription-ends-with-its-connection
  steps:
    - FEED subscribe MDReqID=s
    - FEED logout
    - FEED await nothing
    - FEED logon
    - A auction
    - FEED expect nothing

- name: refused-requests
  steps:
    - FEED subscribe MDReqID=a Symbol=NO-SUCH -> MarketDataRequestReject MDReqID=a MDReqRejReason=0
    - FEED subscribe MarketDepth=-1 -> MarketDataRequestReject MDReqRejReason=UnsupportedMarketDepth
    - FEED subscribe AggregatedBook=N -> MarketDataRequestReject MDReqRejReason=7
    - FEED unsubscribe MDReqID=never -> MarketDataRequestReject MDReqID=never
    - >-
      FEED send MarketDataRequest MDReqID=b SubscriptionRequestType=0 MarketDepth=0 NoMDEntryTypes=1
      MDEntryType=OpeningPrice NoRelatedSym=1 Symbol=$symbol -> MarketDataRequestReject MDReqRejReason=8
    - FEED subscribe MDReqID=s
    - FEED subscribe MDReqID=s -> MarketDataRequestReject MDReqRejReason=DuplicateMDReqID

- name: never-resent
  about: A resend gap-fills market data.
  steps:
    - FEED snapshot -> Snapshot MsgSeqNum=2
    - FEED snapshot
    - FEED send ResendRequest BeginSeqNo=2 EndSeqNo=0 -> SequenceReset MsgSeqNum=2 GapFillFlag=Y NewSeqNo=4
    - FEED expect nothing

- name: residual-book
  about: With `book` set to `residual`, a session sees what rests after the auction.
  sessions:
    FEED: {book: residual}
  steps:
    - FEED subscribe
    - A buy 100 @ 10 as bid
    - A sell 40 @ 10 as ask
    - FEED await Snapshot Bids=60@10 Offers= Trade=40@10
    - A expect Trade bid
    - A expect Trade ask

- name: skip-unchanged
  about: With `skip_unchanged`, an auction that repeats the last is left out.
  sessions:
    FEED: {skip_unchanged: true}
  steps:
    - FEED subscribe
    - A buy 123 @ 10 as bid
    - FEED await Snapshot Bids=123@10
    - wait 200ms
    - FEED expect nothing
    - A cancel bid
    - FEED expect Snapshot Bids=

- name: security-list
  versions: [FIX.4.4, FIX.5.0SP2]
  steps:
    - FEED send SecurityListRequest SecurityReqID=l SecurityListRequestType=0 Symbol=$symbol
    - FEED expect SecurityList SecurityReqID=l SecurityRequestResult=0 NoRelatedSym=1 Symbol=$symbol
    - FEED send SecurityListRequest SecurityReqID=m SecurityListRequestType=0 Symbol=NO-SUCH
    - FEED expect SecurityList SecurityRequestResult=NoInstrumentsFound

- name: status
  steps:
    - FEED send SecurityStatusRequest SecurityStatusReqID=s Symbol=$symbol SubscriptionRequestType=0
    - FEED expect SecurityStatus SecurityStatusReqID=s Symbol=$symbol SecurityTradingStatus=ReadyToTrade
    - FEED send SecurityStatusRequest SecurityStatusReqID=t Symbol=NO-SUCH SubscriptionRequestType=0
    - FEED expect BusinessMessageReject BusinessRejectRefID=t BusinessRejectReason=UnknownSecurity
