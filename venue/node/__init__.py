"""The one place that assembles a running venue from its parts."""
