"""`venue certify`: scenarios in which we play the venue, and a broker's engine is under test."""
