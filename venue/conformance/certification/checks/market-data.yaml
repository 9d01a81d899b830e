- name: crossed-curves
  about: A snapshot whose bids lie above its offers is taken as it is.
  rule: >-
    A snapshot shows an auction's demand and supply as they stood at its close, so they cross
    whenever it traded. That is no fault, and no reason to reject it or to subscribe again.
  steps:
    - ask "Subscribe to bids, offers and trades in $symbol."
    - VENUE expect MarketDataRequest MDReqID=$request SubscriptionRequestType=Subscribe Symbol=$symbol
    - >-
      VENUE send Snapshot MDReqID=$request Symbol=$symbol LastUpdateTime=$now NoMDEntries=5
      MDEntryType=Bid MDEntryPx=10.03 MDEntrySize=100
      MDEntryType=Bid MDEntryPx=9.99 MDEntrySize=200
      MDEntryType=Offer MDEntryPx=9.98 MDEntrySize=100
      MDEntryType=Offer MDEntryPx=10.02 MDEntrySize=300
      MDEntryType=Trade MDEntryPx=10.005 MDEntrySize=100
    - ask "End that subscription."
    - VENUE expect MarketDataRequest MDReqID=$request SubscriptionRequestType=Unsubscribe
