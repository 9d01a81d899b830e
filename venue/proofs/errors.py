"""What a check finds."""

from venue.errors import VenueError


class ProofError(VenueError):
    """Something that should be proved is malformed, unsigned, or contradicted."""
