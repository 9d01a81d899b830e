# The checks that need no person and no order. The engine is logged on when each one begins.

- name: logon
  about: The first message is a valid Logon.
  rule: >-
    A session starts with a Logon that has the agreed comp ids, EncryptMethod(98)=0, a
    HeartBtInt(108) and a SendingTime(52) in UTC.
  steps:
    - VENUE expect nothing

- name: test-request
  about: A TestRequest is answered.
  rule: A TestRequest is answered at once with a Heartbeat that repeats its TestReqID(112).
  steps:
    - VENUE send TestRequest TestReqID=certify -> Heartbeat TestReqID=certify

- name: heartbeats
  about: Heartbeats come on time.
  rule: A side that has sent nothing for HeartBtInt(108) seconds sends a Heartbeat.
  steps:
    - VENUE listen
    - VENUE listen

- name: gap
  about: A gap in the venue's numbers is noticed, and asked for.
  rule: >-
    A MsgSeqNum(34) above the expected one is answered with a ResendRequest from the expected one,
    and the session goes on once the gap is filled.
  steps:
    - VENUE skip 2
    - VENUE send Heartbeat -> ResendRequest BeginSeqNo=$missing

- name: resend
  about: A ResendRequest is answered with the right flags, times and gap fills.
  rule: >-
    Each number that is asked for comes again, in order, with PossDupFlag(43)=Y and
    OrigSendingTime(122). Session messages are not sent again: a SequenceReset with
    GapFillFlag(123)=Y stands for them, and its NewSeqNo(36) is the number that follows.
  steps:
    - VENUE ask-resend

- name: duplicate
  about: A message that comes twice is ignored the second time.
  rule: >-
    A message with PossDupFlag(43)=Y and a MsgSeqNum(34) that has been received is ignored. It is
    not acted on, not counted, and no reason to log out.
  steps:
    - VENUE send TestRequest TestReqID=only-once
    - VENUE await nothing
    - VENUE duplicate

- name: garbled
  about: A message with a wrong CheckSum is ignored.
  rule: >-
    A garbled message is ignored. It is not acted on or rejected, and the next valid message may
    have the same MsgSeqNum(34).
  steps:
    - VENUE garble TestRequest TestReqID=garbled

- name: reconnect
  about: Both sequence numbers are kept over a lost connection.
  rule: >-
    A session outlives its connection, so that what was lost with it can be asked for. The next
    Logon carries both numbers on. In QuickFIX, set ResetOnLogon=N and ResetOnDisconnect=N.
  steps:
    - VENUE expect nothing
    - VENUE drop
    - VENUE accept

- name: logout
  about: A Logout is answered before the connection is closed.
  rule: A side that receives a Logout answers with a Logout, and only then disconnects.
  steps:
    - VENUE send Logout Text="the certification has ended" -> Logout
