"""The FIX wire: tags, framing, fields and the venue's dictionaries. No sockets.

Messages are `str` decoded as Latin-1, so that one character is one byte and any byte survives.
"""
