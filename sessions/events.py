"""Named events with details, for the structured log."""

import logging

logger = logging.getLogger("fba.events")


def log_event(event: str, level: int = logging.INFO, /, **details: object) -> None:
    """Details may hold users' text, which the log escapes, but never a credential."""
    logger.log(level, event, extra={"details": details})
