"""Steps on correlation and agreement."""
