"""What the played venue has numbered, so that it can answer a ResendRequest."""

from collections.abc import Callable, Iterator

from sessions.client.spoiling import resent

GapFill = Callable[[int, int], str]  # From its MsgSeqNum and NewSeqNo.


class Outbox:
    def __init__(self) -> None:
        self.next_out = 1
        self.reports: dict[int, str] = {}  # The application messages, by number.
        # What the engine has not been sent, or was sent behind that, and so may ask for.
        self.lost = range(0)
        self.is_asked_for = False
        self.last_request = 0, 0  # Its BeginSeqNo and EndSeqNo, on this connection.

    def lose(self, count: int, *, must_be_asked_for: bool = True) -> None:
        """Note that the next numbers will not arrive."""
        adjoins = bool(self.lost) and self.lost.stop == self.next_out and not self.is_asked_for
        self.lost = range(self.lost.start if adjoins else self.next_out, self.next_out + count)
        self.is_asked_for = not must_be_asked_for

    def is_repeat(self, begin: int) -> bool:
        """An engine may ask again for each message that it gets behind a gap."""
        return self.is_asked_for and self.lost.start <= begin <= self.lost.stop

    def resend(self, begin: int, end: int, gap_fill: GapFill) -> Iterator[str]:
        """From `begin` up to `end`, which 0 puts after the last message."""
        stop = min(end + 1, self.next_out) if end else self.next_out
        if (begin, end) == self.last_request:
            return  # It was sent before the answer arrived, and a second would be a duplicate.
        self.last_request = begin, end
        if self.lost and begin <= self.lost.start:
            self.is_asked_for = True
            self.lost = range(self.lost.start, max(self.lost.stop, self.next_out))
        for number in sorted(number for number in self.reports if begin <= number < stop):
            if begin < number:
                yield gap_fill(begin, number)
            yield resent(self.reports[number])
            begin = number + 1
        if begin < stop:
            yield gap_fill(begin, stop)
