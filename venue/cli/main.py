"""The entry point: finds the command, runs it, and turns a failure into a line or two."""

import importlib
import pkgutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from sessions.errors import SessionError
from venue import __version__
from venue.cli import commands, examples
from venue.errors import VenueError
from venue.text.wording import nearest


class Interrupted(click.ClickException):
    """Ctrl-C, with the exit status that shells expect of it."""

    exit_code = 128 + signal.SIGINT


class Commands(click.Group):
    """The modules of `venue.cli.commands`, each imported only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(commands.__path__))
        return sorted(name.replace("_", "-") for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        names = self.list_commands(ctx)
        if cmd_name not in names:
            match = nearest(cmd_name, names)
            hint = f"Did you mean '{match}'?" if match else f"Use one of {', '.join(names)}."
            ctx.fail(f"No such command {cmd_name!r}. {hint}")
        module = importlib.import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        command.name = cmd_name
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _brief_failures(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _brief_failures(ctx):
            return super().invoke(ctx)


@contextmanager
def _brief_failures(ctx: click.Context) -> Iterator[None]:
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        # click would put three lines of usage before the one that matters.
        path = (error.ctx or ctx).command_path
        raise click.UsageError(f"{error.format_message()}\nSee '{path} --help'.") from None
    except (VenueError, SessionError) as error:
        raise click.ClickException(str(error)) from None
    except BrokenPipeError:
        raise  # The reader has left, as in `| head`: click exits quietly with status 1.
    except OSError as error:
        raise click.ClickException(_describe(error)) from None
    except KeyboardInterrupt:
        raise Interrupted("interrupted") from None


def _describe(error: OSError) -> str:
    reason = error.strerror or str(error) or type(error).__name__
    return f"{error.filename}: {reason}" if error.filename else reason


@click.group(
    "venue",
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples("venue demo", "venue init my-venue", "venue run my-venue/venue.yaml"),
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def cli() -> None:
    """A frequent-batch-auction exchange reached over FIX."""


def main() -> None:
    """Run the command line and exit."""
    cli(prog_name="venue")
