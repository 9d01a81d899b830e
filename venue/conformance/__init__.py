"""`venue conformance`: scenarios, written as data, played against a venue over FIX."""
