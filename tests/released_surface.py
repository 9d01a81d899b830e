"""What outside programs may rely on, a line for each thing.

`python -m tests.released_surface`, run at a release, prints what released_surface.txt must hold.
"""

import inspect
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

import click

import sessions.client
import sessions.errors
import venue
from tests.venue.console.harness import ConsoleVenue
from venue.cli.main import cli
from venue.config import VenueConfig
from venue.config.schema import Section, keys_of

ROOT = Path(venue.__file__).parents[1]
OPERATOR_READS = ("operator/status", "operator/rejects", "operator/orders")


def commands(command=cli, path="venue"):
    yield f"command {path}"
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            yield from (f"command {path} {flag}" for flag in parameter.opts)
        for choice in getattr(parameter.type, "choices", ()):
            yield f"command {path} {parameter.opts[0]}={choice}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def config_keys(kind=VenueConfig, path=""):
    if isinstance(kind, type) and issubclass(kind, Section):
        for name, field in keys_of(kind).items():
            yield f"key {path}{name}"
            yield from config_keys(field.type, f"{path}{name}.")
    else:
        for argument in get_args(kind):
            yield from config_keys(argument, path)


def python_names():
    public = {f"client.{name}": getattr(sessions.client, name) for name in sessions.client.__all__}
    public["errors.SessionError"] = sessions.errors.SessionError
    for name, thing in public.items():
        yield from parameters(f"python sessions.{name}", thing)
        for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
            if not member.startswith("_") and not hasattr(Exception, member):
                yield from parameters(f"python sessions.{name}.{member}", value)


def parameters(name, thing):
    yield name
    function = thing.__init__ if inspect.isclass(thing) else thing
    if inspect.isfunction(function):
        for place, one in enumerate(inspect.signature(function).parameters.values()):
            if one.name != "self" and one.kind is one.POSITIONAL_OR_KEYWORD:
                yield f"{name}({place}: {one.name})"
            elif one.kind is one.KEYWORD_ONLY:
                yield f"{name}({one.name})"


def events():
    for file in (*ROOT.glob("sessions/**/*.py"), *ROOT.glob("venue/**/*.py")):
        calls = re.findall(r'log_event\(\s*"(\w+)"', file.read_text("utf-8"))
        yield from (f"event {name}" for name in calls)


def served():
    """Routes with their JSON fields, and metrics, from a venue that has traded."""
    with TemporaryDirectory() as folder, ConsoleVenue(Path(folder)) as running:
        running.hold_auction("ACME", [(2, "1.00"), (1, "1.001")], [(1, "1.00")])
        for name in ("markets", "market", "auctions", "trades", *OPERATOR_READS):
            yield from fields(f"route /api/{name}", running.get(name, symbol="ACME"))
        for action in ("halt", "resume", "cancel", "kill", "unkill"):
            yield f"route /api/operator/{action} {running.act(action).status}"
        for path in ("/", "/healthz", "/api/events?symbol=NONE"):
            yield f"route {path} {running.request(path).status}"
        yield from (f"metric {name}" for name in running.metrics() if name[-1].isalpha())


def fields(path, value):
    yield path
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from fields(f"{path} {name}", inner)
    elif isinstance(value, list):
        for item in value:
            yield from fields(path, item)


def surface():
    return {*commands(), *config_keys(), *python_names(), *events(), *served()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
