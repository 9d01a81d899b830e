"""The failure that this package reports to users."""


class SessionError(Exception):
    """A FIX connection could not do what was asked. The message names the cause."""
