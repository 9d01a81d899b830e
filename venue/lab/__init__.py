"""What is used beside a venue, and never by one."""
