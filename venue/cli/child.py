"""The `venue` command as `VenueProcess` runs it: it stops when its parent dies, however that is."""

import os
import signal
import sys
import threading

from venue.cli.main import main


def _stop_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # The parent holds the other end, and never writes.
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    main()
