"""The base of every failure that a user is meant to read."""


class VenueError(Exception):
    """A failure whose message names the cause, and the fix if there is one, in a line or two."""
