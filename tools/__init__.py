"""Tools for work on the project: benchmarks, drills and checks. They are not installed."""
