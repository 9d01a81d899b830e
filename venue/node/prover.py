"""The main module of the process that makes a venue's log of auctions."""

from venue.node.reading import reading
from venue.proofs.child import main

if __name__ == "__main__":
    main(reading)
