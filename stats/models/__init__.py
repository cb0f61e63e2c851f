"""Fitted lines, planes and curves."""
