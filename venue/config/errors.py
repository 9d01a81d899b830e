"""What can be wrong with a configuration."""

from venue.errors import VenueError

KeyPath = tuple[str | int, ...]


class ConfigError(VenueError):
    """A configuration cannot be used. From `load_config` it reads `file:line: key: problem`."""


class BadKeyError(ConfigError):
    """A problem with one key, raised by code that need not know the file or the line.

    `keys` leads from the section that raises it to the culprit, as in ("markets", 2, "symbol").
    """

    def __init__(self, problem: str, *keys: str | int, line: int | None = None) -> None:
        name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        super().__init__(f"{name.removeprefix('.')}: {problem}" if keys else problem)
        self.problem = problem
        self.keys: KeyPath = keys
        self.line = line
