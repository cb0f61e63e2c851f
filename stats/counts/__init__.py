"""Counts, tables of counts, and fit to a distribution."""
