"""Short ways to say the usual things on a RawClient."""

import itertools

from fix.framing import frame
from sessions.client.message import now

_pings = itertools.count(1)


def log_on(venue, comp_id, *, next_out=1, tls=None, **fields):
    """A client whose Logon has been answered. The answer is its `logon`."""
    client = venue.raw(comp_id, tls=tls)
    client.next_out = next_out
    client.send_logon(**fields)
    client.logon = client.expect("Logon")
    return client


def log_out(client):
    """As an engine does, it answers the TestRequest that comes ahead of the Logout."""
    client.send("5")
    ahead = take_until(client, lambda message: message.msg_type == "5")[:-1]
    if ahead and ahead[-1].msg_type == "1":
        client.send("0", TestReqID=ahead[-1]["TestReqID"])
    client.expect_disconnect()
    client.close()


def order_fields(client_id, side="1", quantity=10, price="10.00", symbol="ACME", **more):
    terms = {"Side": side, "OrderQty": quantity, "OrdType": "2", "Price": price}
    header = {name: more.pop(name) for name in list(more) if name.startswith(("Poss", "OrigS"))}
    about = {"ClOrdID": client_id, "HandlInst": "1", "Symbol": symbol, "TransactTime": now()}
    return header | about | terms | more


def enter(client, client_id, *terms, **more):
    """Send an order, and return its acknowledgement."""
    client.send("D", order_fields(client_id, *terms, **more))
    return client.expect("ExecutionReport", ClOrdID=client_id, ExecType="0")


def many_orders(client, count, more=""):
    """Bids that rest, named by their MsgSeqNum, as text to send. Quicker than `build`."""
    first, client.next_out = client.next_out, client.next_out + count
    route = f"49={client.comp_id}|52={now()}|56={client.venue}"
    terms = f"21=1|55=ACME|54=1|60={now()}|38=1|40=2|44=0.01|{more}"
    bodies = (f"35=D|34={n}|{route}|11={n}|{terms}" for n in range(first, client.next_out))
    return "".join(frame(client.version.begin_string, one.replace("|", "\x01")) for one in bodies)


def ping(client):
    """Wait until all that was sent is answered, and take every message ahead of that."""
    test_id = f"ping-{next(_pings)}"
    client.send("1", TestReqID=test_id)
    return take_until(client, lambda message: message.get("TestReqID") == test_id)[:-1]


def take_until(client, is_last):
    messages = [client.receive()]
    while not is_last(messages[-1]):
        messages.append(client.receive())
    return messages


def ask_again(client, begin):
    """Send a ResendRequest, and return all that comes of it."""
    client.send("2", BeginSeqNo=begin, EndSeqNo=0)
    return ping(client)


def reports_in(messages):
    return [message for message in messages if message.msg_type == "8"]


def summary(messages, *names):
    return [tuple(message.get(name) for name in names) for message in messages]
