"""Puts a run's files in place: all of them or none, and only over what a run wrote."""
