"""Phrases that messages to users share."""

import difflib
from collections.abc import Iterable
from itertools import accumulate

MAX_SHOWN_CHARACTERS = 60
MAX_LISTED_CHARACTERS = 280


def quoted(value: str) -> str:
    """Show a user's value in a message: quoted, escaped, and cut short if it is long."""
    return repr(value[:MAX_SHOWN_CHARACTERS]) + ("..." if value[MAX_SHOWN_CHARACTERS:] else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nearest(word: str, choices: Iterable[str], alike: float = 0.6) -> str | None:
    """Return the choice that `word` looks like a slip for, whatever its case, if there is one."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = word[:MAX_SHOWN_CHARACTERS].casefold()
    matches = difflib.get_close_matches(folded, by_folded, n=1, cutoff=alike)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Say what to write instead of `word`: the nearest choice, or else as many as fit."""
    choices = list(choices)
    if match := nearest(word, choices):
        return f"did you mean {match}?"
    lengths = accumulate(len(choice) + 2 for choice in choices)
    shown = sum(length <= MAX_LISTED_CHARACTERS for length in lengths)
    more = f" or {len(choices) - shown:,} more" if choices[shown:] else ""
    return f"use one of {', '.join(choices[:shown])}{more}" if choices else "there is none"
