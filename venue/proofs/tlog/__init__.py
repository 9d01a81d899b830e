"""The standard parts of a transparency log, from RFC 6962 and c2sp.org. None knows of auctions."""
