"""The --password-env option."""

import click

from venue.config.values import parse_variable


def password_variable(name: str | None) -> str | None:
    try:
        return name and parse_variable(name)
    except ValueError as error:  # click would repeat the value, which may be the password.
        raise click.UsageError(f"--password-env {error}.") from None
