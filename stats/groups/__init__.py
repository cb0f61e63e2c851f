"""Differences between groups, by their means and by their ranks."""
