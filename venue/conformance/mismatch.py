"""How a scenario fails."""


class Mismatch(Exception):
    """The venue, or the engine under test, did something other than what the scenario says."""
