"""The typed table, and the way in to it from files and frames."""
