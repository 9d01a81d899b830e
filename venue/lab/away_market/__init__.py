"""`venue away-market`: a small continuous limit order book over FIX."""
