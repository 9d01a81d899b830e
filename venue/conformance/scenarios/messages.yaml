# Heartbeats, and messages that are garbled or invalid. Each party's next MsgSeqNum starts as 2.

- name: test-request
  about: The Heartbeat repeats the TestReqID.
  steps:
    - A send TestRequest TestReqID="are you there" -> Heartbeat TestReqID="are you there"

- name: silent-peer
  about: The venue asks with a TestRequest, and then hangs up.
  steps:
    - A logout
    - A logon HeartBtInt=3
    - A await TestRequest
    - A await disconnect

- name: heartbeat
  about: With nothing else to send, the venue sends a Heartbeat each interval.
  steps:
    - A logout
    - A logon HeartBtInt=5
    - wait 3s
    - A send Heartbeat
    - A await Heartbeat TestReqID=
    - A await nothing

- name: receipt
  about: The venue asks for a receipt of its reports, and an answer keeps them from coming again.
  steps:
    - A logout
    - A logon HeartBtInt=5
    - A buy 100 @ 10 as bid
    - wait 3s
    - A send Heartbeat
    - A await TestRequest TestReqID=$receipt
    - A send Heartbeat TestReqID=$receipt
    - A await nothing
    - A drop
    - A logon ResetSeqNumFlag=Y

- name: garbled
  about: A garbled message is ignored, and uses no number.
  steps:
    - A buy 1 @ 10 MsgSeqNum=2 CheckSum=999 -> later
    - A buy 1 @ 10 MsgSeqNum=2 BodyLength=20 -> later
    - A noise "this is not FIX|"
    - A noise "8=FIX.4.4|9=12|34=2|35=0|x|10=000|"
    - A send TestRequest MsgSeqNum=2 TestReqID=t -> Heartbeat TestReqID=t

- name: garbled-leaves-a-gap
  about: The message after a garbled one shows the gap, and the order is recovered.
  steps:
    - A buy 100 @ 10 as bid CheckSum=999 -> later
    - A send Heartbeat -> ResendRequest BeginSeqNo=2
    - A buy 100 @ 10 as bid MsgSeqNum=2 PossDupFlag=Y OrigSendingTime=$now-1s
    - A send TestRequest MsgSeqNum=4 TestReqID=t -> Heartbeat TestReqID=t

- name: invalid-fields
  about: Each gets a Reject that names the tag, and uses its number.
  steps:
    - A buy 1 @ 10 Side= -> Reject RefSeqNum=2 RefMsgType=D RefTagID=54 SessionRejectReason=1
    - A buy 1 @ 10 HeartBtInt=30 -> Reject RefSeqNum=3 RefTagID=108 SessionRejectReason=2
    - A buy 1 @ 10 Text=$empty -> Reject RefTagID=58 SessionRejectReason=4
    - A buy 1 @ 10 Side=z -> Reject RefTagID=54 SessionRejectReason=5
    - A buy 1 @ 10 Price=ten -> Reject RefTagID=44 SessionRejectReason=6
    - A buy 1 @ 10 4999=x -> Reject RefTagID=4999 SessionRejectReason=0
    - A buy 1 @ 10

- name: invalid-layout
  about: A repeated tag, a header field in the body and a wrong group count are rejected.
  steps:
    - A send TestRequest TestReqID=t TestReqID=u -> Reject RefSeqNum=2 RefTagID=112
    - A send TestRequest TestReqID=t SenderSubID=desk -> Reject RefSeqNum=3 RefTagID=50
    - A buy 1 @ 10 NoAllocs=2 AllocAccount=x -> Reject RefSeqNum=4 RefTagID=78

- name: user-defined-tags
  about: Tags from 5000 up are ignored.
  steps:
    - A buy 100 @ 10 5001=x 20000=y -> New 5001= 20000=

- name: unknown-message-type
  about: A type that FIX does not define gets a Reject.
  steps:
    - A send ZZ -> Reject RefSeqNum=2 SessionRejectReason=11

- name: unsupported-message-type
  about: A standard type that the venue does not take gets a BusinessMessageReject.
  steps:
    - A send QuoteRequest 131=q NoRelatedSym=1 Symbol=$symbol
    - A expect BusinessMessageReject RefSeqNum=2 RefMsgType=R BusinessRejectReason=3 Text=*

- name: wrong-role
  about: A session takes only the messages of its role.
  steps:
    - A snapshot -> BusinessMessageReject RefMsgType=V BusinessRejectReason=3 Text=*order_entry*
    - FEED buy 100 @ 10 -> BusinessMessageReject RefMsgType=D Text=*market_data*
    - COPY buy 100 @ 10 -> BusinessMessageReject RefMsgType=D Text=*drop_copy*

- name: reject-from-the-broker
  about: A Reject uses its number, and is not answered.
  steps:
    - A send Reject RefSeqNum=1 Text=no -> nothing

- name: wrong-comp-id
  about: A message from another sender is rejected, and ends the session.
  steps:
    - A buy 100 @ 10 SenderCompID=NOBODY -> Reject SessionRejectReason=9
    - A expect Logout
    - A send Logout
    - A expect disconnect

- name: wrong-clock
  about: A SendingTime far from the venue's is rejected, and ends the session.
  steps:
    - A buy 100 @ 10 SendingTime=$now-10m -> Reject SessionRejectReason=10
    - A expect Logout
    - A send Logout
    - A expect disconnect

- name: wrong-begin-string
  about: A message in another version ends the session.
  steps:
    - A send Heartbeat BeginString=FIX.4.1 -> Logout Text=*BeginString*
    - A send Logout
    - A expect disconnect

- name: no-sequence-number
  about: A message without MsgSeqNum ends the session.
  steps:
    - A send Heartbeat MsgSeqNum= -> Logout Text=*MsgSeqNum*
    - A expect disconnect

- name: stray-tag-in-a-group
  about: The Reject names the tag that does not belong, and not the members that follow it.
  versions: FIX.4.4
  steps:
    - A send NewOrderSingle ClOrdID=a NoPartyIDs=2 PartyID=F PartyIDSource=D PartyRole=1 2376=23
        PartyID=T PartyIDSource=D PartyRole=12 Symbol=$symbol Side=1 TransactTime=$now OrdType=1
    - A expect Reject RefTagID=2376 SessionRejectReason=0 Text=*NoPartyIDs*
    - A send NewOrderSingle ClOrdID=b NoPartyIDs=1 PartyID=F Text=x PartyIDSource=D PartyRole=1
        Symbol=$symbol Side=1 TransactTime=$now OrdType=1
    - A expect Reject RefTagID=58 SessionRejectReason=15

- name: ignore-tags
  about: The tags in `ignore_tags` are dropped before validation, for that session alone.
  versions: FIX.4.4
  sessions:
    A: {ignore_tags: [47, 1028, 2376]}
  steps:
    - A buy 100 @ 10 47=A 1028=Y -> New 47= 1028=
    - A send NewOrderSingle ClOrdID=a NoPartyIDs=2 PartyID=F PartyIDSource=D PartyRole=1 2376=23
        PartyID=T PartyIDSource=D PartyRole=12 Symbol=$symbol Side=1 TransactTime=$now OrderQty=1
        OrdType=2 Price=10
    - A expect New NoPartyIDs=2 PartyID=F PartyID=T 2376=
    - B buy 100 @ 10 47=A -> Reject RefTagID=47

- name: omit-tags
  about: The tags in `omit_tags` are left out of what is sent, and of resends.
  sessions:
    A: {omit_tags: [1]}
  steps:
    - A buy 100 @ 10 as bid Account=x -> New Account=
    - A send ResendRequest BeginSeqNo=2 EndSeqNo=2 -> New bid PossDupFlag=Y Account=
