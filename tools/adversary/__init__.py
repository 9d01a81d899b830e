"""A self-interested trader, who tries each trick on a temporary venue with valid orders only."""
