"""Delimited text, of any size and encoding."""
