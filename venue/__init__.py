"""A frequent-batch-auction exchange reached over FIX."""

__version__ = "0.1.0"
