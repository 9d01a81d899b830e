# Gaps, duplicates, resends and sequence resets. Each party's next MsgSeqNum starts as 2.

- name: gap-is-asked-for
  about: A message ahead of its turn waits until the gap is filled, and is then taken once.
  steps:
    - A buy 100 @ 10 as early MsgSeqNum=4 -> ResendRequest BeginSeqNo=2 EndSeqNo=0
    - A buy 100 @ 9 as missed MsgSeqNum=2 PossDupFlag=Y OrigSendingTime=$now-1s
    - A send SequenceReset PossDupFlag=Y OrigSendingTime=$now-1s GapFillFlag=Y NewSeqNo=4
    - A expect New early
    - A buy 100 @ 10 as early PossDupFlag=Y OrigSendingTime=$now-1s -> nothing

- name: number-too-low
  about: Without PossDupFlag, a number already used ends the session.
  steps:
    - A send Heartbeat MsgSeqNum=1 -> Logout Text="*too low*"
    - A expect disconnect

- name: duplicate-is-ignored
  about: With PossDupFlag, a number already used is ignored, and trades nothing.
  steps:
    - A buy 100 @ 10 as bid
    - A buy 100 @ 10 as bid MsgSeqNum=2 PossDupFlag=Y OrigSendingTime=$now-1s -> nothing

- name: duplicate-needs-its-original-time
  about: PossDupFlag without OrigSendingTime is rejected.
  steps:
    - A buy 100 @ 10 as bid
    - A buy 100 @ 10 as bid MsgSeqNum=2 PossDupFlag=Y -> Reject RefTagID=122 SessionRejectReason=1

- name: duplicate-from-the-future
  about: An OrigSendingTime after SendingTime is rejected, and ends the session.
  steps:
    - A buy 100 @ 10 as bid
    - A buy 100 @ 10 as bid MsgSeqNum=2 PossDupFlag=Y OrigSendingTime=$now+1m -> Reject SessionRejectReason=10
    - A expect Logout
    - A send Logout
    - A expect disconnect

- name: resend
  about: Reports come again as they were, and session messages are gap-filled.
  steps:
    - A buy 100 @ 10 as bid -> New MsgSeqNum=2 ExecID=$first SendingTime=$sent
    - A send TestRequest TestReqID=t -> Heartbeat
    - A send TestRequest TestReqID=u -> Heartbeat
    - A cancel bid as gone -> Canceled MsgSeqNum=5
    - A send ResendRequest BeginSeqNo=1 EndSeqNo=0
    - A expect SequenceReset MsgSeqNum=1 GapFillFlag=Y NewSeqNo=2 PossDupFlag=Y
    - A expect New bid MsgSeqNum=2 PossDupFlag=Y ExecID=$first OrigSendingTime=$sent
    - A expect SequenceReset MsgSeqNum=3 GapFillFlag=Y NewSeqNo=5
    - A expect Canceled gone MsgSeqNum=5 PossDupFlag=Y

- name: resend-a-range
  about: Only what is asked for comes again, and an end past the last message means the last.
  steps:
    - A buy 1 @ 10 as first
    - A buy 2 @ 10 as second
    - A buy 3 @ 10 as third
    - A send ResendRequest BeginSeqNo=3 EndSeqNo=3 -> New second PossDupFlag=Y
    - A send ResendRequest BeginSeqNo=4 EndSeqNo=999 -> New third PossDupFlag=Y

- name: resend-while-a-gap-is-open
  about: When both sides miss messages, the venue answers without waiting for its own.
  steps:
    - A buy 100 @ 10 as bid
    - A send ResendRequest MsgSeqNum=5 BeginSeqNo=2 EndSeqNo=2 -> New bid PossDupFlag=Y
    - A send TestRequest TestReqID=t -> ResendRequest BeginSeqNo=3
    - A send SequenceReset MsgSeqNum=3 PossDupFlag=Y OrigSendingTime=$now-1s GapFillFlag=Y NewSeqNo=7
    - A send TestRequest MsgSeqNum=7 TestReqID=u -> Heartbeat TestReqID=u

- name: gap-fill-ahead
  about: A gap fill ahead of its turn opens a gap like any message.
  steps:
    - A send SequenceReset MsgSeqNum=5 GapFillFlag=Y NewSeqNo=9 -> ResendRequest BeginSeqNo=2
    - A send SequenceReset MsgSeqNum=2 PossDupFlag=Y OrigSendingTime=$now-1s GapFillFlag=Y NewSeqNo=9
    - A send TestRequest MsgSeqNum=9 TestReqID=t -> Heartbeat TestReqID=t

- name: gap-fill-behind
  about: One that repeats a number is ignored with PossDupFlag, and ends the session without.
  steps:
    - A send SequenceReset MsgSeqNum=1 PossDupFlag=Y OrigSendingTime=$now-1s GapFillFlag=Y NewSeqNo=9
    - A expect nothing
    - A send SequenceReset MsgSeqNum=1 GapFillFlag=Y NewSeqNo=9 -> Logout Text="*too low*"
    - A expect disconnect

- name: reset-forward
  about: SequenceReset without GapFillFlag moves the number on, whatever its own.
  steps:
    - A send SequenceReset MsgSeqNum=1 NewSeqNo=50
    - A send TestRequest MsgSeqNum=50 TestReqID=t -> Heartbeat TestReqID=t

- name: reset-backward
  about: A number can never be lowered.
  steps:
    - A send Heartbeat
    - A send SequenceReset NewSeqNo=1 -> Reject SessionRejectReason=5
    - A send TestRequest MsgSeqNum=3 TestReqID=t -> Heartbeat TestReqID=t

- name: fill-while-logged-off
  about: The next Logon shows a gap, and a resend brings the fill.
  steps:
    - A buy 100 @ 10 as bid
    - A logout
    - B sell 100 @ 10 as ask
    - B expect Trade ask
    - A logon -> Logon MsgSeqNum=6
    - A send ResendRequest BeginSeqNo=5 EndSeqNo=5 -> Trade bid MsgSeqNum=5 PossDupFlag=Y LastQty=100

- name: reset-loses-no-fill
  about: After a reset, a report that was never confirmed comes again, marked PossResend.
  steps:
    - A buy 100 @ 10 as bid
    - A logout
    - B sell 100 @ 10 as ask
    - B expect Trade ask
    - A logon ResetSeqNumFlag=Y
    - A expect Trade bid MsgSeqNum=2 PossResend=Y LastQty=100
    - A expect nothing
    - A logout
    - A logon ResetSeqNumFlag=Y
    - A expect nothing

- name: logout-behind-a-gap
  about: A Logout out of turn is not counted, so the cancel that was lost before it is asked for.
  steps:
    - A buy 100 @ 10 as bid
    - A send Logout MsgSeqNum=4 -> Logout
    - A expect disconnect
    - A logon MsgSeqNum=5
    - A expect ResendRequest BeginSeqNo=3
    - A cancel bid MsgSeqNum=3 PossDupFlag=Y OrigSendingTime=$now
    - A send SequenceReset PossDupFlag=Y OrigSendingTime=$now-1s GapFillFlag=Y NewSeqNo=6
    - A send TestRequest MsgSeqNum=6 TestReqID=t -> Heartbeat TestReqID=t

- name: reject-behind-a-gap
  about: A Reject ahead of its turn waits like any message.
  steps:
    - A send Reject MsgSeqNum=3 RefSeqNum=1 -> ResendRequest BeginSeqNo=2
    - A buy 100 @ 10 as missed MsgSeqNum=2 PossDupFlag=Y OrigSendingTime=$now
    - A send TestRequest MsgSeqNum=4 TestReqID=t -> Heartbeat TestReqID=t

- name: logout-is-no-receipt
  about: An engine that logs out and hangs up may have discarded a report, which comes again.
  steps:
    - A buy 100 @ 10 as bid
    - A send Logout
    - A drop
    - A logon ResetSeqNumFlag=Y
    - A expect New bid MsgSeqNum=2 PossResend=Y
