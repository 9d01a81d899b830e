"""`venue init`: write a starter config, and settings with which a broker can connect to it."""

import os
import shlex
from importlib import resources
from pathlib import Path
from string import Template

import click

from venue.cli import examples
from venue.config.starter import dictionary_settings
from venue.errors import VenueError

CONFIG = "venue.yaml"
BROKER_SETTINGS = "broker.cfg"


@click.command(epilog=examples("venue init my-venue"))
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def command(folder: Path) -> None:
    """Write a starter config and a broker's QuickFIX settings.

    Creates DIR if need be, and never overwrites a file.
    """
    for name in (CONFIG, BROKER_SETTINGS):
        if os.path.lexists(folder / name):
            raise VenueError(f"{folder / name} already exists; move it, or choose another folder")

    folder.mkdir(parents=True, exist_ok=True)
    for name in (CONFIG, BROKER_SETTINGS):
        template = Template((resources.files("venue.config") / "starter" / name).read_text("utf-8"))
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(template.substitute(dictionary=dictionary_settings("FIX.4.4")))
    click.echo(f"Wrote {folder / CONFIG}, and {folder / BROKER_SETTINGS} for a QuickFIX broker.")
    click.echo(f"Start the venue with: venue run {shlex.quote(str(folder / CONFIG))}")
