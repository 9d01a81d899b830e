"""`venue demo`: a temporary venue, simulated brokers and a view of its auctions."""
