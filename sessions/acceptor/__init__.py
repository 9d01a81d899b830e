"""The side that listens: the public socket, TLS, and who may log on."""
