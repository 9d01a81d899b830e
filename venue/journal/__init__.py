"""The only truth: every command, auction outcome, report and FIX sequence number, in order."""
