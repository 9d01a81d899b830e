"""QuickFIX, imported without its side effect."""

import signal
import threading

_interrupt_handler = signal.getsignal(signal.SIGINT)

import quickfix  # noqa: E402

# The import has just replaced the handler of Ctrl-C.
if _interrupt_handler is not None and threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, _interrupt_handler)

__all__ = ["quickfix"]
