"""How a scenario fails."""


class Mismatch(Exception):
    """The venue did something other than what the scenario says."""
