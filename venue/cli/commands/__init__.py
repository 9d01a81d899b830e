"""One module for each command, exposing it as `command`: away_market.py is `venue away-market`.

A module whose name starts with an underscore is not a command.
"""
