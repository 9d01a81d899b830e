"""The `venue` command line."""


def examples(*lines: str) -> str:
    """Return a click `epilog` that shows these command lines exactly as written."""
    heading = "Example:" if len(lines) == 1 else "Examples:"
    # click leaves a paragraph that starts with \b unwrapped.
    return "\n".join(["\b", heading, *(f"  {line}" for line in lines)])
