"""Shares of variance, with their limits."""
