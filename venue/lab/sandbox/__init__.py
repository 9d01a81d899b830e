"""`venue sandbox`: a throwaway venue with simulated traders, held auctions and faults to order.

Nothing below `venue.lab` imports this package, so `venue run` has none of its controls.
"""
