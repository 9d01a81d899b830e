# Logon and logout. Each party starts logged on, having sent and received MsgSeqNum 1.

- name: numbers-carry-on
  about: A Logon with the expected number is answered with the venue's next.
  steps:
    - A logout
    - A logon HeartBtInt=45 -> Logon MsgSeqNum=3 HeartBtInt=45 EncryptMethod=0 ResetSeqNumFlag=

- name: reset
  about: ResetSeqNumFlag starts both sides again at 1.
  steps:
    - A logout
    - A logon ResetSeqNumFlag=Y -> Logon MsgSeqNum=1 ResetSeqNumFlag=Y
    - A send TestRequest TestReqID=t -> Heartbeat MsgSeqNum=2

- name: reset-needs-number-one
  about: A reset with any other MsgSeqNum is refused, and resets nothing.
  steps:
    - A logout
    - A logon ResetSeqNumFlag=Y MsgSeqNum=3 -> Logout Text=*MsgSeqNum*
    - A expect disconnect
    - A logon MsgSeqNum=3 -> Logon MsgSeqNum=3

- name: number-too-high
  about: The Logon is accepted, and the gap is asked for.
  steps:
    - A logout
    - A logon MsgSeqNum=7
    - A expect ResendRequest BeginSeqNo=3 EndSeqNo=0
    - A send SequenceReset MsgSeqNum=3 PossDupFlag=Y OrigSendingTime=$now-1s GapFillFlag=Y NewSeqNo=8
    - A send TestRequest MsgSeqNum=8 TestReqID=t -> Heartbeat TestReqID=t

- name: number-too-low
  about: The Logout says which number the venue expects.
  steps:
    - A logout
    - A logon MsgSeqNum=1 -> Logout Text="*expecting 3*"
    - A expect disconnect
    - A logon MsgSeqNum=3

- name: wrong-password
  about: The logon is refused outside the session, and its reset is not carried out.
  steps:
    - A logout
    - A logon ResetSeqNumFlag=Y Password=wrong -> Logout MsgSeqNum=1
    - A expect disconnect
    - A logon MsgSeqNum=3 -> Logon MsgSeqNum=3

- name: unknown-comp-ids
  about: A stranger is refused, and is not told which check failed.
  steps:
    - A logout
    - A logon SenderCompID=NOBODY -> Logout Text=$refusal
    - A expect disconnect
    - A logon TargetCompID=ELSEWHERE -> Logout Text=$refusal
    - A expect disconnect
    - A logon MsgSeqNum=3 -> Logon MsgSeqNum=3

- name: wrong-version
  about: A session speaks the one version that it is configured for.
  steps:
    - A logout
    - A logon BeginString=FIX.4.1 -> Logout Text=*BeginString*
    - A expect disconnect

- name: wrong-application-version
  about: FIXT.1.1 carries only FIX 5.0SP2.
  versions: FIX.5.0SP2
  steps:
    - A logout
    - A logon DefaultApplVerID=7 -> Logout Text=*DefaultApplVerID*
    - A expect disconnect

- name: bad-heartbeat-or-clock
  about: The Logout names the field to change.
  steps:
    - A logout
    - A logon HeartBtInt=-1 -> Logout Text=*HeartBtInt*
    - A expect disconnect
    - A logon SendingTime=$now-10m -> Logout Text=*SendingTime*
    - A expect disconnect

- name: first-message-is-not-a-logon
  about: The connection is closed without a word.
  steps:
    - A logout
    - A connect
    - A send Heartbeat -> disconnect
    - A logon MsgSeqNum=3 CheckSum=999 -> disconnect
    - A logon MsgSeqNum=3 -> Logon MsgSeqNum=3

- name: second-logon
  about: A Logon to a session that is logged on is closed without a word, and disturbs nothing.
  steps:
    - B logout
    - B logon SenderCompID=$A ResetSeqNumFlag=Y -> disconnect
    - A send TestRequest TestReqID=t -> Heartbeat MsgSeqNum=2

- name: logon-within-a-session
  about: With ResetSeqNumFlag it starts the numbers again. Without, it ends the session.
  versions: [FIX.4.2, FIX.4.4]
  steps:
    - A send TestRequest TestReqID=t -> Heartbeat MsgSeqNum=2
    - A send Logon MsgSeqNum=1 EncryptMethod=0 HeartBtInt=3600 ResetSeqNumFlag=Y -> Logon MsgSeqNum=1
    - A send TestRequest TestReqID=u -> Heartbeat MsgSeqNum=2
    - A send Logon EncryptMethod=0 HeartBtInt=3600 -> Logout
    - A expect disconnect

- name: logout
  about: A Logout is answered with a Logout, and the venue hangs up.
  steps:
    - A send Logout -> Logout MsgSeqNum=2
    - A expect disconnect

- name: dropped-connection
  about: The numbers survive a connection that ends with no Logout.
  steps:
    - A send TestRequest TestReqID=t -> Heartbeat
    - A drop
    - A logon -> Logon MsgSeqNum=3
