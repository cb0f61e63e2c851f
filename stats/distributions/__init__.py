"""Tail areas, critical values, and their inversion."""
