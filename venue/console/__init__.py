"""The web console, with /healthz and /metrics."""
