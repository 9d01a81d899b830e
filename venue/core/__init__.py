"""The matching engine: a deterministic state machine with no clock, randomness, I/O or FIX.

Prices are whole *steps* and quantities whole *lots*; `units` converts them to and from decimals.
"""
