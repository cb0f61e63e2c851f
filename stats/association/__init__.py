"""Correlation and agreement."""
