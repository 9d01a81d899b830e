"""Recorded order flow: reading it, turning it into orders, and sending it to a venue."""
