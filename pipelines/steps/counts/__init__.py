"""Steps on counts and distributions."""
