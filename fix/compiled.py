"""The optional C twins, in `_speedups.c`, of the functions that loop over a message's bytes."""

import os
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any, TypeVar, cast

PURE_PYTHON = "VENUE_PURE_PYTHON"

Function = TypeVar("Function", bound=Callable[..., Any])

IS_COMPILED = not os.environ.get(PURE_PYTHON) and find_spec("fix._speedups") is not None
IN_PYTHON: dict[str, Callable[..., Any]] = {}  # A test holds each twin to these.


def compiled(function: Function) -> Function:
    """The function's twin, if that was built. Any text that it is given must be Latin-1."""
    IN_PYTHON[function.__name__] = function
    if IS_COMPILED:
        return cast(Function, getattr(import_module("fix._speedups"), function.__name__))
    return function
