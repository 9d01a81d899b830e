"""Kill a venue under load, again and again, and prove that nothing was lost."""
