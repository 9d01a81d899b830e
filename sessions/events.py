"""Named events with details, for the structured log."""

import logging

logger = logging.getLogger("fba.events")
logger.addHandler(logging.NullHandler())  # Or a command with no log would print bare event names.


def log_event(event: str, level: int = logging.INFO, /, **details: object) -> None:
    """Details may hold users' text, which the log escapes, but never a credential."""
    logger.log(level, event, extra={"details": details})
