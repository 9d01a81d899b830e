import errno
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from sessions.errors import SessionError
from venue import __version__
from venue.cli.commands import check
from venue.cli.main import cli
from venue.errors import VenueError


def command_paths(command, path=()):
    yield path
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from command_paths(command.get_command(context, name), (*path, name))


def test_every_command_and_subcommand_shows_an_example_of_itself():
    paths = list(command_paths(cli))
    assert ("clear",) in paths
    for path in paths:
        result = CliRunner().invoke(cli, [*path, "--help"])
        examples = result.output.partition("Example")[2].split()
        assert result.exit_code == 0, path
        assert {"venue", *path} <= set(examples), path


@pytest.mark.parametrize("group", [[], ["audit"], ["ctl"]])
def test_no_summary_in_a_list_of_commands_is_cut_short(group):
    listing = CliRunner().invoke(cli, [*group, "--help"]).output.split("Commands:")[1]
    assert "..." not in listing


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (VenueError("no luck"), 1, "Error: no luck\n"),
        (SessionError("logon refused"), 1, "Error: logon refused\n"),
        (OSError(errno.ENOSPC, "No space left", "a.db"), 1, "Error: a.db: No space left\n"),
        (TimeoutError(), 1, "Error: TimeoutError\n"),
        (KeyboardInterrupt(), 130, "Error: interrupted\n"),
        (BrokenPipeError(errno.EPIPE, "Broken pipe"), 1, ""),
    ],
)
def test_a_failure_is_one_line_and_a_status(monkeypatch, failure, status, message):
    def fail(path):
        raise failure

    monkeypatch.setattr(check, "load_whole_config", fail)
    result = CliRunner().invoke(cli, ["check", "venue.yaml"])
    assert (result.exit_code, result.stdout, result.stderr) == (status, "", message)


@pytest.mark.parametrize(
    ("arguments", "problem", "command"),
    [
        (["chek"], "No such command 'chek'. Did you mean 'check'?", "venue"),
        (["--xyz"], "No such option '--xyz'.", "venue"),
        (["check"], "Missing argument 'CONFIG'.", "venue check"),
        (
            ["ctl", "halt", ".", "--partition", "bonds"],
            "--partition needs the venue's config, not a data folder.",
            "venue ctl halt",
        ),
    ],
)
def test_a_usage_error_is_two_lines(arguments, problem, command):
    result = CliRunner().invoke(cli, arguments)
    assert (result.exit_code, result.stderr) == (2, f"Error: {problem}\nSee '{command} --help'.\n")


def test_the_module_runs_and_imports_no_command_that_it_does_not_need():
    command = [sys.executable, "-X", "importtime", "-m", "venue", "--version"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stdout == f"venue {__version__}\n"
    assert "venue.cli.commands" in result.stderr
    assert not any(name in result.stderr for name in ("quickfix", "aiohttp", "venue.config"))
