"""Whether a received message is valid FIX, by QuickFIX and the venue's dictionaries."""

import threading
from functools import cache
from typing import Any

from fix.spec import quickfix_settings
from sessions.library import quickfix

_lock = threading.Lock()  # Dictionaries load from a file position that all threads share.


def invalidity(version: str, message: str) -> str | None:
    """What a broker's engine would reject the message for, if anything."""
    # The binding passes on UTF-8, which would change the length of anything but ASCII.
    plain = message.encode("ascii", "replace").decode()
    with _lock:
        transport, application = _dictionaries(version)
        try:
            parsed = quickfix.Message(plain, transport, application, False)
            quickfix.DataDictionary.validate(parsed, transport, application)
        except (quickfix.FIXException, RuntimeError) as error:
            return f"{error} ({error.field})" if hasattr(error, "field") else str(error)
    return None


@cache
def _dictionaries(version: str) -> tuple[Any, Any]:
    settings = quickfix_settings(version)
    if "DataDictionary" in settings:
        return (quickfix.DataDictionary(settings["DataDictionary"]),) * 2
    return (
        quickfix.DataDictionary(settings["TransportDataDictionary"]),
        quickfix.DataDictionary(settings["AppDataDictionary"]),
    )
