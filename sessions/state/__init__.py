"""What a session remembers: sequence numbers, stored reports, and which of them have arrived."""
