"""A party that logs on to the venue under test, and audits all that it hears."""

from collections import OrderedDict, defaultdict
from contextlib import suppress

from fix import tags
from fix.fields import printable
from fix.versions import VERSIONS
from sessions.client import Message, RawClient
from sessions.client.endpoint import masked
from sessions.client.message import Given, items_of
from sessions.client.trading import Requests, Terms
from sessions.errors import SessionError
from venue.conformance.assignment import Assignment
from venue.conformance.auditor import Auditor
from venue.conformance.book import Subscription
from venue.conformance.mismatch import Mismatch
from venue.conformance.party import REFRESHES, Note, Party, Received

# So long that no heartbeat comes between a scenario's messages and changes their numbers.
_QUIET_HEARTBEAT_S = 3600
_MAX_WAITED_INTERVAL_S = 300
# Such a TestRequest comes before a Logout. Unanswered, it brings reports back after a reset.
_RECEIPT = "receipt-"


class Broker(Party, Requests):
    def __init__(
        self,
        name: str,
        assignment: Assignment,
        orders: OrderedDict[str, Terms],
        note: Note,
    ) -> None:
        self.login = assignment.logins[name]
        interval_s = min(assignment.interval_ms / 1000, _MAX_WAITED_INTERVAL_S)
        timeout_s = assignment.venue.timeout_s + 2 * interval_s
        super().__init__(name, VERSIONS[self.login.config.fix_version], timeout_s, note)
        self.auditor = Auditor(self.version.name, assignment.interval_ms)
        self.open_orders: dict[str, Message] = {}  # The latest report on each, by OrderID.
        self.cleaning_up = False  # Then no fault may keep it from canceling them.
        # Whether this connection began with a reset, which brings every unconfirmed report.
        self.started_afresh = False
        self._orders = orders  # Shared, so that one party can name another's order.
        self._venue = assignment.venue
        self._logins = assignment.logins.values()
        self._next_out = 1
        self._subscriptions: defaultdict[object, Subscription] = defaultdict(Subscription)

    @property
    def logged_on(self) -> bool:
        return self._client is not None and self.auditor.logged_on

    def connect(self) -> None:
        self.drop()
        venue = self._venue
        self._client = RawClient(
            venue.address,
            self.login.config.comp_id,
            venue=venue.comp_id,
            version=self.version.name,
            tls=venue.tls,
            timeout_s=venue.timeout_s,
        )
        self._client.next_out = self._next_out

    def drop(self) -> None:
        if self._client is not None:
            self._next_out = self._client.next_out
            self._client.close()
        self._client = None
        self.started_afresh = self.auditor.logged_on = False

    def log_on(self, fields: Given = ()) -> None:
        """Connect and send a Logon, which carries on the numbers unless it asks for a reset."""
        self.connect()
        given = dict(items_of(fields))
        if given.get(tags.RESET_SEQ_NUM_FLAG) == "Y":
            self._connection.next_out = 1
        # To log on as another party is to know its password.
        comp_id = given.get(tags.SENDER_COMP_ID)
        login = next(
            (login for login in self._logins if login.config.comp_id == comp_id), self.login
        )
        password = given.pop(tags.PASSWORD, login.password)
        usual = self._connection.logon_fields(None if password is None else str(password))
        self.send("A", usual | {tags.HEART_BT_INT: _QUIET_HEARTBEAT_S} | given)

    def sync(self) -> None:
        self.send("1", {tags.TEST_REQ_ID: "sync"})
        self.take(lambda reply: reply.matches([("35", "0"), ("112", "sync")]), self.deadline())

    def start_afresh(self) -> None:
        """Log on with both sequence numbers at 1."""
        self.unread.clear()
        self.log_on({tags.RESET_SEQ_NUM_FLAG: "Y"})
        reply = self.take(lambda _: True, self.deadline()).message
        if reply.msg_type != "A":
            raise Mismatch(f"the logon failed: {printable(reply.get(tags.TEXT) or str(reply))}")
        self.started_afresh = True

    def log_out(self) -> None:
        self.send("5")
        self.take(lambda reply: reply.msg_type == "5", self.deadline())
        self.await_disconnect()

    def _track(self, report: Message) -> None:
        if report.msg_type != "8" or report.get(tags.EXEC_TYPE) == "8":
            return
        if report.decimal("LeavesQty"):
            self.open_orders[report["OrderID"]] = report
        else:
            self.open_orders.pop(report["OrderID"], None)

    def _listen(self, timeout_s: float) -> None:
        for message in self._connection.drain(timeout_s=timeout_s):
            self.note(f"{self.name} <-", masked(message.text))
            self._track(message)
            try:
                self.auditor.check(message)
            except Mismatch:
                if not self.cleaning_up:
                    raise
            test_id = message.get(tags.TEST_REQ_ID) or ""
            if message.msg_type == "1" and test_id.startswith(_RECEIPT):
                with suppress(SessionError):  # The venue may have stopped waiting.
                    self.send("0", {tags.TEST_REQ_ID: test_id})
                continue
            book = {}
            if message.msg_type in REFRESHES:
                book = self._subscriptions[message.get(tags.MD_REQ_ID)].follow(message)
            self.unread.append(Received(message, book))
