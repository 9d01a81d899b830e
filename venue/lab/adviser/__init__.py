"""Choosing a market's interval, after section III of Budish, Cramton and Shim (2014)."""
