"""Checks against the signed log of auctions: a broker's, anyone's, and a journal's."""
