"""Reading a journal back: to check the operator, to explain an outcome, and to report."""
