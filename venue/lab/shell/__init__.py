"""`venue client`: a small language of orders and requests, typed or scripted."""
