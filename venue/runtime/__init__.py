"""A running venue: the engine, the gateway and the journal, driven by one event loop."""
