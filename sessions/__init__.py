"""FIX connectivity that knows nothing of auctions. The only importer of QuickFIX."""
