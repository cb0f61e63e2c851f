"""Repeated measures, and mixed models."""
