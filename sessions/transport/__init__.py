"""One socket's bytes, in and out, each within a bound."""
