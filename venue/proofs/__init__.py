"""A signed, witnessed log of every auction, and the checks that it allows."""
