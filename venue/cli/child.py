"""The `venue` command as `VenueProcess` runs it."""

from venue.cli.main import main
from venue.node.process import stop_with_parent

if __name__ == "__main__":
    stop_with_parent()
    main()
